"""An `Interference`. Per-user inputs and results are `[..., user]`."""

import math
from typing import Any

import numpy as np

from .. import _native
from .._arrays.devices import arrays_and_target
from .._arrays.host import broadcast, host_array, index_at, is_float16, library_of
from .._arrays.labelled import has_labels, per_user_axes
from .._interference import AXES, Interference
from .._solution import Solution, solution_of
from .._system import DEFAULT_SYSTEM, as_metadata, listed_limits
from . import doubts, levels
from .aligning import align, following
from .fields import CAP_BELOW_TARGET, FIELD_OF_FAULT, FIELDS, keyword_of
from .problem import Problem

_MATRICES = ("coupling", "usage")
_TERM_OF_FAULT = {
    "gain": "coupling",
    "gain_overflow": "coupling",
    "signal": "signal",
    "noise": "noise",
    "usage": "usage",
    "budget": "budget_mw",
}


class InterferenceProblem(Problem):
    user_axes = (-1,)

    def __init__(
        self, terms: Any, system: Any, given: dict[str, Any], init: Any = None, threads: Any = None
    ) -> None:
        for name, value in {"system": system, **given}.items():
            if name in ("system", "pilots", "pilot_mw") and value is not None:
                raise ValueError(
                    f"{name} has no meaning for an Interference, whose terms say it all"
                )
        if "start_pilot_mw" in given:
            raise ValueError(
                "pilot_mw has no meaning for an Interference; give None"
                if init is None
                else "init has pilot powers, which an Interference lacks; give (None, data_mw)"
            )
        if any(map(has_labels, given.values())):
            rank = len(terms._shape_of("signal"))
            align(terms._axes or per_user_axes(rank - 1, "user"), DEFAULT_SYSTEM, given)
        self._terms: Interference = terms
        self.source, self.system, self.given = terms.coupling, DEFAULT_SYSTEM, given

    @staticmethod
    def active(terms: Interference) -> Any:
        if terms._unserved is None:
            active = doubts.is_positive("signal", terms.signal)
        else:
            active = (terms.signal > 0) | terms._unserved
        return library_of(active).broadcast_to(active, terms._shape_of("signal")) & True

    @staticmethod
    def size(terms: Interference) -> str:
        *batch, users = terms._shape_of("signal")
        return f"{math.prod(batch):,} of {users} users"

    @staticmethod
    def warm_start(terms: Interference, earlier: Solution[Any]) -> Solution[Any]:
        users = terms._shape_of("signal")[-1]
        if terms._labels is None:
            return following(np.arange(users).astype(str), False, earlier)
        return following(terms._labels, True, earlier)

    def load(self, device: Any, check: bool) -> None:
        terms = self._terms
        self.arrays, self._target = arrays_and_target(terms.coupling, device)
        self.dtype = self.arrays.float_type(self.arrays.adopt("coupling", terms.coupling))
        self.batch_shape = terms._shape_of("signal")[:-1]
        self.inputs = {
            name: self._whole(name, values, AXES[name], terms._shape_of(name))
            for name in AXES
            if (values := vars(terms)[name]) is not None
        }
        if terms._unserved is not None and "min_se" in self.given:
            # The kernels ignore the target of a user without signal, but not of one without power.
            unserved = self.lay_out("", terms._unserved, "serves")
            self.inputs["signal"] = self.inputs["signal"] + unserved
            self.inputs["max_power_mw"] = self.inputs["max_power_mw"] * (1 - unserved)
        numbers = terms.prelog, terms.circuit_power_mw or 0.0, terms.amplifier_efficiency
        self._binding = _native.run_interference, self.inputs["signal"], numbers

    def lay_out(self, name: str, values: Any, keyword: str) -> Any:
        return self._whole(keyword, values, AXES["signal"], self._terms._shape_of("signal"))

    def doubts(self, report: _native.Report | None, of_levels: bool) -> list[str]:
        terms = self._terms
        if terms._gains is None:
            return levels.doubts_of_terms(self.inputs) if of_levels else []
        # Its terms were made from the gains once, so what these say cannot change.
        known: dict[bool, list[str]] = vars(terms).setdefault("_doubts", {})
        if of_levels not in known:
            known[of_levels] = self._doubts_of_gains(of_levels)
        return list(known[of_levels])

    def _doubts_of_gains(self, of_levels: bool) -> list[str]:
        terms = self._terms
        gains, noise_dbm = terms._gains, terms._noise_dbm
        physical = levels.is_physical(noise_dbm) and self.networks > 0
        messages = doubts.of_gains(noise_dbm, is_float16(gains), physical and bool(gains.max() > 1))
        if messages or not of_levels:
            return messages
        own = self.inputs["signal"] if terms._system is None else library_of(gains).amax(gains, -1)
        return levels.doubts_of_own(own, noise_dbm, terms.max_power_mw)

    def overspent(self, se: Any) -> list[str]:
        if self._terms.usage is None:
            return []
        arrays = self.arrays
        usage, sent_mw = arrays.adopt("usage", self._terms.usage), self.inputs["start_data_mw"]
        # In float64, which autocast leaves alone.
        usage, sent_mw = (arrays.typed(x, "float64") for x in (usage, sent_mw * (se > 0)))
        usage = arrays.library.broadcast_to(usage, (*usage.shape[:-1], se.shape[-1]))
        with np.errstate(all="ignore"):
            fractions = (usage @ sent_mw[..., None])[..., 0] / self.inputs["budget_mw"]
        return doubts.of_budgets(fractions.reshape(self.networks, fractions.shape[-1]), "budget_mw")

    def solution(self, results: dict[str, Any], settings: dict[str, Any]) -> Solution[Any]:
        terms, system = self._terms, {}
        if terms._system is not None:
            system = as_metadata(terms._system)
        elif terms._gains is not None:
            system = {
                "noise_dbm": terms._noise_dbm,
                "max_power_mw": listed_limits(terms.max_power_mw),
            }
        system |= {"link": "interference", "prelog": terms.prelog}
        if terms._system is None and terms.circuit_power_mw is not None:
            system |= {
                name: vars(terms)[name] for name in ("circuit_power_mw", "amplifier_efficiency")
            }
        fields = self.arrays.results(results) | {"pilot_mw": None, "label": terms._labels}
        return solution_of(fields, system, settings)

    def recorded_se(self) -> Any:
        from .autograd import recorded_interference

        return recorded_interference(self._terms, self.given["start_data_mw"])

    def tensor_candidates(self) -> list[Any]:
        return [*super().tensor_candidates(), self._terms.signal, self._terms.noise]

    def _whole(self, name: str, values: Any, axes: tuple[str, ...], shape: tuple[int, ...]) -> Any:
        """Contiguous, but that networks may share a matrix."""
        arrays = self.arrays
        values = arrays.typed(arrays.adopt(name, values), self.dtype)
        if tuple(values.shape) != shape:
            values = broadcast(name, values, f"[..., {', '.join(axes)}]", shape, arrays.library)
        if name not in _MATRICES:
            return arrays.contiguous(values)
        # The binding takes batch axes that repeat at either end, but not between others.
        strides = arrays.strides(values)
        varying = [i for i, size in enumerate(shape[:-2]) if size > 1 and strides[i]]
        first, last = (varying[0], varying[-1]) if varying else (0, -1)
        stored = tuple(slice(None if first <= i <= last else 1) for i in range(len(shape) - 2))
        values = arrays.contiguous(values[stored])
        return (
            values if tuple(values.shape) == shape else arrays.library.broadcast_to(values, shape)
        )

    def _message(self, error: _native.InputError, solves: bool) -> str:
        fault = error.fault
        network = index_at(self.batch_shape, error.network)
        if fault == "unlimited":
            user = [*network, error.element]
            return f"user {user} has no limit in max_power_mw, and no usage in any budget"
        name = _TERM_OF_FAULT.get(fault) or FIELD_OF_FAULT[fault]
        values = self.inputs[name]
        index = [*network, *index_at(tuple(values.shape[len(network) :]), error.element)]
        value = float(host_array(name, values[tuple(index)]))
        if name == "max_se":
            rule = CAP_BELOW_TARGET if fault == "cap_below_target" else FIELDS[name].rule
        elif not 0 <= value < math.inf:
            rule = "it must be finite, linear and not negative"
        elif fault == "start_data":
            rule = "that is above this user's limit, or alone passes a budget"
        elif fault == "noise" and value == 0:
            rule = "an active user's noise must be positive"
        else:
            rule = (
                f"the terms span more than {self.dtype} can hold: a receiver may get at most "
                f"{math.sqrt(np.finfo(self.dtype).max):.0e} times its noise at the limits; lower "
                "those, or divide each user's terms by its noise"
            )
        return f"{keyword_of(name, solves) if name in FIELDS else name}{index} is {value:g}: {rule}"
