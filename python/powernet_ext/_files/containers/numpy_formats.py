""".npy and .npz files, without ever unpickling."""

import math
import zipfile
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..options import ReadOptions
from ..variable import Variable, kind_of

_NPY = b"\x93NUMPY"


def recognises(path: Path, head: bytes) -> bool:
    return head.startswith((_NPY, b"PK\x03\x04", b"PK\x05\x06"))


def variables(path: Path, options: ReadOptions) -> list[Variable]:
    with path.open("rb") as file:
        if file.read(len(_NPY)) == _NPY:
            file.seek(0)
            header = _header(file, path.stat().st_size)
            return [Variable(path.stem, *header, partial(np.load, path, allow_pickle=False))]
    found = {}
    with zipfile.ZipFile(path) as archive:
        for info in archive.infolist():
            if info.filename.endswith(".npy"):
                with archive.open(info) as member:
                    header = _header(member, info.file_size)
                name = info.filename[:-4]
                found[name] = Variable(name, *header, partial(_member, path, info.filename))
    if not found:
        raise ValueError(f"{path} is a zip archive without NumPy arrays; unpack it first")
    if found.keys() >= {"format", "shape", "data"} and found["shape"].shape == (2,):
        shape = tuple(map(int, found["shape"].load()))
        return [Variable(path.stem, shape, found["data"].kind, partial(_sparse, path))]
    return list(found.values())


def _header(file: IO[bytes], size_bytes: int) -> tuple[tuple[int, ...], str]:
    npy = np.lib.format
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    if not dtype.hasobject and file.tell() + math.prod(shape) * dtype.itemsize > size_bytes:
        raise ValueError(f"it declares shape {shape} of {dtype} but holds {size_bytes:,} bytes")
    return shape, kind_of(dtype)


def _member(path: Path, name: str) -> NDArray[Any]:
    with zipfile.ZipFile(path) as archive, archive.open(name) as file:
        return np.lib.format.read_array(file, allow_pickle=False)


def _sparse(path: Path) -> NDArray[Any]:
    import scipy.sparse

    matrix = scipy.sparse.load_npz(path)
    if hasattr(matrix, "check_format"):  # or a bad index would write out of bounds
        matrix.check_format()
    return np.asarray(matrix.toarray())
