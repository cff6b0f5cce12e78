"""The types of arrays in public signatures. None needs torch or CuPy to be installed."""

from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, TypeVar

from numpy.typing import ArrayLike, NDArray


class TensorLike(Protocol):
    def data_ptr(self) -> int: ...


class CupyLike(Protocol):
    @property
    def __cuda_array_interface__(self) -> Any: ...


#: Whatever a caller may pass: numbers, nested lists, or an array of NumPy, pandas, xarray, torch
#: or CuPy.
Array: TypeAlias = ArrayLike | TensorLike | CupyLike
#: Results are of the gains' own type for these, and NumPy arrays for all others.
OwnKind = TypeVar("OwnKind", bound=TensorLike | CupyLike)

if TYPE_CHECKING:
    import typing_extensions

    Kind = typing_extensions.TypeVar("Kind", default=NDArray[Any], covariant=True)
else:
    Kind = TypeVar("Kind", covariant=True)
