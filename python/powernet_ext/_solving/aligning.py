"""Putting a call's per-user values in the networks' order, by their labels."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays.host import host_array
from .._arrays.labelled import aligned, has_labels
from .._arrays.labels import Axis, as_labels, counted, first_repeated, order_of
from .._solution import Solution, has_link_powers
from .._system import PER_CELL, System
from .fields import FIELDS

_UNLABELLED = frozenset({np.ndarray, float})
_NO_LABELS = Axis()
#: What a warm start takes from a solution, and what a user gets who is not in it.
_OF_A_NEWCOMER = {"pilot_mw": 0, "data_mw": 0, "cell": -1, "pilot": -1}


def any_has_labels(gains: Any, system: System, given: dict[str, Any]) -> bool:
    values = (gains, *system._arrays.values(), *given.values())
    return not _UNLABELLED.issuperset(map(type, values)) and any(map(has_labels, values))


def align(
    axes: tuple[Axis, ...], system: System, given: dict[str, Any], cells: Axis = _NO_LABELS
) -> System:
    """Put `given` in the order of `axes`, in place. Gives the system with its arrays likewise."""
    for name, value in given.items():
        given[name] = aligned(FIELDS[name].keyword, value, axes)
    in_order = {
        name: aligned(name, values, (cells._replace(meaning="cell"),) if name in PER_CELL else axes)
        for name, values in system._arrays.items()
        if has_labels(values)
    }
    return replace(system, **in_order) if in_order else system


def following(labels: NDArray[Any], are_given: bool, earlier: Solution[Any]) -> Solution[Any]:
    """A warm start for the users with these labels. Those who are new get no power and no pilot."""
    if (order := _earlier_places(labels, are_given, earlier.label, "users")) is None:
        return earlier
    fields: dict[str, Any] = {
        name: _taken(
            values, order, fill, -2 if name == "data_mw" and has_link_powers(earlier) else -1
        )
        for name, fill in _OF_A_NEWCOMER.items()
        if (values := getattr(earlier, name, None)) is not None
    }
    return replace(earlier, **fields)


def following_aps(labels: NDArray[Any], are_given: bool, earlier: Solution[Any]) -> Solution[Any]:
    """The same for the APs of a cell-free downlink."""
    order = _earlier_places(labels, are_given, earlier.ap_label, "APs")
    return (
        earlier
        if order is None
        else replace(earlier, data_mw=_taken(earlier.data_mw, order, 0, -1))
    )


def _earlier_places(
    labels: NDArray[Any], are_given: bool, earlier: NDArray[Any] | None, owners: str
) -> NDArray[Any] | None:
    """Where each label was, or -1. None keeps the order.

    Labels that nobody has given only count the places, and so cannot tell who has left.
    """
    if earlier is None or _are_same(earlier, labels):
        return None
    now, before = as_labels(labels), as_labels(np.ravel(earlier))
    if not are_given and set(now) != set(before):
        order_of("init", Axis(labels=before, numbered=before == counted(len(before))), Axis())
        return None
    if (repeated := first_repeated(now) or first_repeated(before)) is not None:
        raise ValueError(f"init cannot be matched with the gains: {repeated!r} is on two {owners}")
    places = {label: place for place, label in enumerate(before)}
    return np.array([places.get(label, -1) for label in now])


def _are_same(one: NDArray[Any], other: NDArray[Any]) -> bool:
    """Text is far quicker to compare by its bytes."""
    if (
        type(one) is np.ndarray
        and (one.dtype, one.shape) == (other.dtype, other.shape)
        and one.dtype.kind == "U"
    ):
        return one.tobytes() == other.tobytes()
    return np.array_equal(one, other)


def _taken(values: Any, order: NDArray[Any], fill: int, axis: int) -> NDArray[Any]:
    known = (order >= 0).reshape(-1, *[1] * (-1 - axis))
    return np.where(known, host_array("init", values).take(order, axis), fill)
