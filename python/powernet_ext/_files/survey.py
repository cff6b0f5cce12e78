"""What a file holds."""

import math
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import datasets
from .containers import axes_in_file, list_variables, read_array, with_fields
from .options import ReadOptions, Unclear, naming
from .tables.column import Column
from .tables.table import Table
from .variable import Variable

_MOST_LINES, _MOST_VALUES = 40, 2**26


def contents(path: Path, options: ReadOptions) -> list[str]:
    """A line for each variable or column."""
    if datasets.is_data_set(path):
        plan = datasets.read_plan(path)
        return [f"a data set of {plan.networks:,} networks", str(plan.scenario), str(plan.system)]
    lines = []
    with naming(path), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the readings report them
        variables = with_fields(path, list_variables(path, options))
        for variable in variables[:_MOST_LINES]:
            try:
                lines += _described(path, variable, options)
            except ValueError as error:
                lines.append(f"{variable}: {error}")
    return lines + _more(len(variables), "variables")


def likeliest_table(path: Path, variable: Variable, options: ReadOptions) -> Table:
    try:
        return Table.of(path, variable, options)
    except Unclear as unclear:
        return Table.of(path, variable, replace(options, **unclear.likeliest))


def _described(path: Path, variable: Variable, options: ReadOptions) -> list[str]:
    if variable.kind == "table":
        table = likeliest_table(path, variable, options)
        head = f"{variable.name}: a table of {table.size:,} rows and {len(table.columns):,} columns"
        lines = [f"  {column}: {_summary(column)}" for column in table.columns[:_MOST_LINES]]
        return [head, *lines, *_more(len(table.columns), "columns")]
    if variable.kind != "real" or math.prod(variable.shape) > _MOST_VALUES:
        return [str(variable)]
    names = ", ".join(axis.name or "?" for axis in axes_in_file(path, variable) if axis.name)
    details = [_range(read_array(path, variable)), variable.unit, names and f"along {names}"]
    return [f"{variable}: {', '.join(filter(None, details))}"]


def _summary(column: Column) -> str:
    values, empty, text, *_ = column.numbers
    parts = [_range(values[~empty & ~text])] if (~empty & ~text).any() else []
    if text.any():
        example = next(cell for cell, is_text in zip(column.cells(), text, strict=True) if is_text)
        parts.append(f"{text.sum():,} of text, such as {example[:40]!r}")
    if column.is_whole or column.is_text:
        parts.append(f"{len(column.keys.labels):,} distinct")
    return ", ".join(parts + [f"{empty.sum():,} empty"] * bool(empty.any()))


def _range(values: NDArray[Any]) -> str:
    numbers = values[~np.isnan(values)]
    gaps = f"{values.size - numbers.size:,} NaN" if numbers.size < values.size else ""
    ends = (
        dict.fromkeys(f"{end:.6g}" for end in (numbers.min(), numbers.max()))
        if numbers.size
        else ()
    )
    return ", ".join(filter(None, [" to ".join(ends), gaps])) or "no values"


def _more(count: int, noun: str) -> list[str]:
    return [f"  and {count - _MOST_LINES:,} more {noun}"] if count > _MOST_LINES else []
