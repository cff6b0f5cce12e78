"""What a file holds, and a guess at the options that would read it."""

import math
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import vocabulary
from .._flat import FlatGains
from .._system import System
from . import datasets
from .axes import likeliest_axes
from .containers import axes_in_file, list_variables, read_array, with_fields
from .gains import GainFile, chosen_variable, read_gain_file
from .options import ReadOptions, Unclear, items, naming
from .tables.column import Column
from .tables.table import Table
from .units import likeliest_unit
from .variable import Variable

_MOST_LINES, _MOST_VALUES, _MOST_GUESSES = 40, 2**26, 12


@dataclass
class Guess:
    options: dict[str, Any] = field(default_factory=dict)
    result: GainFile | None = None
    remarks: list[str] = field(default_factory=list)  # warnings, or why nothing reads the file


def contents(path: Path, options: ReadOptions) -> list[str]:
    """A line for each variable or column."""
    if datasets.is_data_set(path):
        plan = datasets.read_plan(path)
        return [f"a data set of {plan.networks:,} networks", str(plan.scenario), str(plan.system)]
    lines = []
    with naming(path), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the guess reports them
        variables = with_fields(path, list_variables(path, options))
        for variable in variables[:_MOST_LINES]:
            try:
                lines += _described(path, variable, options)
            except ValueError as error:
                lines.append(f"{variable}: {error}")
    return lines + _more(len(variables), "variables")


def guess(path: Path, options: ReadOptions) -> Guess:
    """Reads the file, following each error's likeliest advice."""
    found, looked = Guess(), datasets.is_data_set(path)
    for _ in range(_MOST_GUESSES):
        tried = replace(options, **found.options)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                if not looked:
                    found.options |= _by_appearance(path, tried)
                    looked, tried = True, replace(options, **found.options)
                found.result = read_gain_file(str(path), tried, System())
            except Unclear as unclear:
                found.remarks = [str(unclear)]
                found.options |= unclear.likeliest
                looked &= "link_columns" not in unclear.likeliest
                continue
            except (ValueError, TypeError) as error:
                found.remarks = [str(error)]
                return found
        found.remarks = list(dict.fromkeys(str(warning.message) for warning in caught))
        gains = found.result.gains
        best = gains.gains.max(-1) if isinstance(gains, FlatGains) else gains.max(-3)
        if best.any() and np.median(best[best > 0]) > 1e-4:
            found.options["noise_dbm"] = 0.0
        break
    return found


def _by_appearance(path: Path, options: ReadOptions) -> dict[str, Any]:
    variable = chosen_variable(path, options)
    guessed: dict[str, Any] = {}
    if variable.kind == "table":
        table = Table.of(path, variable, options)
        columns = [x for x in table.columns if not vocabulary.holds_no_gains(x.name)]
        for part in items(options.link_columns):
            if part.startswith("gain="):
                columns = [table.column("--link-columns", part.removeprefix("gain="))]
        columns = [x for x in columns if not x.is_whole] or columns or table.columns
        values = np.concatenate([column.numbers.values for column in columns])
        caption = table.caption(columns[-1])
    else:
        values, caption = read_array(path, variable), f"{variable.name} {variable.unit}"
        named = any(axis.meaning for axis in axes_in_file(path, variable))
        if options.axes is None and not named and 2 <= values.ndim <= 4:
            guessed["axes"] = _likeliest_axes(variable, values, caption)
    return guessed | {"unit": likeliest_unit(values, caption)}


def _likeliest_axes(variable: Variable, values: NDArray[Any], caption: str) -> str:
    """The shape cannot tell bs from cell. A user's own gain is the best along bs."""
    axes = likeliest_axes(variable).split(",")
    if "cell" in axes and values.size:
        a, b = axes.index("bs"), axes.index("cell")
        level = np.nan_to_num(values, nan=0.0) * (
            -1.0 if "loss" in likeliest_unit(values, caption) else 1.0
        )
        own = np.diagonal(level, 0, a, b)
        wins = [
            (own == np.moveaxis(level, (along, other), (0, -1)).max(0)).sum()
            for along, other in ((a, b), (b, a))
        ]
        if wins[1] > wins[0]:
            axes[a], axes[b] = "cell", "bs"
    return ",".join(axes)


def _described(path: Path, variable: Variable, options: ReadOptions) -> list[str]:
    if variable.kind == "table":
        try:
            table = Table.of(path, variable, options)
        except Unclear as unclear:
            table = Table.of(path, variable, replace(options, **unclear.likeliest))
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
