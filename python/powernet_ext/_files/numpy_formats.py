""".npy and .npz files, without ever unpickling."""

import math
import zipfile
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .variable import Variable, kind_of


def _npy_header(file: IO[bytes], size_bytes: int) -> tuple[tuple[int, ...], str]:
    npy = np.lib.format
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    if not dtype.hasobject and file.tell() + math.prod(shape) * dtype.itemsize > size_bytes:
        raise ValueError(f"it declares shape {shape} of {dtype} but holds {size_bytes:,} bytes")
    return shape, kind_of(dtype)


def npy_variables(path: Path) -> list[Variable]:
    with path.open("rb") as file:
        header = _npy_header(file, path.stat().st_size)
    return [Variable(path.stem, *header, partial(np.load, path, allow_pickle=False))]


def npz_variables(path: Path) -> list[Variable]:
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
