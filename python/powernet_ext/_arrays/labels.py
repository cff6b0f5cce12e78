"""Matching one list of labels with another."""

import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .vocabulary import listed


class Axis(NamedTuple):
    name: str | None = None  # as its owner calls it
    meaning: str | None = None  # drop, bs, cell or user
    labels: tuple[str, ...] | None = None
    numbered: bool = False  # the labels only count the places, as nobody gave any


def as_labels(values: Iterable[Any]) -> tuple[str, ...]:
    """Text, in the one form that macOS and others can agree on."""
    return tuple(unicodedata.normalize("NFC", str(value)) for value in values)


def counted(size: int, first: int = 0) -> tuple[str, ...]:
    return tuple(map(str, range(first, first + size)))


def first_repeated(labels: Iterable[str]) -> str | None:
    return next((label for label, count in Counter(labels).items() if count > 1), None)


def order_of(owner: str, given: Axis, wanted: Axis) -> list[int] | None:
    """Where each of the gains' labels lies in `given`, or None to go by position."""
    if given.labels is None or given.labels == wanted.labels:
        return None
    places = {label: place for place, label in enumerate(given.labels)}
    known = set(wanted.labels or ())
    if places.keys() != known and given.numbered:
        return None
    if (repeated := first_repeated(given.labels)) is not None:
        raise ValueError(f"{owner} has the label {repeated!r} more than once")
    if wanted.labels is None or (wanted.numbered and places.keys() != known):
        _require_evident_order(owner, given.labels, wanted.meaning)
        return None
    if (repeated := first_repeated(wanted.labels)) is not None:
        raise ValueError(f"{owner} cannot be matched: the gains have the label {repeated!r} twice")
    unknown = [repr(label) for label in given.labels if label not in known]
    missing = [repr(label) for label in wanted.labels if label not in places]
    faults = [f"has labels that the gains lack: {listed(unknown, 3)}"] * bool(unknown)
    faults += [f"has no value for {listed(missing, 3)}"] * bool(missing)
    if faults:
        raise ValueError(f"{owner} {', and '.join(faults)}")
    return [places[label] for label in wanted.labels]


def _require_evident_order(owner: str, labels: tuple[str, ...], meaning: str | None) -> None:
    reason = f"the gains have no {meaning or 'such'} labels to match them with"
    if len({re.sub("[0-9]+", "", label) for label in labels}) > 1:
        warnings.warn(f"{owner} has labels but was taken by position: {reason}", stacklevel=2)
        return
    numbers = [[int(x) for x in re.findall("[0-9]{1,99}", label)] for label in labels]
    for place in range(1, len(labels)):
        if numbers[place] < numbers[place - 1]:
            raise ValueError(
                f"{owner} has {labels[place]!r} after {labels[place - 1]!r}, and {reason}; label "
                "the gains, or put it in their order without labels"
            )


def stations_by_name(
    owner: str, values: NDArray[Any], stations: Axis, gains: NDArray[Any], base: int = 0
) -> NDArray[Any] | None:
    """The indices of the stations that `values` name, or None if they are indices from `base`.

    `values` broadcast to `[..., user]`, and `gains` is `[..., user, bs]`.
    """
    text = values.dtype.kind not in "fiub"
    if stations.labels is None or stations.numbered:
        if text:
            raise ValueError(
                f"{owner} has the name {str(values.flat[0])!r}, but the gains do not name their "
                "stations; give indices in place of names"
            )
        return None
    places = {label: place for place, label in enumerate(stations.labels)}
    names = as_labels(x if text else f"{x:.15g}" for x in values.ravel().tolist())
    if unknown := [name for name in names if name not in places and name not in ("", "-1")]:
        if not text:
            return None
        known = listed(list(stations.labels))
        raise ValueError(f"{owner} names {unknown[0]!r}, but the gains' stations are {known}")
    named = np.array([places.get(name, -1) for name in names]).reshape(values.shape)
    if text or values.max() - base >= len(places):
        return named
    # Stations called 2, 1 and 3: the right reading serves more users by their strongest.
    strongest = gains.argmax(-1)
    if values.shape[-1:] != strongest.shape[-1:]:
        return None
    return named if (named == strongest).sum() > (values - base == strongest).sum() else None
