"""Telling file formats apart, and reading from any of them within the size limits."""

import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from . import matlab, numpy_formats
from .table import TextOptions, table_variable
from .variable import Variable

MOST_VALUES = 2**31
_BEST_DEFLATE_RATIO = 1032
_HDF5_MAGIC, _HDF5_OFFSETS = b"\x89HDF\r\n\x1a\n", (0, 512, 1024, 2048)
_OCTAVE_STARTS = (b"# Created by Octave", b"# name:", b"Octave-1-")


def list_variables(path: Path, text: TextOptions | None = None) -> list[Variable]:
    """Every array in a file. The content decides the format, and the name only where it cannot."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder; name a file, such as one shard of a data set")
    with path.open("rb") as file:
        head = file.read(4096)
    if not head:
        raise ValueError(f"{path} is empty")
    if head.startswith(_OCTAVE_STARTS) or b"\x00# Created by Octave" in head:
        raise ValueError(f"{path} is in Octave's own format; save it again with -v7")
    suffix = path.suffix.lower()
    with _reading(path):
        if head.startswith(b"\x93NUMPY"):
            return numpy_formats.npy_variables(path)
        if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return numpy_formats.npz_variables(path)
        if any(head.startswith(_HDF5_MAGIC, offset) for offset in _HDF5_OFFSETS):
            return matlab.hdf5_variables(path)
        if head[124:128] in (b"\0\1IM", b"\1\0MI") or suffix == ".mat":
            return matlab.classic_variables(path)
    if suffix in (".npy", ".npz", ".h5", ".hdf5"):
        raise ValueError(f"{path} does not begin like a {suffix} file; it may be damaged")
    return [table_variable(path, text or TextOptions())]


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


def choose_variable(
    path: Path, variables: list[Variable], name: str | None, usual_name: str, ranks: tuple[int, ...]
) -> Variable:
    """The named variable, or the only one that could be meant."""
    listing = "; ".join(map(str, variables)) or "no arrays; save a spreadsheet as CSV"
    for variable in variables:
        if variable.name == (usual_name if name is None else name.lstrip("/")):
            return variable
    if name is not None:
        raise ValueError(f"{path} has no variable {name!r}. It holds: {listing}")
    if len(variables) == 1:
        return variables[0]
    arrays = [v for v in variables if v.kind == "real" and math.prod(v.shape) > 1]
    candidates = [v for v in arrays if len(v.shape) in ranks] or arrays
    if not candidates:
        raise ValueError(f"{path} has no array of real numbers. It holds: {listing}")
    if len(candidates) > 1:
        remedy = "choose one with --var" if usual_name == "gains" else f"name one {usual_name}"
        raise ValueError(
            f"{path} has several arrays that could be {usual_name}; {remedy}: "
            + "; ".join(map(str, candidates))
        )
    return candidates[0]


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
