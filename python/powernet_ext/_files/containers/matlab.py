"""MATLAB files up to v7."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..options import ReadOptions
from ..variable import Variable, kind_of

NUMBERS = {"double", "single", "sparse"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
STACKED = " (a cell array or struct array, stacked along a new first axis)"
_CHEAP_VALUES = 2**16


def recognises(path: Path, head: bytes) -> bool:
    # v4 has no mark, and `save -ascii` writes text under the same suffix.
    binary = b"\0" in head or b"MATLAB".startswith(head[:6])
    return head[124:128] in (b"\0\1IM", b"\1\0MI") or (path.suffix.lower() == ".mat" and binary)


def variables(path: Path, options: ReadOptions) -> list[Variable]:
    def load(name: str) -> Any:
        import scipy.io

        with path.open("rb") as file:
            return scipy.io.loadmat(file, variable_names=[name])[name]

    def described(name: str, shape: tuple[int, ...], matlab_class: str) -> Variable:
        if matlab_class in ("struct", "cell"):
            return Variable(name, shape, "struct", lambda: _members(name, [load(name)]), True)
        kind = "real" if matlab_class in NUMBERS else matlab_class
        if kind == "real" and 1 < math.prod(shape) <= _CHEAP_VALUES:
            kind = kind_of(load(name).dtype)  # SciPy's listing calls complex arrays double
        return Variable(name, shape, kind, lambda: _dense(load(name)), True)

    return [described(*x) for x in _listing(path) if x[0] != "__function_workspace__"]


def _listing(path: Path) -> list[tuple[str, tuple[int, ...], str]]:
    from scipy.io import matlab

    with path.open("rb") as file:
        try:
            return list(matlab.whosmat(file))
        except TypeError:  # it stumbles on a string, a table or any other object
            parts = matlab.varmats_from_mat(file)
    listing = []
    for _, part in parts:
        try:
            listing += matlab.whosmat(part)
        except TypeError:
            listing.append(("(unnamed)", (), "MATLAB object"))
    return listing


def _members(name: str, values: list[Any]) -> list[Variable]:
    """The arrays in `values`, which are one item, or the like parts of several."""
    first = values[0]
    dtypes: set[Any] = {getattr(value, "dtype", None) for value in values}
    if all(type(x) is np.ndarray for x in values) and len(dtypes) == 1 and first.dtype.hasobject:
        if len(values) > 1 and any(value.size != 1 for value in values):
            return [Variable(name, (len(values),), "cell array", list)]
        # MATLAB counts cells down the columns.
        elements = [element for value in values for element in value.ravel("F")]
        if not elements:
            return []
        if first.dtype.names is None:
            return _members(name, elements)
        return [
            member
            for field in first.dtype.names
            for member in _members(f"{name}.{field}", [element[field] for element in elements])
        ]
    if None in dtypes or any(dtype.hasobject for dtype in dtypes):
        return [Variable(name, (), "MATLAB object", list)]
    kinds = {kind_of(dtype) for dtype in dtypes}
    if len(values) == 1:
        return [Variable(name, first.shape, kinds.pop(), partial(_dense, first), True)]
    if kinds == {"text"}:
        texts = np.array(["".join(value.ravel()) for value in values])
        return [Variable(name, texts.shape, "text", lambda: texts, True)]
    if len({value.shape for value in values}) > 1 or not kinds <= {"real", "complex"}:
        return [Variable(name, (len(values),), "cell array", list)]
    shape, kind = (len(values), *first.shape), "complex" if "complex" in kinds else "real"
    return [Variable(name, shape, kind, lambda: np.stack([*map(_dense, values)]), True, STACKED)]


def _dense(values: Any) -> NDArray[Any]:
    return np.asarray(values.toarray() if hasattr(values, "toarray") else values)
