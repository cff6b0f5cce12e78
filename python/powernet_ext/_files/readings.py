"""The likely ways to read a file. Each is tried, and judged by what it yields."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import vocabulary
from .._arrays.vocabulary import OCCASIONS, Role
from .._solving import levels
from .._system import System
from . import datasets
from .axes import likely_axes
from .containers import axes_in_file, read_array
from .gains import GainFile, chosen_variable, read_gain_file
from .options import ReadOptions, Unclear, items
from .survey import likeliest_table
from .tables import links
from .tables.table import Table
from .units import likeliest_unit
from .variable import Variable

_MOST_SHOWN, _MOST_VARIABLES, _MOST_LAYOUTS, _MOST_ADVICE = 3, 4, 6, 12
_Options = dict[str, Any]


@dataclass
class Reading:
    options: _Options  # as the flags of `powernet solve`
    result: GainFile | None = None
    remarks: list[str] = field(default_factory=list)  # warnings, or why this does not read the file
    doubts: int = 0  # the remarks that speak against this reading


def likely_readings(path: Path, options: ReadOptions) -> list[Reading]:
    """Those with the fewest doubts, or else one that says why nothing reads the file."""
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            starts = _starts(path, options)
    except (ValueError, TypeError) as error:
        return [Reading({}, None, [str(error)])]
    found: list[Reading] = []
    failed = []
    for start in starts:
        reading = _following_advice(path, options, start)
        if reading.result is None:
            failed.append(reading)
        elif not any(_are_alike(reading, other) for other in found):
            found.append(_with_doubts_of_transposes(reading, found))
        if sum(not reading.doubts for reading in found) == _MOST_SHOWN:
            break
    fewest = min((reading.doubts for reading in found), default=0)
    return [reading for reading in found if reading.doubts == fewest][:_MOST_SHOWN] or failed[:1]


def _starts(path: Path, options: ReadOptions) -> list[_Options]:
    """Every variable's likeliest layout comes before any variable's second."""
    if datasets.is_data_set(path):
        return [{}]
    choices: list[_Options] = [{}]
    try:
        chosen_variable(path, options)
    except Unclear as unclear:
        choices = [unclear.likeliest, *unclear.others][:_MOST_VARIABLES]
    ranked: list[tuple[int, _Options]] = []
    for choice in choices:
        chosen = replace(options, **choice)
        try:
            layouts = _layouts(path, chosen_variable(path, chosen), chosen)
            ranked += enumerate(choice | layout for layout in islice(layouts, _MOST_LAYOUTS))
        except (ValueError, TypeError):
            ranked.append((0, choice))  # whose reading says what is wrong
    return [start for _, start in sorted(ranked, key=lambda pair: pair[0])]


def _layouts(path: Path, variable: Variable, options: ReadOptions) -> Iterator[_Options]:
    if variable.kind == "table":
        table = likeliest_table(path, variable, options)
        for layout in _layouts_of_table(table):
            yield layout | {"unit": _unit_of_table(table, layout)}
        return
    values, caption = read_array(path, variable), f"{variable.name} {variable.unit}"
    unit = likeliest_unit(values, caption)
    if any(axis.meaning for axis in axes_in_file(path, variable)) or not 2 <= values.ndim <= 4:
        yield {"unit": unit}
        return
    for axes in likely_axes(variable):
        yield {"axes": _with_own_gains_largest(axes, values, unit), "unit": unit}


def _layouts_of_table(table: Table) -> Iterator[_Options]:
    if lists := list(islice(links.likely_columns(table, table.columns), _MOST_SHOWN)):
        yield from ({"link_columns": columns} for columns in lists)
        return
    roles = [column.role for column in table.columns]
    series = [
        {"axes": "drop,bs,user", "drop_column": table.names.typed(column.place)}
        for column in table.columns[:8]
        if column.role in OCCASIONS and len(column.keys.labels) == table.size
    ][: not {Role.USER, Role.ONE_STATION} & set(roles)]
    if series and Role.ONE_USER in roles:
        yield from series
    elif vocabulary.link_end(table.columns[-1].name):
        yield {"axes": "tx,rx" if vocabulary.link_end(table.columns[-1].name) == "rx" else "rx,tx"}
    yield {}  # the reader's own advice
    yield from series
    if not {Role.USER, Role.STATION, Role.ONE_USER, Role.ONE_STATION} & set(roles):
        yield from (
            {"axes": axes} for axes in ("rx,tx", "user,bs", "bs,user")[: 1 if series else 3]
        )


def _unit_of_table(table: Table, layout: _Options) -> str:
    columns = [x for x in table.columns if not vocabulary.holds_no_gains(x.name)]
    columns = [x for x in columns if vocabulary.quantity(x.name)] or columns
    for part in items(layout.get("link_columns")):
        if part.startswith("gain="):
            columns = [table.column("--link-columns", part.removeprefix("gain="))]
    columns = [x for x in columns if not x.is_whole] or columns or table.columns
    values = np.concatenate([column.numbers.values for column in columns])
    return likeliest_unit(values, table.caption(columns[-1]))


def _with_own_gains_largest(text: str, values: NDArray[Any], unit: str) -> str:
    """The shape cannot tell bs from cell. A user's own gain is the best along bs."""
    axes = text.split(",")
    if "cell" in axes and values.size:
        a, b = axes.index("bs"), axes.index("cell")
        level = np.nan_to_num(values, nan=0.0) * (-1.0 if "loss" in unit else 1.0)
        own = np.diagonal(level, 0, a, b)
        wins = [
            (own == np.moveaxis(level, (along, other), (0, -1)).max(0)).sum()
            for along, other in ((a, b), (b, a))
        ]
        if wins[1] > wins[0]:
            axes[a], axes[b] = "cell", "bs"
    return ",".join(axes)


