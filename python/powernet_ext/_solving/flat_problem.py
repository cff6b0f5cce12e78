"""`FlatGains`, which are solved as gains with a cell axis and a column for each pilot."""

import math
from typing import Any

import numpy as np

from .. import _native
from .._arrays.host import broadcast, host_array, require
from .._arrays.labels import Axis
from .._flat import USER_AXES, FlatGains
from .._solution import PER_USER_FIELDS, FlatSolution, Solution, solution_of
from .._system import System, as_metadata, require_cells, system_or_default
from . import doubts
from .aligning import align, any_has_labels, following
from .cellular_problem import CellularProblem
from .fields import CAP_BELOW_TARGET, FIELDS
from .seats import Seats

# A float32 solution's powers may have been rounded to just above a float64 limit.
_ROUNDED_UP = 1 + 2.0**-23


class FlatProblem(CellularProblem):
    user_axes = (-1,)

    def __init__(
        self, flat: Any, system: Any, given: dict[str, Any], init: Any = None, threads: Any = None
    ) -> None:
        system = system_or_default(system)
        if any_has_labels(flat.gains, system, given):
            system = align(flat._user_axes(), system, given, (*flat._axes[-1:], Axis())[0])
        require_cells(system, flat.gains.shape[-1])
        self._flat, self._callers_system, self.given = flat, system, given
        self._start_is_exact = isinstance(init, tuple | list)
        self.seats = Seats(flat, system, given.pop("pilots", None), init, threads)
        self.source, self.system = self.seats.tensor(), self.seats.system

    @staticmethod
    def active(flat: FlatGains) -> Any:
        return flat.active

    @staticmethod
    def size(flat: FlatGains) -> str:
        *batch, users, stations = flat.gains.shape
        return f"{math.prod(batch):,} of {users} users and {stations} base stations"

    @staticmethod
    def warm_start(flat: FlatGains, earlier: Solution[Any]) -> Solution[Any]:
        return following(flat.labels, flat._has_labels, earlier)

    @staticmethod
    def fewest_pilots(flat: FlatGains) -> int:
        cells = np.arange(flat.gains.shape[-1])
        return int(
            ((flat.serving_bs[..., None] == cells) & flat.active[..., None]).sum(-2).max(initial=1)
        )

    @staticmethod
    def assigned_pilots(flat: FlatGains, pilot_symbols: int, threads: int | None) -> Any:
        system = System(pilot_symbols=pilot_symbols, coherence_symbols=pilot_symbols + 1)
        return Seats(flat, system, threads=threads).pilots().astype(np.int32)

    def load(self, device: Any, check: bool) -> None:
        super().load(device, check)
        self._check = check

    def lay_out(self, name: str, values: Any, keyword: str) -> Any:
        """The kernels would name a bad value by its seat, so it is looked for here. Unchecked, they
        fail its network."""
        if (values := host_array(keyword, values)).ndim == 0 and name != "max_se":
            return self.per_user(keyword, values)
        field, active = FIELDS[name], self.seats.active
        values = broadcast(keyword, values, USER_AXES, active.shape)
        if self._check and not _are_all_within(values, field.least, field.most):
            valid = (values >= field.least) & (values.astype(float) <= field.most)
            require(
                keyword, values, valid if field.of_inactive_users else valid | ~active, field.rule
            )
        if name == "max_se" and self._check and "min_se" in self.given:
            fits = values >= host_array("min_se", self.given["min_se"])
            require(keyword, values, fits | ~active, CAP_BELOW_TARGET)
        if (most_mw := self._most_mw(name)) is not None:
            allowed = (values <= np.multiply(most_mw, _ROUNDED_UP, dtype=float)) | ~active
            if self._check:
                require(keyword, values, allowed, "that is above this user's max_power_mw")
            values = np.where(allowed, np.minimum(values, most_mw, dtype=float), np.nan)
        return self.per_user(keyword, self.seats.spread(values))

    def doubts(self, report: _native.Report | None, of_levels: bool) -> list[str]:
        return self._doubts_of_gains(report) or super().doubts(None, of_levels)

    def for_caller(self, per_user: Any) -> Any:
        return self.seats.collect(per_user)

    def solution(self, results: dict[str, Any], settings: dict[str, Any]) -> Solution[Any]:
        seats = self.seats
        for name in PER_USER_FIELDS:
            results[name] = self.for_caller(results[name])
        results["label"], results["cell"] = self._flat.labels, self._flat.serving_bs.copy()
        results["pilot"], results["pilot_symbols"] = seats.pilots(), seats.pilot_symbols
        return solution_of(results, as_metadata(self._callers_system), settings, FlatSolution)

    def recorded_se(self) -> Any:
        from .autograd import recorded_flat

        powers_mw = self.given["start_pilot_mw"], self.given["start_data_mw"]
        return recorded_flat(self.source, self.seats, *powers_mw, self.system)

    def _doubts_of_gains(self, report: _native.Report | None) -> list[str]:
        above_one = bool(report and report.gains_above_one)
        return doubts.of_gains(self.system.noise_dbm, self._flat._was_float16, above_one)

    def _most_mw(self, name: str) -> Any:
        """The limit that this input must keep, if any. A warm start is clipped to it instead."""
        system = self._callers_system
        if name == "pilot_mw" or (name == "start_pilot_mw" and self._start_is_exact):
            return system.max_power_mw
        if name == "start_data_mw" and self._start_is_exact:
            if "bs_power_mw" in system._arrays:
                return system._arrays["bs_power_mw"][self._flat.serving_bs]
            return system.bs_power_mw or system.max_power_mw
        return None


def _are_all_within(values: Any, least: float, most: float) -> bool:
    return least <= float(values.min(initial=0)) and float(values.max(initial=0)) <= most
