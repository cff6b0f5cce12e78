"""A caller's arrays on their way to the kernels, and the results on their way back."""

import math
from functools import lru_cache
from typing import Any, ClassVar, cast

import numpy as np

from .. import _native
from .._arrays import scalars
from .._arrays.devices import DeviceArrays, DeviceMemory, place
from .._arrays.host import broadcast
from .._output.progress import Progress, checked, reporting
from .._system import System
from . import faults

_TYPES = {name: np.dtype(name) for name in ("float32", "float64", "int32")}
_FLOATS = {_TYPES[name]: name for name in ("float32", "float64")}


class Batch:
    """Checks shapes and types. The kernels check the values as they read them."""

    __slots__ = ("_place", "arrays", "dtype", "gains", "shape")
    user_axes: ClassVar[tuple[int, ...]] = (-2, -1)

    def __init__(self, gains: Any, device: Any = None) -> None:
        arrays, self._place = place(gains, device)
        self.arrays = arrays
        # The tests for arrays that are ready spare a small call a third of its time.
        ready = type(gains) is arrays.own_type and gains.flags.carray and _FLOATS.get(gains.dtype)
        gains = gains if ready else arrays.adopt("gains", gains)
        self.shape = shape = gains.shape
        # A small network is within every limit.
        if len(shape) < 3 or shape[-3] != shape[-2] or not 0 < shape[-1] * shape[-2] <= 256:
            check_gains_shape(tuple(shape))
        self.dtype: str = ready or arrays.float_type(gains)
        self.gains = gains if ready else arrays.contiguous(arrays.typed(gains, self.dtype))

    @property
    def leading(self) -> tuple[int, ...]:
        return tuple(self.shape[:-3])

    @property
    def cells(self) -> int:
        return int(self.shape[-2])

    @property
    def users(self) -> int:
        return int(self.shape[-1])

    @property
    def user_shape(self) -> tuple[int, ...]:
        return (*self.shape[:-3], *self.shape[-2:])

    @property
    def networks(self) -> int:
        return math.prod(self.leading)

    def about_to_wait(self) -> None:
        """Before the host reads an array, which would ruin the capture of a CUDA graph."""
        if isinstance(self.arrays, DeviceArrays) and self.arrays.is_capturing():
            raise ValueError(
                "a CUDA graph is being captured, and checking values would wait for its stream; "
                "only solve with check=False can be captured"
            )

    def per_user(self, name: str, values: Any, dtype: str | None = None) -> Any:
        """An array that broadcasts to `[network, cell, user]`."""
        arrays, dtype = self.arrays, dtype or self.dtype
        if not (
            type(values) is arrays.own_type
            and values.dtype is _TYPES[dtype]
            and values.flags.aligned
        ):
            values = arrays.typed(arrays.adopt(name, values), dtype)
        shape = values.shape
        if shape == self.shape[-2:] or (len(self.shape) == 4 and shape == self.user_shape):
            return values
        values = broadcast(name, values, "[..., cell, user]", self.user_shape, self.arrays.library)
        return self.arrays.reshaped(values, (self.networks, self.cells, self.users))

    def run(
        self,
        inputs: dict[str, Any],
        system: System,
        settings: _native.Settings | None,
        threads: int | None,
        progress: Progress = False,
        trace_length: int | None = None,
    ) -> dict[str, Any]:
        """Without settings, only the SE at the start's powers.

        `inputs` are floats or from `per_user`, by the names of the core's Problem. The results
        are in the memory of `arrays`, and may have a "report" among them.
        """
        if progress is True:
            with reporting(progress, "solving", self.networks) as report:
                return self.run(inputs, system, settings, threads, report, trace_length)
        run, inputs, model = self._binding(inputs, system)
        gains, memory, device_memory = self.gains, inputs, None
        if progress is False and not self._place and (threads is None or type(threads) is int):
            execution = _on_cpu(threads)
        else:
            where: Any = {
                "threads": scalars.thread_count(threads),
                "progress": checked(progress) or None,
            }
            execution = _native.Execution(**where, **(self._place or {}))
        if self.arrays.cuda_index is not None:
            arrays = cast(DeviceArrays, self.arrays)
            gains, device_memory = arrays.memory(gains), DeviceMemory(arrays)
            memory = {
                name: x if type(x) is float else arrays.memory(x) for name, x in inputs.items()
            }
        try:
            results: dict[str, Any] = run(
                gains, memory, model, settings, execution, trace_length, device_memory
            )
        except _native.InputError as error:
            raise ValueError(self._message(error, inputs, system, settings is not None)) from None
        return results

    def _binding(self, inputs: dict[str, Any], system: System) -> tuple[Any, dict[str, Any], Any]:
        """The function to call, its arrays by name, and what describes the link."""
        return _native.run, inputs, system._core

    def _message(
        self, error: _native.InputError, inputs: dict[str, Any], system: System, solving: bool
    ) -> str:
        return faults.message(error, self.gains, inputs, solving, system.link == "downlink")


@lru_cache(16)
def _on_cpu(threads: int | None) -> _native.Execution:
    return _native.Execution(threads=scalars.thread_count(threads))


def check_gains_shape(shape: tuple[int, ...]) -> None:
    check_gains_axes(shape)
    _native.check_size(shape[-2], shape[-1])


def check_gains_axes(shape: tuple[int, ...]) -> None:
    if len(shape) < 3 or shape[-3] != shape[-2]:
        hint = ""
        if len(shape) >= 3 and len(set(shape)) < len(shape):
            hint = "; move the two equal axes before the user axis, such as with numpy.moveaxis"
        raise ValueError(
            f"gains must have shape [..., bs, cell, user] = [..., L, L, K], got {shape}{hint}"
        )
