"""Gains that a file holds as one array."""

from functools import partial
from pathlib import Path

import numpy as np

from .. import _native
from . import matrix
from .axes import axes_of, in_standard_order, sizes_of
from .containers import axes_in_file, read_array, require_real
from .names import Names
from .options import ReadOptions, flags, items
from .variable import Stored, Variable


def read(
    path: Path, variable: Variable, given: tuple[str, ...] | None, options: ReadOptions
) -> Stored:
    require_real(path, variable)
    for flag in ("link_columns", "drop_column"):
        if vars(options)[flag] is not None:
            raise ValueError(f"{flags(**{flag: True})} is for tables, and {variable} is an array")
    named = axes_in_file(path, variable)
    axes = axes_of(variable, given, named)
    sizes = sizes_of(variable.shape, axes)
    _native.check_size(sizes["bs"], sizes["user"] if "cell" in sizes else 1)
    values = read_array(path, variable)
    labels = {x: axis.labels for x, axis in zip(axes, named, strict=False) if axis.labels}
    labels = {axis: x for axis, x in labels.items() if axes.count(axis) == 1}

    places = None
    is_matrix, chooses = values.ndim == len(axes) == 2, options.columns or options.ignore_columns
    if chooses and not is_matrix:
        raise ValueError(f"columns can be chosen in a table or a matrix, and not in {variable}")
    judged = is_matrix and axes[1] == "bs" and not options.columns and "bs" not in labels
    if values.size and (chooses or judged):
        names = Names([""] * values.shape[1])
        ignored = set(names.all_of("--ignore-columns", items(options.ignore_columns)))
        chosen = names.all_of("--columns", items(options.columns)) or range(values.shape[1])
        places = [place for place in chosen if place not in ignored]
        if not places:
            raise ValueError("the flags leave no column of gains")
        if chooses:
            values, _ = values[:, places], labels.pop(axes[1], None)
        if judged:
            matrix.stray_columns(f"{variable.name} in {path}", values, names, places, True, options)

    def place(index: list[int]) -> str:
        return f"{path}: {variable.name}{index if places is None else [index[0], places[index[1]]]}"

    caption = variable.name if variable.name != path.stem else ""
    return Stored(
        variable.name,
        np.asarray(values),
        place,
        axes,
        values.shape,
        partial(in_standard_order, axes),
        f"{caption} {variable.unit}".strip(),
        labels,
    )
