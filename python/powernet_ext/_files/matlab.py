"""MATLAB files up to v7, and HDF5, which v7.3 is."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .variable import Variable, kind_of

_NUMBERS = {"double", "single", "sparse"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
_CHEAP_VALUES = 2**16


def classic_variables(path: Path) -> list[Variable]:
    import scipy.io

    def load(name: str) -> NDArray[Any]:
        with path.open("rb") as file:
            values = scipy.io.loadmat(file, variable_names=[name])[name]
        return np.asarray(values.toarray() if hasattr(values, "toarray") else values)

    def kind(name: str, shape: tuple[int, ...], matlab_class: str) -> str:
        if matlab_class not in _NUMBERS:
            return matlab_class
        # SciPy's listing calls complex arrays, such as positions, double.
        return kind_of(load(name).dtype) if 1 < math.prod(shape) <= _CHEAP_VALUES else "real"

    with path.open("rb") as file:
        listed = scipy.io.whosmat(file)
    return [
        Variable(name, shape, kind(name, shape, matlab_class), partial(load, name), True)
        for name, shape, matlab_class in listed
    ]


def hdf5_variables(path: Path) -> list[Variable]:
    import h5py

    def load(name: str, from_matlab: bool) -> NDArray[Any]:
        with h5py.File(path, "r") as file:
            item = file[name]
            if isinstance(item, h5py.Group):
                return _sparse(item)
            return np.asarray(item[()]).T if from_matlab else np.asarray(item[()])

    def visit(name: str, item: Any) -> None:
        matlab_class = item.attrs.get("MATLAB_class")
        if name.startswith(("#refs#", "#subsystem#")):
            return
        shape: tuple[int, ...]
        if "MATLAB_sparse" in item.attrs:
            shape, kind = (int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1), "real"
        elif isinstance(item, h5py.Dataset):
            shape, kind = item.shape or (), _dataset_kind(item)
            # MATLAB stores columns first, so h5py sees the axes reversed.
            shape = shape if matlab_class is None else shape[::-1]
        else:
            return
        matlab = matlab_class is not None
        variables.append(Variable(name, shape, kind, partial(load, name, matlab), matlab))

    variables: list[Variable] = []
    with h5py.File(path, "r") as file:
        file.visititems(visit)  # which follows no link into another file
    return variables


def _dataset_kind(dataset: Any) -> str:
    matlab_class = dataset.attrs.get("MATLAB_class", "double")
    matlab_class = matlab_class.decode() if isinstance(matlab_class, bytes) else str(matlab_class)
    if dataset.is_virtual or dataset.external:
        return "data kept in other files"
    if dataset.shape is None or dataset.attrs.get("MATLAB_empty", 0):
        return "nothing"
    if dataset.dtype.names == ("real", "imag"):
        return "complex"
    return kind_of(dataset.dtype) if matlab_class in _NUMBERS else matlab_class


def _sparse(group: Any) -> NDArray[Any]:
    import scipy.sparse

    shape = (int(group.attrs["MATLAB_sparse"]), len(group["jc"]) - 1)
    if "data" not in group:
        return np.zeros(shape)
    parts = [group[name] for name in ("data", "ir", "jc")]
    if any(part.size > math.prod(shape) + 1 or _dataset_kind(part) != "real" for part in parts):
        raise ValueError("its sparse matrix is not a real one of the declared size")
    matrix = scipy.sparse.csc_array(tuple(part[()] for part in parts), shape)
    matrix.check_format()
    return np.asarray(matrix.toarray())
