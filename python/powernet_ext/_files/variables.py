"""The arrays in a binary file, listed from their headers and read on demand."""

import math
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

MOST_VALUES = 2**31
_BEST_DEFLATE_RATIO = 1032
_MATLAB_NUMBERS = {"double", "single", "sparse"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


@dataclass(frozen=True)
class Variable:
    name: str
    shape: tuple[int, ...]
    kind: str  # "real", or else what it holds
    load: Callable[[], NDArray[Any]]
    from_matlab: bool = False  # MATLAB drops trailing axes of length 1

    def __str__(self) -> str:
        return f"{self.name} {self.shape}" + ("" if self.kind == "real" else f" {self.kind}")


def list_variables(path: Path) -> list[Variable]:
    """Every array in a .mat, .npy or .npz file. The content decides the format, not the name."""
    with path.open("rb") as file:
        magic = file.read(128)
    if not magic:
        raise ValueError(f"{path} is empty")
    with _reading(path):
        if magic.startswith(b"\x93NUMPY"):
            return [_npy_variable(path)]
        if magic.startswith(b"PK"):
            return _npz_variables(path)
        if magic[126:128] in (b"IM", b"MI") or path.suffix.lower() == ".mat":
            return _matlab_variables(path)
    raise ValueError(f"{path} is not a MATLAB, .npy or .npz file")


def read_variable(path: Path, variable: Variable) -> NDArray[Any]:
    """Load `variable`, once its declared size is known to be possible."""
    if variable.kind != "real":
        raise TypeError(f"{variable.name} in {path} must hold real numbers, not {variable.kind}")
    count = math.prod(variable.shape)
    if count > MOST_VALUES:
        raise ValueError(
            f"{variable} in {path} passes the size limit of {MOST_VALUES:,} values; split the file"
        )
    if count > _BEST_DEFLATE_RATIO * path.stat().st_size + 2**20:
        raise ValueError(f"{path} is too short to hold {variable}: it is truncated or damaged")
    with _reading(path):
        return variable.load()


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise ValueError(f"{path} needs more memory than this machine has free") from None
    except zlib.error as error:
        raise ValueError(f"cannot read {path}: its compressed data is damaged ({error})") from None
    except Exception as error:  # the parsers raise a dozen unrelated types for a damaged file
        raise ValueError(
            f"cannot read {path}, which may be truncated or damaged: {error}"
        ) from None


def _kind(dtype: np.dtype[Any]) -> str:
    names = {"c": "complex", "O": "pickled objects", "U": "text", "S": "text", "b": "logical"}
    return "real" if dtype.kind in "fiu" else names.get(dtype.kind, str(dtype))


def _npy_header(file: IO[bytes], size_bytes: int) -> tuple[tuple[int, ...], str]:
    npy = np.lib.format
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    if not dtype.hasobject and file.tell() + math.prod(shape) * dtype.itemsize > size_bytes:
        raise ValueError(f"it declares shape {shape} of {dtype} but holds {size_bytes:,} bytes")
    return shape, _kind(dtype)


def _npy_variable(path: Path) -> Variable:
    with path.open("rb") as file:
        header = _npy_header(file, path.stat().st_size)
    return Variable(path.stem, *header, partial(np.load, path, allow_pickle=False))


def _npz_variables(path: Path) -> list[Variable]:
    def load(member: str) -> NDArray[Any]:
        with zipfile.ZipFile(path) as archive, archive.open(member) as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    variables = []
    with zipfile.ZipFile(path) as archive:
        for info in archive.infolist():
            if info.filename.endswith(".npy"):
                with archive.open(info) as file:
                    header = _npy_header(file, info.file_size)
                variables.append(
                    Variable(info.filename[:-4], *header, partial(load, info.filename))
                )
    return variables


def _matlab_variables(path: Path) -> list[Variable]:
    import scipy.io

    def load(name: str) -> NDArray[Any]:
        with path.open("rb") as file:
            values = scipy.io.loadmat(file, variable_names=[name])[name]
        return np.asarray(values.toarray() if hasattr(values, "toarray") else values)

    with path.open("rb") as file:
        listed = scipy.io.whosmat(file)
    return [
        Variable(
            name, shape, "real" if kind in _MATLAB_NUMBERS else kind, partial(load, name), True
        )
        for name, shape, kind in listed
    ]
