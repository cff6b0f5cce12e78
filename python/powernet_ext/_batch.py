"""A caller's gains and per-user arrays, flattened to the one batch axis that the kernels take."""

import math
from typing import Any

from . import _native, _scalars
from ._arrays import Array, broadcast
from ._devices import place


class Batch:
    """Checks shapes and types. The kernels check the values as they read them."""

    def __init__(self, gains: Array, device: Any = None) -> None:
        arrays, self._place = place(gains, device)
        self.arrays = arrays
        gains = arrays.adopt("gains", gains)
        shape = tuple(gains.shape)
        check_gains_shape(shape)
        self.leading, self.cells, self.users = shape[:-3], shape[-2], shape[-1]
        self.networks = math.prod(self.leading)
        self.user_shape = (*self.leading, self.cells, self.users)
        self.dtype = arrays.float_type(gains)
        self.gains = arrays.contiguous(arrays.typed(gains, self.dtype))
        # Keeps the memory alive during the call, and the values at hand for an error message.
        self.inputs: dict[str, Any] = {}

    def head(self) -> tuple[Any, ...]:
        """The first fields of the binding's problem."""
        return self.networks, self.cells, self.users, self.arrays.memory(self.gains)

    def broadcast(self, name: str, values: Any, dtype: str | None = None) -> Array:
        """A view of `values` as `[..., cell, user]`."""
        values = self.arrays.typed(self.arrays.adopt(name, values), dtype or self.dtype)
        if values.shape == self.user_shape:
            return values
        return broadcast(name, values, "[..., cell, user]", self.user_shape, self.arrays.library)

    def per_user(self, name: str, values: Any, dtype: str | None = None) -> Any:
        """`values` in the binding's form: None, a number, or memory with its strides."""
        if values is None or (type(values) is float and dtype is None):
            self.inputs[name] = values
            return values
        values = self.broadcast(name, values, dtype)
        flat = self.arrays.reshaped(values, (self.networks, self.cells, self.users))
        self.inputs[name] = flat
        return self.arrays.memory(flat), *self.arrays.strides(flat)

    def execution(self, threads: Any, progress: Any) -> tuple[Any, ...]:
        """The binding's form of where and how to compute."""
        return *self._place, _scalars.thread_count(threads), progress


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
