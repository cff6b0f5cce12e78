"""The result of power control."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays.host import host_array
from ._arrays.types import Kind
from ._output.solution_files import write_solution

PER_USER_FIELDS = ("pilot_mw", "data_mw", "se", "sinr")
_VERSION = _native.version()
_ABSENT: Any = None  # only in solutions that an earlier release made


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Generic[Kind]):
    """Arrays of the same kind, device and float type as the gains. `...` is their batch shape.

    Attributes:
        pilot_mw: Pilot powers, `[..., cell, user]`. Inactive users get exactly zero. For an
            `Interference` it is None. For that and a `CellFree`, per-user fields are `[..., user]`.
        data_mw: Data powers, likewise. On a cell-free downlink they are `[..., user, ap]`.
        se: Spectral efficiency in b/s/Hz, `[..., cell, user]`.
        sum_se: Its sum over all cells and users, `[...]`.
        iterations: Iterations that the kept start took, `[...]`, int32.
        converged: Whether a tolerance stopped the network before `max_iter` did, `[...]`.
        trace: The best objective up to each iteration, `[..., max_iter]`, where asked for. A
            network's last value repeats after it stops. With a fair objective or targets, and the
            default `max_iter`, it ends with the call's longest run.
        sinr: Linear, `[..., cell, user]`.
        objective: What was optimised, `[...]`: the sum SE with the caller's weights and caps,
            the weighted mean of ln SE or of ln SINR or the least ln SINR over the active users, the
            mW sent, or the sum SE a watt.
        gap: A proven bound on how much better the global optimum is than `objective`, `[...]`,
            rounding included. It is NaN where none is known, as for the sum SE.
        feasible: Whether every target is met to 0.001 b/s/Hz, `[...]`. Without targets it is true.
        metadata: Plain values under `"version"`, `"system"` and `"settings"`.
        label: Each user's name, `[user]`, for an `Interference` or a `CellFree` with labelled
            gains.
        pilot: Each user's pilot index, `[..., cell, user]`, where `--pilots auto` assigned them.
        ap_label: Each AP's name, `[ap]`, on a cell-free downlink with labelled gains.
    """

    pilot_mw: Kind
    data_mw: Kind
    se: Kind
    sum_se: Kind
    iterations: Kind
    converged: Kind
    trace: Kind | None = None
    sinr: Kind = _ABSENT
    objective: Kind = _ABSENT
    gap: Kind = _ABSENT
    feasible: Kind = _ABSENT
    metadata: dict[str, Any] = _ABSENT
    label: NDArray[Any] | None = None
    pilot: NDArray[Any] | None = None
    ap_label: NDArray[Any] | None = None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .npz, .mat, .csv or .json file that `load_solution` reads."""
        write_solution(Path(path), vars(self))

    def __repr__(self) -> str:
        if any(x is None for x in (self.se, self.sum_se, self.converged)):
            return f"{type(self).__name__}(powers only)"
        sum_se, converged = (host_array("solution", x) for x in (self.sum_se, self.converged))
        users = np.shape(self.se)[sum_se.ndim :]  # type: ignore[call-overload]
        size = f"{users[0]} cells of {users[1]} users" if users[1:] else f"{users[0]} users"
        parts = [f"{sum_se.size:,} network{'s' * (sum_se.size != 1)} of {size}"]
        if sum_se.size:
            parts.append(f"{'mean ' * (sum_se.size > 1)}sum SE {sum_se.mean():.2f} b/s/Hz")
            parts.append(f"{np.count_nonzero(converged):,} converged")
            if (
                self.feasible is not None
                and not (met := host_array("feasible", self.feasible)).all()
            ):
                parts.append(f"{np.count_nonzero(met):,} feasible")
            if self.gap is not None and not np.isnan(gap := host_array("gap", self.gap).max()):
                parts.append(f"gap {gap:.2g}")
        return f"{type(self).__name__}({', '.join(parts)})"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FlatSolution(Solution[NDArray[Any]]):
    """The solution for `FlatGains`. Powers, SE and SINR are `[..., user]`, in the input's order.

    Attributes:
        label: Each user's name, `[user]`.
        cell: Its serving BS, `[..., user]`, or -1 for none.
        pilot: Its pilot index, `[..., user]`, or -1 if it is inactive.
        pilot_symbols: The pilot length that was used.
    """

    label: NDArray[Any] = field()
    cell: NDArray[Any]
    pilot: NDArray[Any] = field()
    pilot_symbols: int


def has_link_powers(solution: Solution[Any]) -> bool:
    """Whether its data powers have an axis for the APs."""
    return solution.pilot_mw is not None and np.ndim(solution.data_mw) > np.ndim(solution.pilot_mw)


_new, _set_fields = object.__new__, vars(Solution)["__dict__"].__set__


def solution_of(
    arrays: dict[str, Any],
    system: dict[str, Any],
    settings: dict[str, Any],
    kind: type[Solution[Any]] = Solution,
) -> Solution[Any]:
    """Takes over `arrays`. The frozen constructor would add a tenth to a small call."""
    solution: Solution[Any] = _new(kind)
    arrays["metadata"] = {"version": _VERSION, "system": system, "settings": settings.copy()}
    _set_fields(solution, arrays)
    return solution
