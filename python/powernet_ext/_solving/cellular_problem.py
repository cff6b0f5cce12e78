"""Gains `[..., bs, cell, user]`."""

import math
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from .. import _native
from .._arrays import scalars
from .._arrays.devices import arrays_and_target
from .._arrays.host import (
    NumpyArrays,
    broadcast,
    check_gains_axes,
    host_array,
    index_at,
    is_float16,
    is_on_gpu,
    is_tensor,
)
from .._arrays.labelled import has_labels, in_order, labelled, per_user_axes
from .._arrays.labels import Axis, paired
from .._solution import Solution, solution_of
from .._system import (
    DEFAULT_SYSTEM,
    PER_CELL,
    System,
    as_metadata,
    require_cells,
    system_or_default,
)
from . import doubts, levels
from .aligning import align, any_has_labels
from .fields import CAP_BELOW_TARGET, FIELD_OF_FAULT, FIELDS, keyword_of
from .pilots import pilot_length
from .problem import Problem

_TYPES = {name: np.dtype(name) for name in ("float32", "float64", "int32")}
_FLOATS = {_TYPES[name]: name for name in ("float32", "float64")}
_HOST = NumpyArrays()


class CellularProblem(Problem):
    user_axes: ClassVar[tuple[int, ...]] = (-2, -1)
    gains: Any  # as the kernels take them, once loaded

    def __init__(
        self, gains: Any, system: Any, given: dict[str, Any], init: Any = None, threads: Any = None
    ) -> None:
        if type(system) is not System:
            system = DEFAULT_SYSTEM if system is None else system_or_default(system)
        plain = not (given or system._arrays) and type(gains) is np.ndarray
        if not plain and any_has_labels(gains, system, given):
            gains, axes = _without_labels(gains)
            system = align(axes, system, given, (Axis(), Axis(), *axes)[-2])
        self.source, self.system, self.given = gains, system, given

    @staticmethod
    def active(gains: Any) -> Any:
        gains = _without_labels(gains)[0]
        gains = gains if is_tensor(gains) or is_on_gpu(gains) else host_array("gains", gains)
        check_gains_axes(tuple(gains.shape))
        return doubts.is_positive("own gains", gains.diagonal(0, -3, -2).swapaxes(-1, -2))

    @staticmethod
    def size(gains: Any) -> str:
        *batch, _, cells, users = gains.shape
        return f"{math.prod(batch):,} of {cells} cells with {users} users each"

    @staticmethod
    def fewest_pilots(gains: Any) -> int:
        return int(gains.shape[-1])

    @staticmethod
    def assigned_pilots(gains: Any, pilot_symbols: int, threads: int | None) -> Any:
        problem = CellularProblem(gains, None, {})
        problem.load("cpu", True)
        pilots = np.empty(problem.user_shape, np.int32)
        execution = _native.Execution(threads=scalars.thread_count(threads))
        try:
            _native.assign_pilots(problem.gains, pilots, pilot_symbols, execution)
        except _native.InputError as error:
            raise ValueError(problem._message(error, solves=False)) from None
        return problem.for_caller(pilots)

    def load(self, device: Any, check: bool) -> None:
        gains, system = self.source, self.system
        on_host = device is None and type(gains) is np.ndarray
        arrays, self._target = (_HOST, None) if on_host else arrays_and_target(gains, device)
        # The tests for arrays that are ready spare a small call a third of its time.
        ready = type(gains) is arrays.own_type and gains.flags.carray and _FLOATS.get(gains.dtype)
        gains = gains if ready else arrays.adopt("gains", gains)
        shape = gains.shape
        # A small network is within every limit.
        if len(shape) < 3 or shape[-3] != shape[-2] or not 0 < shape[-1] * shape[-2] <= 256:
            check_gains_shape(tuple(shape))
        self.dtype = dtype = ready or arrays.float_type(gains)
        self.gains = gains if ready else arrays.contiguous(arrays.typed(gains, dtype))
        self.arrays, self.batch_shape, self.inputs = arrays, shape[:-3], {}
        self._binding = _native.run, self.gains, system._core
        if system._arrays:
            self._load_system()
        if given := self.given:
            if "pilots" in given:
                self._load_pilots(given["pilots"], check)
            if "start_data_mw" in given and "start_pilot_mw" not in given:
                raise ValueError("init has no pilot_mw, which only an Interference goes without")

    @property
    def user_shape(self) -> tuple[int, ...]:
        return (*self.batch_shape, *self.gains.shape[-2:])

    def lay_out(self, name: str, values: Any, keyword: str) -> Any:
        return values if type(values) is float else self.per_user(keyword, values)

    def per_user(self, keyword: str, values: Any, dtype: str | None = None) -> Any:
        """An array that broadcasts to `[network, cell, user]`."""
        arrays, dtype, shape = self.arrays, dtype or self.dtype, self.gains.shape
        if not (
            type(values) is arrays.own_type
            and values.dtype is _TYPES[dtype]
            and values.flags.aligned
        ):
            values = arrays.typed(arrays.adopt(keyword, values), dtype)
        if values.shape == shape[-2:] or (len(shape) == 4 and values.shape == self.user_shape):
            return values
        values = broadcast(keyword, values, "[..., cell, user]", self.user_shape, arrays.library)
        return values.reshape((self.networks, *shape[-2:]))

    def doubts(self, report: _native.Report | None, of_levels: bool) -> list[str]:
        if (report or self.source is not self.gains) and (found := self._doubts_of_gains(report)):
            return found
        return levels.doubts_of_cells(self.gains, self.system) if of_levels else []

    def overspent(self, se: Any) -> list[str]:
        if self.system.bs_power_mw is None:
            return []
        spent_mw = self.inputs["start_data_mw"] * (se > 0).reshape(self.networks, *se.shape[-2:])
        budget_mw = self.inputs.get("bs_power_mw", self.system.bs_power_mw)
        return doubts.of_budgets((spent_mw / budget_mw).sum(-1), "bs_power_mw")

    def solution(self, results: dict[str, Any], settings: dict[str, Any]) -> Solution[Any]:
        results = results if self.arrays is _HOST else self.arrays.results(results)
        return solution_of(results, as_metadata(self.system), settings)

    def recorded_se(self) -> Any:
        from .autograd import recorded

        powers_mw = self.given["start_pilot_mw"], self.given["start_data_mw"]
        return recorded(self.source, *powers_mw, self.system, self.given.get("pilots"))

    def _doubts_of_gains(self, report: _native.Report | None) -> list[str]:
        above_one = bool(report and report.gains_above_one)
        messages = doubts.of_gains(self.system.noise_dbm, is_float16(self.source), above_one)
        return messages + [doubts.SWAPPED_AXES] * bool(report and report.axes_look_swapped)

    def _load_system(self) -> None:
        require_cells(self.system, self.gains.shape[-2])
        for name, values in self.system._per_user[self.dtype].items():
            if name in PER_CELL:
                dtype = str(values.dtype)
                self.inputs[name] = self.arrays.typed(self.arrays.adopt(name, values), dtype)
            else:
                self.inputs[name] = self.per_user(name, values)

    def _load_pilots(self, pilots: Any, check: bool) -> None:
        on_gpu = self.arrays.cuda_index is not None
        arrays = self.arrays if on_gpu and is_on_gpu(pilots) else _HOST
        if check and on_gpu:
            self.about_to_wait()
        pilots = _whole_pilots(arrays, pilots, check)
        if on_gpu and self.system.pilot_symbols is None:  # the core cannot look at them there
            if not check and arrays is not _HOST:
                raise ValueError(
                    "with check=False, pilots on a GPU need the system's pilot_symbols, since "
                    "finding the highest would wait for the GPU"
                )
            counted = pilots if check else pilots[pilots < self.system._core.most_pilots]
            symbols = pilot_length(self.system, self.gains.shape[-1], counted)
            core = replace(self.system, pilot_symbols=symbols)._core
            self._binding = _native.run, self.gains, core
        self.inputs["pilots"] = self.per_user("pilots", pilots, "int32")

    def _message(self, error: _native.InputError, solves: bool) -> str:
        fault, shape = error.fault, tuple(self.gains.shape)
        network = index_at(shape[:-3], error.network)
        cell, user = divmod(error.element, shape[-1])
        if fault in ("gain", "gain_overflow"):
            index = [*network, *index_at(shape[-3:], error.element)]
            return doubts.bad_gain(self.gains, index, fault == "gain_overflow")
        if fault == "too_few_antennas" and self.system.scheme == "full_zf":
            antennas = np.asarray(self.system.antennas)[cell]
            rule = "scheme full_zf needs more antennas than the pilot length"
            return f"{rule}, but cell {cell} has {antennas}"
        if fault == "too_few_antennas":
            users = int((self.gains[(*network, cell, cell)] > 0).sum())
            return (
                f"scheme zf needs more antennas than a cell has active users, but cell {cell}"
                f"{f' of network {network}' * bool(network)} has {users}; raise antennas, or use mr"
            )
        name = "pilots" if fault == "pilot_repeated" else FIELD_OF_FAULT[fault]
        if name == "pilot_mw" and name not in self.inputs:  # the downlink holds them elsewhere
            name = "max_power_mw" if solves else "start_pilot_mw"
        if name not in self.inputs:
            return f"{name} is too far above bs_power_mw for this float type"
        value = self.inputs[name]
        if not isinstance(value, float):
            value = float(value[(error.network, cell, user)[3 - value.ndim :]])
        rule = FIELDS[name].rule
        if fault == "pilot_repeated":
            rule = f"that pilot is repeated inside cell {cell}; each user of a cell needs its own"
        elif fault == "cap_below_target":
            rule = CAP_BELOW_TARGET
        elif fault == "pilot_range" and value >= 0:
            rule = "pilots count from 0 and must stay below the system's pilot_symbols"
        elif name.endswith("_mw") and 0 <= value <= float(np.finfo(self.dtype).max):
            rule = "that is above this user's max_power_mw; lower it or raise the limit"
            if fault == "start_data" and self.system.link == "downlink":
                rule = "that is above bs_power_mw"
        return f"{keyword_of(name, solves)}{[*network, cell, user]} is {value:g}: {rule}"


