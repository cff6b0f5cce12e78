"""HDF5, which MATLAB's v7.3 and netCDF-4 are too. No link leads into another file."""

import math
import posixpath
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arrays import vocabulary
from ..._arrays.labels import Axis, as_labels
from ..options import ReadOptions
from ..variable import Variable, kind_of
from .matlab import NUMBERS, STACKED

_MAGIC = b"\x89HDF\r\n\x1a\n"
_MOST_ENTRIES, _MOST_HOPS = 100_000, 16
_FILTERS = {307: "bzip2", 32001: "blosc", 32004: "lz4", 32015: "zstd"}


def recognises(path: Path, head: bytes) -> bool:
    offset, size = 0, path.stat().st_size
    with path.open("rb") as file:
        while offset < size:  # a user block of any power of two may come first
            file.seek(offset)
            if file.read(len(_MAGIC)) == _MAGIC:
                return True
            offset = max(512, 2 * offset)
    return False


def variables(path: Path, options: ReadOptions) -> list[Variable]:
    import h5py

    found, first_names = [], dict[Any, str]()
    with h5py.File(path, "r") as file:
        for count, (name, item) in enumerate(_walk(file, "", ())):
            if count > _MOST_ENTRIES:
                raise ValueError(f"{path} passes the size limit of {_MOST_ENTRIES:,} entries")
            if isinstance(item, h5py.ExternalLink):
                found.append(Variable(name, (), "link to another file", list))
            elif described := _described(item):
                shape, kind, matlab, remark = described
                first = first_names.setdefault(item.id, name)
                load, axes = (partial(_with, path, read, item.name) for read in (_values, _axes))
                unit, alias_of = (
                    _text(item.attrs.get("units", "")),
                    first if first != name else None,
                )
                found.append(
                    Variable(name, shape, kind, load, matlab, remark, unit, axes, alias_of)
                )
    return found


def _walk(group: Any, prefix: str, above: tuple[Any, ...]) -> Iterator[tuple[str, Any]]:
    import h5py

    for name in group:
        item = None if name in ("#refs#", "#subsystem#") else _followed(group, name, _MOST_HOPS)
        if item is not None:
            yield prefix + name, item
        is_folder = isinstance(item, h5py.Group) and "MATLAB_sparse" not in item.attrs
        if is_folder and item not in (*above, group):
            yield from _walk(item, f"{prefix}{name}/", (*above, group))


def _followed(group: Any, name: str, hops: int) -> Any:
    """The item, the first external link on the way to it, or None if the way leads nowhere."""
    import h5py

    link = group.get(name, getlink=True)
    if isinstance(link, h5py.HardLink):
        return group[name]
    if not isinstance(link, h5py.SoftLink):
        return link
    item = group.file if hops else None
    for step in islice(filter(None, posixpath.join(group.name, link.path).split("/")), 64):
        if not isinstance(item, h5py.Group):
            return item if isinstance(item, h5py.ExternalLink) else None
        item = item if step == "." else _followed(item, step, hops - 1)
    return item


def _with(path: Path, read: Any, name: str) -> Any:
    import h5py

    with h5py.File(path, "r") as file:
        return read(file[name])


def _described(item: Any) -> tuple[tuple[int, ...], str, bool, str] | None:
    """The shape, the kind, whether MATLAB wrote it, and a remark."""
    import h5py

    if "MATLAB_sparse" in item.attrs:
        return (int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1), "real", True, ""
    if not isinstance(item, h5py.Dataset):
        return None
    matlab = "MATLAB_class" in item.attrs
    if parts := _referred(item):
        kinds = {(part.shape, _kind(part)) for part in parts if isinstance(part, h5py.Dataset)}
        if len(kinds) != 1 or not all(isinstance(part, h5py.Dataset) for part in parts):
            return (len(parts),), "cell array", True, ""
        shape, kind = kinds.pop()
        if len(parts) == 1:
            return shape[::-1], kind, True, ""
        return (len(parts), *shape[::-1]), kind, True, STACKED
    # MATLAB stores columns first, so h5py sees the axes reversed.
    return (item.shape or ())[:: -1 if matlab else 1], _kind(item), matlab, ""


