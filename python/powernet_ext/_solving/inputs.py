"""A call's arguments without their labels."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays.host import host_array
from .._arrays.labelled import aligned, has_labels, in_order, labelled, per_user_axes
from .._arrays.labels import order_of
from .._flat import FlatGains
from .._system import System

#: What callers call the fields of the core's Problem, where that differs.
SPELLED = {"start_pilot_mw": "init pilot_mw", "start_data_mw": "init data_mw"}
_UNLABELLED = frozenset({np.ndarray, float, FlatGains, type(None)})


def unlabelled(gains: Any, system: System, per_user: dict[str, Any]) -> tuple[Any, System]:
    """The gains and the system without labels, once those have put everything in the gains' order.

    `per_user` is changed likewise.
    """
    plain = type(gains) in _UNLABELLED and type(system.max_power_mw) in _UNLABELLED
    for value in per_user.values():
        plain = plain and type(value) in _UNLABELLED
    if plain or not any(has_labels(x) for x in (gains, system.max_power_mw, *per_user.values())):
        return gains, system
    if isinstance(gains, FlatGains):
        axes = gains._user_axes()
    elif has_labels(gains):
        if hasattr(type(gains), "columns"):
            raise TypeError("gains is a DataFrame; for a user-by-BS matrix, pass FlatGains(gains)")
        gains, axes = in_order("gains", *labelled("gains", gains), ("bs", "cell", "user"))
        if len(axes) >= 3:
            *leading, stations, cells, users = axes
            axes = (*leading, cells._replace(labels=cells.labels or stations.labels), users)
            if set(stations.labels or ()) == set(cells.labels or ()):
                order = order_of("the bs axis of gains", stations, cells)
                gains = gains if order is None else gains.take(order, -3)
    else:
        rank = gains.ndim if hasattr(gains, "ndim") else host_array("gains", gains).ndim
        axes = per_user_axes(rank - 3, "cell", "user")
    for name, value in per_user.items():
        per_user[name] = aligned(SPELLED.get(name, name), value, axes)
    if has_labels(system.max_power_mw):
        system = replace(system, max_power_mw=aligned("max_power_mw", system.max_power_mw, axes))
    return gains, system
