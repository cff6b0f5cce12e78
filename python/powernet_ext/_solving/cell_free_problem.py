"""A `CellFree`. Per-user values are `[..., user]`, and the downlink's data `[..., user, ap]`."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .. import _native
from .._arrays.devices import arrays_and_target, on_device_of
from .._arrays.host import broadcast, host_array, index_at, is_float16, library_of
from .._arrays.labelled import aligned
from .._cell_free import CellFree
from .._solution import Solution, solution_of
from .._system import PER_CELL, System, as_metadata, require_cells, system_or_default
from . import doubts, levels
from .aligning import align, following, following_aps
from .fields import CAP_BELOW_TARGET, FIELD_OF_FAULT, FIELDS, keyword_of
from .problem import Problem
from .settings import as_start

_DATA = "start_data_mw"


class CellFreeProblem(Problem):
    user_axes = (-1,)
    gains: Any  # as the kernels take them, once loaded

    def __init__(
        self, gains: Any, system: Any, given: dict[str, Any], init: Any = None, threads: Any = None
    ) -> None:
        self._networks: CellFree = gains
        system, axes = system_or_default(system), gains._axes
        self._has_link_powers = system.link == "downlink"
        if "pilots" in given:
            raise ValueError("a CellFree holds its own pilots; give them to CellFree(pilots=)")
        if _DATA in given and "start_pilot_mw" not in given and not self._has_link_powers:
            raise ValueError("init has no pilot_mw, which the uplink needs")
        by_link = given.pop(_DATA, None) if self._has_link_powers else None
        system = align(axes[:-1], system, given, axes[-1])
        if by_link is not None:
            given[_DATA] = aligned("data_mw", by_link, axes)
            if np.ndim(given[_DATA]) == 1:
                raise ValueError(
                    "the downlink's data_mw must have the axes [..., user, ap], but has one"
                )
        require_cells(system, gains.gains.shape[-1], "APs")
        self._pilot_symbols = gains._pilot_length(system)
        self.source, self.system, self.given = gains.gains, system, given

    @staticmethod
    def active(networks: CellFree) -> Any:
        heard = doubts.is_positive("gains", networks.gains)
        return (heard if networks.serves is None else heard & networks.serves).any(-1)

    @staticmethod
    def size(networks: CellFree) -> str:
        *batch, users, aps = networks.gains.shape
        return f"{math.prod(batch):,} of {aps} APs and {users} users"

    @staticmethod
    def warm_start(networks: CellFree, earlier: Solution[Any]) -> Solution[Any]:
        def labels(axis: int) -> tuple[Any, bool]:
            given = networks._labels(axis)
            counted = np.arange(networks.gains.shape[axis]).astype(str)
            return (counted, False) if given is None else (given, True)

        return following_aps(*labels(-1), following(*labels(-2), earlier))

    def load(self, device: Any, check: bool) -> None:
        networks, system = self._networks, self.system
        arrays, self._target = arrays_and_target(self.source, device)
        gains = arrays.adopt("gains", self.source)
        self.arrays, self.dtype = arrays, arrays.float_type(gains)
        self.gains = arrays.contiguous(arrays.typed(gains, self.dtype))
        shape = tuple(gains.shape)
        self.batch_shape, self.inputs = shape[:-2], {}
        if networks.pilots is not None:
            self.inputs["pilots"] = self._whole("pilots", networks.pilots, shape[:-1], "int32")
        if networks.serves is not None:
            self.inputs["serves"] = self._whole("serves", networks.serves, shape, "bool")
        for name, values in system._arrays.items():
            dtype = "int32" if name == "antennas" else self.dtype
            wanted = shape[-1:] if name in PER_CELL else shape[:-1]
            self.inputs[name] = self._whole(name, np.asarray(values), wanted, dtype)
        if system.pilot_symbols is None:  # the core cannot look at pilots on a GPU
            system = replace(system, pilot_symbols=self._pilot_symbols)
        self._binding = _native.run_cell_free, self.gains, system._core

    def lay_out(self, name: str, values: Any, keyword: str) -> Any:
        shape = tuple(self.gains.shape)
        by_link = name == _DATA and self._has_link_powers
        return self._whole(keyword, values, shape if by_link else shape[:-1], self.dtype)

    def doubts(self, report: _native.Report | None, of_levels: bool) -> list[str]:
        system, above_one = self.system, bool(report and report.gains_above_one)
        messages = doubts.of_gains(system.noise_dbm, is_float16(self.source), above_one)
        if messages or not of_levels:
            return messages
        gains = self.gains.reshape(self.networks, *self.gains.shape[-2:])
        strongest = library_of(gains).amax(gains, -1)
        return levels.doubts_of_own(strongest, system.noise_dbm, system.max_power_mw)

    def overspent(self, se: Any) -> list[str]:
        if not self._has_link_powers:
            return []
        counts = (self.gains > 0) & (self.inputs["start_pilot_mw"] > 0)[..., None]
        counts = counts & self.inputs.get("serves", True)
        spent_mw = self.arrays.library.where(counts, self.inputs[_DATA], 0).sum(-2)
        fractions = spent_mw / self.inputs.get("bs_power_mw", self.system.bs_power_mw)
        return doubts.of_budgets(
            fractions.reshape(self.networks, spent_mw.shape[-1]), "bs_power_mw"
        )

    def solution(self, results: dict[str, Any], settings: dict[str, Any]) -> Solution[Any]:
        networks = self._networks
        fields = self.arrays.results(results) | {"label": networks._labels(-2)}
        if self._has_link_powers:
            fields["ap_label"] = networks._labels(-1)
        system = {"pilot_symbols": self._pilot_symbols, "aps": int(self.gains.shape[-1])}
        return solution_of(fields, as_metadata(self.system) | system, settings)

    def recorded_se(self) -> Any:
        from .autograd import recorded_cell_free

        powers_mw = self.given["start_pilot_mw"], self.given[_DATA]
        return recorded_cell_free(self._networks, *powers_mw, self.system, self._pilot_symbols)

    def _whole(self, name: str, values: Any, shape: tuple[int, ...], dtype: str) -> Any:
        arrays = self.arrays
        values = arrays.typed(arrays.adopt(name, values), dtype)
        axes = "[..., user, ap]" if len(shape) == self.gains.ndim else "[..., user]"
        return arrays.contiguous(broadcast(name, values, axes, shape, arrays.library))

    def _message(self, error: _native.InputError, solves: bool) -> str:
        fault, gains = error.fault, self.gains
        network = index_at(self.batch_shape, error.network)
        if fault == "gain":
            index = [*network, *index_at(tuple(gains.shape[-2:]), error.element)]
            return doubts.bad_gain(gains, index, False, own_axes=2)
        if fault == "gain_overflow":  # which names the user
            strongest = int(gains[(*network, error.element)].argmax())
            return doubts.bad_gain(gains, [*network, error.element, strongest], True, own_axes=2)
        name = FIELD_OF_FAULT[fault]
        if name == "pilot_mw" and name not in self.inputs:  # the downlink holds them elsewhere
            name = "max_power_mw" if solves else "start_pilot_mw"
        if name not in self.inputs:
            return f"{name} is too far above bs_power_mw for this float type"
        values = self.inputs[name]
        index = [*network, *index_at(tuple(values.shape[len(network) :]), error.element)]
        value, rule = float(host_array(name, values[tuple(index)])), FIELDS[name].rule
        if fault == "cap_below_target":
            rule = CAP_BELOW_TARGET
        elif name.endswith("_mw") and 0 <= value < math.inf:
            limit = "bs_power_mw" if len(index) == gains.ndim else "this user's max_power_mw"
            rule = f"that is above {limit}" if solves else f"that is too much for {self.dtype}"
        return f"{keyword_of(name, solves)}{index} is {value:g}: {rule}"


def decoding_weights(networks: CellFree, pilot_mw: Any, data_mw: Any, system: System) -> Any:
    if pilot_mw is None or data_mw is None:
        raise TypeError("pilot_mw and data_mw must be numbers or arrays, got None")
    if system_or_default(system).link != "uplink":
        raise ValueError("decoding weights are for link uplink")
    problem = CellFreeProblem(networks, system, as_start(pilot_mw, data_mw))
    with on_device_of(problem.source):
        problem.load(None, True)
        problem._binding = _native.decode_cell_free, *problem._binding[1:]
        return problem.for_caller(problem.evaluate()[0])