def _referred(item: Any) -> list[Any]:
    """The cells of a cell array, or one field of each element of a struct array."""
    import h5py

    plain = not (item.is_virtual or item.external) and 0 < (item.size or 0) <= _MOST_ENTRIES
    if not plain or h5py.check_ref_dtype(item.dtype) is not h5py.Reference:
        return []
    return [item.file[reference] for reference in np.ravel(item[()]) if reference]


def _kind(dataset: Any) -> str:
    import h5py

    matlab_class = _text(dataset.attrs.get("MATLAB_class", "double"))
    if dataset.is_virtual or dataset.external:
        return "data kept in other files"
    if dataset.shape is None or dataset.attrs.get("MATLAB_empty", 0):
        return "nothing"
    properties = dataset.id.get_create_plist()
    for index in range(properties.get_nfilters()):
        code, _, _, name = properties.get_filter(index)
        if not h5py.h5z.filter_avail(code):
            name = _FILTERS.get(code) or _text(name) or code
            return f"data compressed with the filter {name}, which h5py lacks; save it with gzip"
    if dataset.dtype.names == ("real", "imag"):
        return "complex"
    if matlab_class in NUMBERS:
        return kind_of(dataset.dtype)
    return "MATLAB object" if "MATLAB_object_decode" in dataset.attrs else matlab_class


def _values(item: Any) -> NDArray[Any]:
    if "MATLAB_sparse" in item.attrs:
        return _sparse(item)
    if parts := _referred(item):
        stacked = np.stack([np.asarray(part[()]).T for part in parts])
        return stacked if len(parts) > 1 else stacked[0]
    values = np.asarray(item[()])
    return values.T if "MATLAB_class" in item.attrs else _unpacked(values, item.attrs)


def _unpacked(values: NDArray[Any], attributes: Any) -> NDArray[Any]:
    """By the CF conventions. A value that is marked as missing becomes NaN."""
    marks = [np.ravel(attributes[x]) for x in ("_FillValue", "missing_value") if x in attributes]
    missing = np.isin(values, np.concatenate(marks)) if marks else np.False_
    if values.dtype.kind == "i" and _text(attributes.get("_Unsigned", "")).lower() == "true":
        values = values.astype(f"u{values.itemsize}")
    if "scale_factor" in attributes or "add_offset" in attributes:
        scale, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
        values = values.astype(float) * np.ravel(scale)[0] + np.ravel(offset)[0]
    return np.where(missing, np.nan, values) if missing.any() else values


def _axes(item: Any) -> tuple[Axis, ...]:
    """From netCDF's dimensions and their coordinates, or from HDF5's dimension labels."""
    axes = []
    for size, dimension in zip(getattr(item, "shape", ()), getattr(item, "dims", ()), strict=True):
        name, labels = dimension.label, None
        for scale in dimension.values()[:1]:
            name = name or posixpath.basename(scale.name)
            empty = _text(scale.attrs.get("NAME", "")).startswith("This is a netCDF dimension but")
            if not empty and scale.shape == (size,) and not (scale.is_virtual or scale.external):
                labels = as_labels(map(_text, scale[()].tolist()))
        axes.append(Axis(name or None, vocabulary.axis(name), labels))
    return () if "MATLAB_class" in item.attrs else tuple(axes)


def _sparse(group: Any) -> NDArray[Any]:
    import scipy.sparse

    shape = (int(group.attrs["MATLAB_sparse"]), len(group["jc"]) - 1)
    if "data" not in group:
        return np.zeros(shape)
    parts = [group[name] for name in ("data", "ir", "jc")]
    if any(part.size > math.prod(shape) + 1 or _kind(part) != "real" for part in parts):
        raise ValueError("its sparse matrix is not a real one of the declared size")
    matrix = scipy.sparse.csc_array(tuple(part[()] for part in parts), shape)
    matrix.check_format()
    return np.asarray(matrix.toarray())


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
