"""The result of power control."""

from dataclasses import dataclass
from typing import Any

from . import _native
from ._arrays import Array
from ._system import System, as_plain_values

PER_USER_FIELDS = ("pilot_mw", "data_mw", "se", "sinr")
_VERSION = _native.version()
_MOST_LISTED_LIMITS = 1024  # so that the text fits a spreadsheet's cell


@dataclass(frozen=True, eq=False)
class Solution:
    """Powers and what they achieve, in the kind of array, device and float type of the gains.

    Attributes:
        pilot_mw: Pilot powers, `[..., cell, user]`.
        data_mw: Data powers, `[..., cell, user]`.
        se: Spectral efficiency in b/s/Hz, `[..., cell, user]`.
        sum_se: Its sum over all cells and users, `[...]`.
        iterations: Iterations that the kept start took, `[...]`, int32.
        converged: Whether a tolerance stopped the network before `max_iter` did, `[...]`.
        trace: The best objective up to each iteration, `[..., max_iter]`, where asked for. A
            network's last value repeats after it stops. With a fair objective and the default
            `max_iter`, it ends with the call's longest run.
        sinr: Linear, `[..., cell, user]`.
        objective: What was maximised, `[...]`: the sum SE with the caller's weights, or the
            weighted mean or the least of ln SINR over the active users.
        gap: A proven bound on how far `objective` is below the global optimum, `[...]`, rounding
            included. It is NaN for the sum SE, where none is known.
        feasible: Whether every target is met, `[...]`. Without targets it is true.
        metadata: Plain values under `"version"`, `"system"` and `"settings"`.
    """

    pilot_mw: Array
    data_mw: Array
    se: Array
    sum_se: Array
    iterations: Array
    converged: Array
    trace: Array | None = None
    sinr: Array | None = None
    objective: Array | None = None
    gap: Array | None = None
    feasible: Array | None = None
    metadata: dict[str, Any] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class FlatSolution(Solution):
    """The solution for `FlatGains`. Powers, SE and SINR are `[..., user]`, in the input's order.

    Attributes:
        label: Each user's name, `[user]`.
        cell: Its serving BS, `[..., user]`, or -1 for none.
        pilot: Its pilot index, `[..., user]`, or -1 if it is inactive.
        pilot_symbols: The pilot length used.
    """

    label: Array
    cell: Array
    pilot: Array
    pilot_symbols: int


def metadata_of(system: System, settings: dict[str, Any]) -> dict[str, Any]:
    plain_system = as_plain_values(system, _MOST_LISTED_LIMITS)
    return {"version": _VERSION, "system": plain_system, "settings": settings}