def _following_advice(path: Path, options: ReadOptions, start: _Options) -> Reading:
    reading = Reading(dict(start))
    for _ in range(_MOST_ADVICE):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            try:
                tried = replace(options, **reading.options)
                reading.result = read_gain_file(str(path), tried, System())
            except Unclear as unclear:
                reading.remarks = [str(unclear)]
                reading.options |= unclear.likeliest
                continue
            except (ValueError, TypeError) as error:
                reading.remarks = [str(error)]
                return reading
        reading.remarks = list(dict.fromkeys(str(warning.message) for warning in caught))
        _judge_levels(reading, reading.result)
        break
    return reading


def _judge_levels(reading: Reading, result: GainFile) -> None:
    """Gains may be over the noise only where nothing else explains why they are so large."""
    own, options, system = result.own_gains, reading.options, System()
    limit_mw = float(system.max_power_mw)
    plain = options.get("unit") in ("linear", "db") and "reference_dbm" not in options
    large = own.any() and levels.could_be_over_noise(float(np.median(own[own > 0])), limit_mw)
    if plain and large and not result.doubts:
        options["noise_dbm"] = 0.0
    of_levels = levels.doubts_of_own(own, options.get("noise_dbm", system.noise_dbm), limit_mw)
    reading.remarks += of_levels
    reading.doubts = len(result.doubts) + len(of_levels)


def _with_doubts_of_transposes(reading: Reading, earlier: list[Reading]) -> Reading:
    """Columns that are no stations are no users either, though nothing would show it."""
    for other in earlier:
        turned, first = reading.result, other.result
        if turned and first and (turned.name, turned.axes) == (first.name, first.axes[::-1]):
            reading.remarks += [f"read the other way round, {doubt}" for doubt in first.doubts]
            reading.doubts += len(first.doubts)
    return reading


def _are_alike(one: Reading, other: Reading) -> bool:
    """Flags that a reading overrules do not set it apart."""
    results = [(x.result.name, x.result.axes, x.result.labels) for x in (one, other) if x.result]
    return results[0] == results[1] and one.options.get("link_columns") == other.options.get(
        "link_columns"
    )
