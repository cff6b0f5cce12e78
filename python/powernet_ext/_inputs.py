"""A call's arguments without their labels, once those have put them in order."""

from dataclasses import replace
from typing import Any

from ._arrays import Array, host_array
from ._flat import FlatGains
from ._labelled import aligned, has_labels, in_order, labelled, per_user_axes
from ._labels import order_of
from ._system import System


def unlabelled(gains: Array, system: System, **per_user: Any) -> tuple[Array, System, list[Any]]:
    """The gains, the system and the values of `per_user`, all in the gains' order."""
    values = list(per_user.values())
    if not any(has_labels(x) for x in (gains, system.max_power_mw, *values)):
        return gains, system, values
    if isinstance(gains, FlatGains):
        axes = gains._user_axes()
    elif has_labels(gains):
        if hasattr(type(gains), "columns"):
            raise TypeError("gains is a DataFrame; for a user-by-BS matrix, pass FlatGains(gains)")
        gains, axes = in_order("gains", *labelled("gains", gains), ("bs", "cell", "user"))
        if len(axes) >= 3:
            *leading, stations, cells, users = axes
            axes = (*leading, cells if cells.labels else cells._replace(labels=stations.labels))
            axes += (users,)
            if set(stations.labels or ()) == set(cells.labels or ()):
                order = order_of("the bs axis of gains", stations, cells)
                gains = gains if order is None else gains.take(order, -3)
    else:
        rank = gains.ndim if hasattr(gains, "ndim") else host_array("gains", gains).ndim
        axes = per_user_axes(rank - 3, "cell", "user")
    values = [aligned(name, value, axes) for name, value in per_user.items()]
    if has_labels(system.max_power_mw):
        system = replace(system, max_power_mw=aligned("max_power_mw", system.max_power_mw, axes))
    return gains, system, values