def check_gains_shape(shape: tuple[int, ...]) -> None:
    check_gains_axes(shape)
    _native.check_size(shape[-2], shape[-1])


def _without_labels(gains: Any) -> tuple[Any, tuple[Axis, ...]]:
    """The gains in the standard order, and the axes of a per-user value."""
    if not has_labels(gains):
        rank = gains.ndim if hasattr(gains, "ndim") else host_array("gains", gains).ndim
        return gains, per_user_axes(rank - 3, "cell", "user")
    if hasattr(type(gains), "columns"):
        raise TypeError("gains is a DataFrame; for a user-by-BS matrix, pass FlatGains(gains)")
    gains, axes = in_order("gains", *labelled("gains", gains), ("bs", "cell", "user"))
    if len(axes) < 3:
        return gains, axes
    *leading, stations, cells, users = axes
    if (order := paired("gains", cells, stations, "cell", "station")) is not None:
        gains = gains.take(order, -3)
    return gains, (*leading, cells._replace(labels=cells.labels or stations.labels), users)


def _whole_pilots(arrays: NumpyArrays, pilots: Any, check: bool) -> Any:
    """Unchecked, those that are no whole numbers from 0 become -1, which the kernels refuse."""
    if type(pilots) is arrays.own_type and pilots.dtype.kind == "i":
        narrow = pilots.astype(np.int32)
        if narrow.astype(pilots.dtype).tobytes() == pilots.tobytes():
            return narrow
    pilots = arrays.typed(arrays.adopt("pilots", pilots), "float64")
    bad = ~((pilots >= 0) & (pilots < scalars.LARGEST_INT) & (pilots == pilots.round()))
    if not check:
        return arrays.library.where(bad, -1.0, pilots)
    if bad.any():
        index = arrays.library.argwhere(bad)[0].tolist()
        value = float(pilots[tuple(index)])
        raise ValueError(f"pilots{index} is {value:g}: {FIELDS['pilots'].rule}")
    return pilots
