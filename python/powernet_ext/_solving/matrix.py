"""An `Interference` on its way to the kernels, which see it as a cell for each user."""

import math
from typing import Any

from .. import _native
from .._arrays.devices import place
from .._arrays.host import broadcast, index_at
from .._interference import AXES, Interference, as_array
from .._system import System
from .batch import Batch
from .inputs import SPELLED

_TERMS = {
    "gain": "coupling",
    "gain_overflow": "coupling",
    "signal": "signal",
    "noise": "noise",
    "usage": "usage",
    "budget": "budget_mw",
    "max_power": "max_power_mw",
    "start_data": "start_data_mw",
    "weight": "weights",
    "target": "min_se",
}


def refuse_for_matrix(**keywords: Any) -> None:
    for name, value in keywords.items():
        if value is not None:
            raise ValueError(f"{name} has no meaning for an Interference, whose terms say it all")


class MatrixBatch(Batch):
    """Per-user inputs and results are `[..., user]`."""

    __slots__ = ("_prelog", "_terms")
    user_axes = (-1,)

    def __init__(self, problem: Interference, device: Any = None) -> None:
        self.arrays, self._place = place(problem.coupling, device)
        self.dtype = self.arrays.float_type(self.arrays.adopt("coupling", problem.coupling))
        self._prelog = problem.prelog
        self._terms = {
            name: self._whole(name, vars(problem)[name], axes, problem._shape_of(name))
            for name, axes in AXES.items()
            if vars(problem)[name] is not None
        }
        self.gains = self._terms["coupling"][..., None]
        self.shape = self.gains.shape

    def per_user(self, name: str, values: Any, dtype: str | None = None) -> Any:
        return self._whole(name, as_array(name, values), ("user",), (*self.leading, self.cells))

    def _whole(self, name: str, values: Any, axes: tuple[str, ...], shape: tuple[int, ...]) -> Any:
        arrays = self.arrays
        values = arrays.typed(arrays.adopt(name, values), self.dtype)
        if tuple(values.shape) != shape:
            values = broadcast(name, values, f"[..., {', '.join(axes)}]", shape, arrays.library)
        return arrays.contiguous(values)

    def _binding(self, inputs: dict[str, Any], system: System) -> tuple[Any, dict[str, Any], Any]:
        whole = {
            name: self.per_user(name, x) if type(x) is float else x for name, x in inputs.items()
        }
        return _native.run_interference, self._terms | whole, self._prelog

    def _message(
        self, error: _native.InputError, inputs: dict[str, Any], system: System, solving: bool
    ) -> str:
        fault = error.fault.name
        if fault == "unlimited":
            shape = (*self.leading, self.cells)
            index = index_at(shape, error.network * self.cells + error.element)
            return f"user {index} has no limit in max_power_mw, and no usage in any budget"
        values = inputs[name := _TERMS[fault]]
        size = math.prod(values.shape[len(self.leading) :])
        index = index_at(tuple(values.shape), error.network * size + error.element)
        value = float(values[tuple(index)])
        if not 0 <= value < math.inf:
            rule = "it must be finite, linear and not negative"
        elif fault == "start_data":
            rule = "that is above this user's limit, or alone passes a budget"
        elif fault == "noise" and value == 0:
            rule = "an active user's noise must be positive"
        else:
            rule = (
                f"the terms span more than {self.dtype} can hold; divide each user's by its noise"
            )
        name = SPELLED.get(name, name) if solving else name.removeprefix("start_")
        return f"{name}{index} is {value:g}: {rule}"
