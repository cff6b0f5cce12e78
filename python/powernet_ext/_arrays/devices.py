"""Where a call computes, and the arrays that live on a GPU."""

import re
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .. import _native
from .host import HostDetour, NumpyArrays, host_array, is_cupy, is_tensor, require_real

#: Keywords of the binding's Execution, or None for the CPU.
Place = dict[str, Any] | None
_NUMPY = NumpyArrays()


class DeviceArrays(NumpyArrays):
    own_type = None

    def memory(self, array: Any) -> _native.DeviceArray:
        raise NotImplementedError

    def for_binding(self, gains: Any, inputs: dict[str, Any]) -> tuple[Any, dict[str, Any], Any]:
        """The gains, the per-user inputs, and how to allocate results."""

        def allocate(shape: tuple[int, ...], dtype: str) -> tuple[Any, _native.DeviceArray]:
            return (array := self.empty(shape, dtype)), self.memory(array)

        memory = {name: x if type(x) is float else self.memory(x) for name, x in inputs.items()}
        return self.memory(gains), memory, allocate


class TorchCudaArrays(DeviceArrays):
    def __init__(self, device: Any) -> None:
        self.library, self._device, self.cuda_index = sys.modules["torch"], device, device.index

    def stream(self) -> int:
        return int(self.library.cuda.current_stream(self._device).cuda_stream)

    def adopt(self, name: str, value: Any) -> Any:
        if not is_tensor(value):
            value = value if is_cupy(value) else _plain_host_copy(name, value)
            return self.library.as_tensor(value, device=self._device)
        require_real(name, value.is_complex(), True, value.dtype)
        return value.detach().resolve_neg().to(self._device)

    def float_type(self, array: Any) -> str:
        return "float32" if array.is_floating_point() and array.itemsize <= 4 else "float64"

    def typed(self, array: Any, dtype: str) -> Any:
        return array.to(getattr(self.library, dtype))

    def contiguous(self, array: Any) -> Any:
        return array.contiguous()

    def empty(self, shape: tuple[int, ...], dtype: str) -> Any:
        return self.library.empty(shape, dtype=getattr(self.library, dtype), device=self._device)

    def memory(self, array: Any) -> _native.DeviceArray:
        return _native.DeviceArray(
            address=array.data_ptr(),
            dtype=np.dtype(str(array.dtype).removeprefix("torch.")),
            shape=array.shape,
            strides_bytes=[stride * array.itemsize for stride in array.stride()],
        )


class CupyArrays(DeviceArrays):
    """CuPy allocates on the current device, so each step that may allocate selects it first."""

    def __init__(self, device: Any) -> None:
        self.library, self._device, self.cuda_index = sys.modules["cupy"], device, device.id

    def on_device(self, make: Callable[..., Any], *arguments: Any) -> Any:
        with self._device:
            return make(*arguments)

    def stream(self) -> int:
        return int(self.on_device(self.library.cuda.get_current_stream).ptr)

    def adopt(self, name: str, value: Any) -> Any:
        if not is_cupy(value):
            value = _plain_host_copy(name, value)
        require_real(name, value.dtype.kind == "c", True, value.dtype)
        return self.on_device(self.library.asarray, value)

    def typed(self, array: Any, dtype: str) -> Any:
        return self.on_device(self.library.asarray, array, dtype)

    def contiguous(self, array: Any) -> Any:
        return self.on_device(self.library.ascontiguousarray, array)

    def reshaped(self, array: Any, shape: tuple[int, ...]) -> Any:
        return self.on_device(array.reshape, shape)

    def empty(self, shape: tuple[int, ...], dtype: str) -> Any:
        return self.on_device(self.library.empty, shape, dtype)

    def memory(self, array: Any) -> _native.DeviceArray:
        return _native.DeviceArray(
            address=array.data.ptr,
            dtype=array.dtype,
            shape=array.shape,
            strides_bytes=array.strides,
        )


def place(gains: Any, device: Any) -> tuple[NumpyArrays, Place]:
    """How to handle arrays like `gains`, and where to compute on them."""
    kind, index = _parsed(device)
    arrays = _arrays_like(gains, through_host=kind == "cpu")
    if arrays.cuda_index is None:
        through = {"backend": _native.Backend.cuda_from_host, "device": index or 0}
        return arrays, through if kind == "cuda" else None
    if index not in (None, arrays.cuda_index):
        raise ValueError(
            f"device is {device}, but gains are on cuda:{arrays.cuda_index}; move them there first"
        )
    return arrays, {
        "backend": _native.Backend.cuda,
        "device": arrays.cuda_index,
        "stream": arrays.stream(),
    }


def _parsed(device: Any) -> tuple[str | None, int | None]:
    if device is None:
        return None, None
    match = re.fullmatch(r"(cpu|cuda)(?::(\d{1,4}))?", str(device))
    if match is None:
        raise ValueError(f"device must be 'cpu', 'cuda' or 'cuda:N', got {device!r}")
    return match[1], None if match[2] is None else int(match[2])


def _arrays_like(gains: Any, through_host: bool) -> NumpyArrays:
    if is_cupy(gains):
        arrays = CupyArrays(gains.device)
        return HostDetour(partial(arrays.adopt, "result")) if through_host else arrays
    if not is_tensor(gains):
        return _NUMPY
    if through_host or gains.device.type == "cpu":
        return HostDetour(lambda result: sys.modules["torch"].from_numpy(result).to(gains.device))
    if gains.device.type != "cuda":
        raise ValueError(f"gains are on {gains.device}, which has no kernels; pass device='cpu'")
    return TorchCudaArrays(gains.device)


def _plain_host_copy(name: str, value: Any) -> Any:
    # GPU libraries refuse foreign byte orders and negative strides.
    value = host_array(name, value)
    return value.astype(value.dtype.newbyteorder("="), order="C")
