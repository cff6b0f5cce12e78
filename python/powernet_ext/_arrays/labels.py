"""Matching one list of labels with another."""

import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .vocabulary import listed, words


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


def paired(owner: str, rows: Axis, columns: Axis, row: str, column: str) -> list[int] | None:
    """Where each row's partner lies among the columns, or None to go by position.

    Partners have the same label, or one that differs only in what all of a side share, as "rx 02"
    and "Tx2" do. `row` and `column` say what the two sides are.
    """
    if rows.labels is not None and columns.labels is not None:
        if rows.labels == columns.labels or len(rows.labels) != len(columns.labels):
            return None
        for keys_of in (tuple, _without_shared_words):
            wanted, places = (
                keys_of(rows.labels),
                {x: i for i, x in enumerate(keys_of(columns.labels))},
            )
            if len(places) == len(wanted) and places.keys() == set(wanted):
                return [places[key] for key in wanted]
        if not (rows.numbered or columns.numbered):
            raise ValueError(
                f"{owner}: nothing pairs the {row}s {listed([*map(repr, rows.labels)], 3)} with "
                f"the {column}s {listed([*map(repr, columns.labels)], 3)}; give each pair one "
                "label or one number, or leave out the labels to go by position"
            )
    for side, other in ((rows, column), (columns, row)):
        if side.labels is not None:
            _require_rising(owner, side.labels, f"the {other}s have no labels to pair them with")
    return None


def _without_shared_words(labels: tuple[str, ...]) -> tuple[Any, ...]:
    said = [[x.lstrip("0") or "0" for x in words(label)] for label in labels]
    shared = set.intersection(*map(set, said))
    return tuple(tuple(x for x in each if x not in shared) for each in said)


def _require_evident_order(owner: str, labels: tuple[str, ...], meaning: str | None) -> None:
    reason = f"the gains have no {meaning or 'such'} labels to match them with"
    if not _require_rising(owner, labels, reason):
        warnings.warn(f"{owner} has labels but was taken by position: {reason}", stacklevel=2)


def _require_rising(owner: str, labels: tuple[str, ...], reason: str) -> bool:
    """False if the labels differ in more than their numbers, and so have no order."""
    if len({re.sub("[0-9]+", "", label) for label in labels}) > 1:
        return False
    numbers = [[int(x) for x in re.findall("[0-9]{1,99}", label)] for label in labels]
    for place in range(1, len(labels)):
        if numbers[place] < numbers[place - 1]:
            raise ValueError(
                f"{owner} has {labels[place]!r} after {labels[place - 1]!r}, and {reason}; label "
                "the gains, or put it in their order without labels"
            )
    return True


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
