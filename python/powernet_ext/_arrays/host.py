"""The kinds of array that the package accepts, behind one small interface."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np


def is_tensor(value: Any) -> bool:
    # Whoever holds a tensor has imported torch already.
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(value, torch.Tensor)


def is_cupy(value: Any) -> bool:
    cupy = sys.modules.get("cupy")
    return cupy is not None and isinstance(value, cupy.ndarray)


def is_on_gpu(value: Any) -> bool:
    return is_cupy(value) or (is_tensor(value) and value.device.type != "cpu")


def library_of(array: Any) -> Any:
    return sys.modules["torch" if is_tensor(array) else "cupy" if is_cupy(array) else "numpy"]


def typed(values: Any, name: str) -> Any:
    """A copy with the type of that name, in its own library."""
    return (
        values.to(getattr(library_of(values), name)) if is_tensor(values) else values.astype(name)
    )


def is_float16(value: Any) -> bool:
    if getattr(value, "itemsize", 0) != 2:
        return False
    return str(value.dtype) == "torch.float16" or getattr(value.dtype, "kind", "") == "f"


def require_real(name: str, is_complex: bool, is_number: bool, dtype: Any) -> None:
    if is_complex:
        raise TypeError(
            f"{name} must be real, got {dtype}; for channel coefficients h, pass the mean of "
            "abs(h)**2"
        )
    if not is_number:
        raise TypeError(f"{name} must hold real numbers, got {dtype}")


def host_array(name: str, value: Any) -> Any:
    """`value` as a real NumPy array, without a copy where it already is one."""
    if type(value) is not np.ndarray:
        if is_tensor(value):
            value = value.detach().cpu().resolve_conj().resolve_neg()
            # NumPy has no bfloat16.
            value = (value.float() if "bfloat" in str(value.dtype) else value).numpy()
        elif is_cupy(value):
            value = value.get()
        elif type(value).__module__.startswith("scipy.sparse"):
            value = value.toarray()
        else:
            _refuse_masks_and_units(name, value)
            _refuse_other_gpu_arrays(name, value)
        try:
            value = np.asarray(value)
        except ValueError as error:
            raise ValueError(f"{name} must be a rectangular array: {error}") from None
    if value.dtype.isbuiltin != 1 and value.dtype.type.__module__ == "ml_dtypes":
        value = value.astype(np.float32)  # from JAX's bfloat16 and its like
    if (kind := value.dtype.kind) not in "fiub":
        require_real(name, kind == "c", False, value.dtype)
    return value


def own_array(name: str, value: Any) -> Any:
    """A real array of its own library, or of NumPy's."""
    if is_tensor(value) or is_cupy(value):
        require_real(name, "complex" in str(value.dtype), True, value.dtype)
        return value
    return host_array(name, value)


def like(array: Any, values: Any) -> Any:
    """Host values in the library and on the device of `array`."""
    if is_tensor(array):
        return library_of(array).from_numpy(np.array(values)).to(array.device)
    return library_of(array).asarray(values)


def _refuse_other_gpu_arrays(name: str, value: Any) -> None:
    """Those that copy themselves to the host, as JAX's do, are welcome."""
    if not hasattr(value, "__array__") and hasattr(value, "__cuda_array_interface__"):
        raise TypeError(
            f"{name} is a {type(value).__name__} in GPU memory; pass "
            f"torch.as_tensor({name}, device='cuda') or cupy.asarray({name}), which copy nothing"
        )


def _refuse_masks_and_units(name: str, value: Any) -> None:
    """NumPy would silently drop both, also from the items of a list."""
    if isinstance(value, list | tuple):
        if not set(map(type, value)) <= {float, int}:
            for item in value:
                _refuse_masks_and_units(name, item)
    elif isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise TypeError(f"{name} has masked entries; say what they mean with .filled(0)")
    for attribute in ("unit", "units"):  # astropy's and pint's
        unit = str(getattr(value, attribute)) if hasattr(type(value), attribute) else ""
        if unit not in ("", "dimensionless"):
            raise TypeError(
                f"{name} carries the unit {unit}; pass plain numbers, with powers in mW and gains "
                "linear"
            )


def broadcast(name: str, values: Any, axes: str, shape: tuple[int, ...], library: Any = np) -> Any:
    """`values`, or a view of them, with `shape`, whose axes the error spells as `axes`."""
    if type(values) is np.ndarray and values.shape == shape and library is np:
        return values
    try:
        return library.broadcast_to(values, shape)
    except (ValueError, RuntimeError):
        raise ValueError(
            f"{name} has shape {tuple(values.shape)}, which does not broadcast to {axes} = {shape}"
        ) from None


def check_gains_axes(shape: tuple[int, ...]) -> None:
    if len(shape) < 3 or shape[-3] != shape[-2]:
        hint = ""
        if len(shape) >= 3 and len(set(shape)) < len(shape):
            hint = "; move the two equal axes before the user axis, such as with numpy.moveaxis"
        raise ValueError(
            f"gains must have shape [..., bs, cell, user] = [..., L, L, K], got {shape}{hint}"
        )


def index_at(shape: tuple[int, ...], offset: Any) -> list[int]:
    """The index of a row-major offset, as error messages print it."""
    return [int(i) for i in np.unravel_index(offset, shape)]


def require(name: str, values: Any, valid: Any, rule: str) -> None:
    """Name the first of `values` that is not `valid`."""
    if not valid.all():
        index = index_at(tuple(valid.shape), host_array(name, valid).argmin())
        raise ValueError(f"{name}{index} is {host_array(name, values)[tuple(index)]:g}: {rule}")


class NumpyArrays:
    """Host memory. Types are named by strings, which every array library can map."""

    library: Any = np
    own_type: Any = np.ndarray  # which needs no adopting
    cuda_index: int | None = None  # where the arrays live

    def stream(self) -> int:
        return 0

    def adopt(self, name: str, value: Any) -> Any:
        return host_array(name, value)

    def empty(self, shape: tuple[int, ...], dtype: str) -> Any:
        return np.empty(shape, dtype)

    def float_type(self, array: Any) -> str:
        return "float32" if array.dtype.kind == "f" and array.itemsize <= 4 else "float64"

    def typed(self, array: Any, dtype: str) -> Any:
        """In native byte order and aligned, with any strides."""
        if array.dtype == dtype and array.flags.aligned:
            return array
        if array.dtype.kind != "f":
            return array.astype(dtype, order="C")
        with np.errstate(over="ignore"):  # the kernels refuse the infinities by index
            return array.astype(dtype, order="C")

    def contiguous(self, array: Any) -> Any:
        return np.asarray(array, order="C")

    def strides(self, array: Any) -> tuple[int, ...]:
        """In bytes."""
        return tuple(array.strides)

    def results(self, arrays: dict[str, Any]) -> dict[str, Any]:
        """In the caller's kind."""
        return arrays


class HostDetour(NumpyArrays):
    """Computes in host memory for arrays of another kind, and gives that kind back."""

    def __init__(self, restore: Callable[[Any], Any]) -> None:
        self._restore = restore

    def results(self, arrays: dict[str, Any]) -> dict[str, Any]:
        return {name: self._restore(array) for name, array in arrays.items()}
