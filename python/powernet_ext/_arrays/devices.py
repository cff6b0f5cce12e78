"""Where a call computes, and the arrays that live on a GPU."""

import re
import sys
import weakref
from typing import Any

import numpy as np

from .. import _native
from .host import HostDetour, NumpyArrays, host_array, is_cupy, is_tensor, require_real
from .scalars import shown

#: Keywords of the binding's Execution, or None for the CPU.
Target = dict[str, Any] | None
_NUMPY = NumpyArrays()


class _AnyDevice:
    """Like `nullcontext`, whose Python methods would add 4% to a small solve."""

    __enter__ = __exit__ = "".format  # it takes any arguments, and gives something false


_ANY_DEVICE = _AnyDevice()


class DeviceArrays(NumpyArrays):
    own_type = None

    def memory(self, array: Any) -> _native.DeviceArray:
        raise NotImplementedError

    def is_capturing(self) -> bool:
        raise NotImplementedError

    def out_of_memory(self) -> type[Exception]:
        raise NotImplementedError

    def keep_for_graph(self, used: list[Any], results: dict[str, Any]) -> None:
        """Keep the memory that a captured call has `used`, for its graph's later runs."""

    def filled(self, number: Any) -> Any:
        """A NumPy scalar as an array without axes."""
        raise NotImplementedError

    def uploaded(self, array: Any) -> Any:
        """Without waiting for the stream."""
        raise NotImplementedError

    def from_host(self, name: str, value: Any) -> Any:
        value = host_array(name, value)
        # GPU libraries refuse foreign byte orders and negative strides.
        value = value.astype(value.dtype.newbyteorder("="), order="C")
        if value.ndim == 0:
            return self.filled(value[()])
        if self.is_capturing():
            raise ValueError(
                f"{name} is an array in host memory, which a CUDA graph cannot hold; pass one "
                "number, or an array that is on the GPU before the capture"
            )
        return self.uploaded(value)


class DeviceMemory:
    """What one call of the binding takes from an array library, whose cache CUDA counts as used."""

    def __init__(self, arrays: DeviceArrays) -> None:
        self._arrays = arrays
        # The library gives freed memory only to later work on the same stream.
        self.used: list[Any] = []

    def of(self, array: Any) -> _native.DeviceArray:
        self.used.append(array)
        return self._arrays.memory(array)

    def result(self, shape: tuple[int, ...], dtype: str) -> tuple[Any, _native.DeviceArray]:
        return (array := self._arrays.empty(shape, dtype)), self.of(array)

    def workspace(self, size_bytes: int) -> int:
        """Its address, or 0 if there is no room."""
        try:
            return self.result((size_bytes,), "uint8")[1].address
        except self._arrays.out_of_memory():
            return 0


class TorchCudaArrays(DeviceArrays):
    def __init__(self, device: Any) -> None:
        self.library, self._device, self.cuda_index = sys.modules["torch"], device, device.index

    def stream(self) -> int:
        return int(self.library.cuda.current_stream(self._device).cuda_stream)

    def is_capturing(self) -> bool:
        with self.library.cuda.device(self._device):
            return bool(self.library.cuda.is_current_stream_capturing())

    def out_of_memory(self) -> Any:
        return self.library.cuda.OutOfMemoryError

    def filled(self, number: Any) -> Any:
        return self.empty((), "float64").fill_(float(number))

    def uploaded(self, array: Any) -> Any:
        return self.library.from_numpy(array).pin_memory().to(self._device, non_blocking=True)

    def adopt(self, name: str, value: Any) -> Any:
        if is_cupy(value):
            return self.library.as_tensor(value, device=self._device)
        if not is_tensor(value) or value.device.type != self._device.type:
            return self.from_host(name, value)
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

    def strides(self, array: Any) -> tuple[int, ...]:
        return tuple(stride * array.itemsize for stride in array.stride())

    def memory(self, array: Any) -> _native.DeviceArray:
        return _native.DeviceArray(
            address=array.data_ptr(),
            dtype=np.dtype(str(array.dtype).removeprefix("torch.")),
            shape=array.shape,
            strides_bytes=self.strides(array),
        )


