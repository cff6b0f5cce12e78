"""Writing .mat files that behave in MATLAB's and Octave's arithmetic and text."""

import struct
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

# From the MAT-file format's tables of data types and of array classes.
_INT8, _INT32, _UINT32, _MATRIX, _UTF16, _UTF32 = 1, 5, 6, 14, 17, 18
_CELL, _CHAR = 1, 4


def write_mat(path: Path, fields: dict[str, NDArray[Any]]) -> None:
    """Integers become doubles, or 1 - n/200 would be rounded. Labels become a cell array."""
    import scipy.io

    fields = {name: x.astype(float) if x.dtype.kind in "iu" else x for name, x in fields.items()}
    if any(value.nbytes >= 2**31 for value in fields.values()):
        raise ValueError("a .mat file holds arrays of under 2 GiB; write .npz instead")
    with path.open("wb") as file:
        for name, value in fields.items():  # SciPy writes the header only at the start
            if name.endswith("label"):
                file.write(_array(_CELL, (len(value), 1), name, map(_text, value.tolist())))
            else:
                scipy.io.savemat(file, {name: value}, oned_as="column")


def _text(text: str) -> bytes:
    """SciPy writes UTF-8, of which Octave reads only as many bytes as there are letters."""
    wide = max(text, default="") > "\uffff"
    encoding = ("utf-32" if wide else "utf-16") + ("-le" if np.little_endian else "-be")
    letters = _element(_UTF32 if wide else _UTF16, text.encode(encoding, "replace"))
    return _array(_CHAR, (1, len(text)), "", [letters])


def _array(kind: int, shape: tuple[int, int], name: str, parts: Iterable[bytes]) -> bytes:
    head = _element(_UINT32, struct.pack("=II", kind, 0)) + _element(
        _INT32, struct.pack("=ii", *shape)
    )
    return _element(_MATRIX, head + _element(_INT8, name.encode()) + b"".join(parts))


def _element(kind: int, data: bytes) -> bytes:
    return struct.pack("=II", kind, len(data)) + data + bytes(-len(data) % 8)