class CupyArrays(DeviceArrays):
    """CuPy works on the current device, so use this inside `on_device_of`."""

    def __init__(self, device: Any) -> None:
        self.library, self.cuda_index = sys.modules["cupy"], device.id

    def stream(self) -> int:
        return int(self.library.cuda.get_current_stream().ptr)

    def is_capturing(self) -> bool:
        return bool(self.library.cuda.get_current_stream().is_capturing())

    def keep_for_graph(self, used: list[Any], results: dict[str, Any]) -> None:
        # Unlike torch, CuPy has no pool for a graph, and would hand this memory out again. Holding
        # the arrays themselves would keep the results alive for ever.
        if self.is_capturing():
            memory = [array.data for array in used]
            for result in results.values():
                weakref.finalize(result, len, memory)

    def out_of_memory(self) -> Any:
        return self.library.cuda.memory.OutOfMemoryError

    def filled(self, number: Any) -> Any:
        return self.library.full((), float(number), "float64")

    def uploaded(self, array: Any) -> Any:
        return self.library.asarray(array)

    def adopt(self, name: str, value: Any) -> Any:
        if not is_cupy(value):
            return self.from_host(name, value)
        require_real(name, value.dtype.kind == "c", True, value.dtype)
        return self.library.asarray(value)

    def typed(self, array: Any, dtype: str) -> Any:
        return self.library.asarray(array, dtype)

    def contiguous(self, array: Any) -> Any:
        return self.library.ascontiguousarray(array)

    def empty(self, shape: tuple[int, ...], dtype: str) -> Any:
        return self.library.empty(shape, dtype)

    def memory(self, array: Any) -> _native.DeviceArray:
        return _native.DeviceArray(
            address=array.data.ptr,
            dtype=array.dtype,
            shape=array.shape,
            strides_bytes=array.strides,
        )


def on_device_of(array: Any) -> Any:
    """A context in which new arrays go to the device of this one. Only CuPy needs it."""
    return array.device if type(array) is not np.ndarray and is_cupy(array) else _ANY_DEVICE


def device_with_kernels(gains: Any, device: Any) -> Any:
    """`device`, or by default the CPU for a tensor on whose device this build has no kernels."""
    if device is not None or not is_tensor(gains) or gains.device.type == "cpu":
        return device
    nvidia = gains.device.type == "cuda" and not sys.modules["torch"].version.hip
    return None if nvidia and _native.cuda_build() != "none" else "cpu"


def arrays_and_target(gains: Any, device: Any) -> tuple[NumpyArrays, Target]:
    """How to handle arrays like `gains`, and where to compute on them."""
    kind, index = _parsed(device)
    arrays = _arrays_like(gains, through_host=kind == "cpu")
    if arrays.cuda_index is None:
        index = _native.CURRENT_DEVICE if index is None else index
        through = {"backend": "cuda_from_host", "device": index}
        return arrays, through if kind == "cuda" else None
    if index not in (None, arrays.cuda_index):
        raise ValueError(
            f"device is {device}, but gains are on cuda:{arrays.cuda_index}; move them there first"
        )
    return arrays, {"backend": "cuda", "device": arrays.cuda_index, "stream": arrays.stream()}


def _parsed(device: Any) -> tuple[str | None, int | None]:
    if device is None:
        return None, None
    match = re.fullmatch(r"(cpu|cuda)(?::(\d{1,4}))?", str(device))
    if match is None:
        raise ValueError(f"device must be 'cpu', 'cuda' or 'cuda:N', got {shown(device)}")
    return match[1], None if match[2] is None else int(match[2])


def _arrays_like(gains: Any, through_host: bool) -> NumpyArrays:
    if is_cupy(gains):
        arrays = CupyArrays(gains.device)
        if through_host:
            return HostDetour(arrays.uploaded)
        _refuse_rocm("CuPy", arrays.library.cuda.runtime.is_hip)
        return arrays
    if not is_tensor(gains):
        return _NUMPY
    if through_host or gains.device.type == "cpu":
        return HostDetour(lambda result: sys.modules["torch"].from_numpy(result).to(gains.device))
    if gains.device.type != "cuda":
        raise ValueError(f"gains are on {gains.device}, which has no kernels; pass device='cpu'")
    _refuse_rocm("torch", sys.modules["torch"].version.hip)
    return TorchCudaArrays(gains.device)


def _refuse_rocm(library: str, built_for_it: object) -> None:
    if built_for_it:
        raise ValueError(
            f"this {library} is built for ROCm, and there are no kernels for AMD GPUs; pass "
            "device='cpu'"
        )
