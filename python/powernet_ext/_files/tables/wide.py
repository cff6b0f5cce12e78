"""Tables with a row for each user and a column for each station, or the reverse."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arrays import vocabulary
from ..._arrays.labels import first_repeated
from ..._arrays.vocabulary import Role
from .. import matrix
from ..cells import parse
from ..options import REMEDY, ReadOptions, Unclear
from ..variable import Stored
from . import drops, links
from .column import Column
from .roles import Roles
from .stacking import keys_of, scattered
from .table import Table


def read(table: Table, name: str, axes: tuple[str, ...] | None, options: ReadOptions) -> Stored:
    roles = Roles(table, options)
    if roles.drop is None and len(roles.chosen) < 2:
        links.refuse_if_links(table, roles.usable)
    plane = [axis for axis in axes or () if axis != "drop"]
    if axes is None or sorted(plane) != ["bs", "user"]:
        raise _no_axes(table, roles.usable)
    rows_are, columns_are = plane
    label = roles.label_column(Role.USER if rows_are == "user" else Role.STATION)
    rows = roles.rows(label)
    columns, left_out = roles.gain_columns(label, rows, stations=columns_are == "bs")
    values = table.values(columns)[rows]

    labels = {columns_are: named} if (named := _column_labels(table, columns)) else {}
    if label is not None:
        _refuse_titles(table)
        distinct, codes = label.keys
        each = np.array(distinct, object)[codes[rows]]
        matrix.check_rows(table.where, values, each, rows_are == "bs", options)
        labels[rows_are] = tuple(keys_of(table, label, rows).labels)
    _check_orientation(table, labels, axes)
    offsets, shape = drops.places_of_rows(table, roles, label, rows, len(columns), axes)
    matrix.warn_of_left_out(table.where, table.names, left_out, options)

    def arrange(gains: NDArray[Any]) -> NDArray[Any]:
        gains = scattered(offsets, shape, gains)
        return gains if rows_are == "user" else np.swapaxes(gains, -1, -2)

    return Stored(
        name,
        values,
        lambda index: table.place(rows[index[0]], columns[index[1]]),
        ("drop", rows_are, columns_are)[2 - len(shape) :],
        (*shape, len(columns)),
        arrange,
        _common_caption(table, columns),
        labels,
        () if label is None else (f"{rows_are} labels from {label}",),
    )


def _no_axes(table: Table, columns: list[Column]) -> Unclear:
    roles = [column.role for column in columns]
    if Role.USER in roles or Role.ONE_STATION in roles:
        transposed = False
    else:
        transposed = (
            Role.ONE_USER in roles or roles[0] is Role.STATION or table.size < len(roles) - 1
        )
    likeliest, other = ("bs,user", "user,bs") if transposed else ("user,bs", "bs,user")
    return Unclear(
        f"{table.where} is a table; say what its rows and columns are with {REMEDY} or "
        f"--axes {other}",
        axes=likeliest,
    )


def _column_labels(table: Table, columns: list[Column]) -> tuple[str, ...] | None:
    labels = tuple(table.names.names[column.place] for column in columns)
    if not all(labels) or (len(labels) > 1 and len(set(labels)) == 1):
        return None
    if (repeated := first_repeated(labels)) is not None:
        raise ValueError(f"{table.where} has two columns named {repeated!r}; rename one")
    return labels


def _refuse_titles(table: Table) -> None:
    for line, cells in table.titles:
        if len(cells) >= len(table.columns) or any(map(parse, cells[1:])):
            raise ValueError(
                f"{table.where}, line {line} could be a title or an incomplete row; delete it, or "
                "add a header"
            )


def _check_orientation(
    table: Table, labels: dict[str, tuple[str, ...]], axes: tuple[str, ...]
) -> None:
    user, station = (labels.get(axis, [""])[0] for axis in ("user", "bs"))
    if (vocabulary.role(user), vocabulary.role(station)) == (Role.ONE_STATION, Role.ONE_USER):
        raise Unclear(
            f"{table.where} would have a user {user!r} and a station {station!r}; use {REMEDY}",
            axes=",".join({"user": "bs", "bs": "user"}.get(axis, axis) for axis in axes),
        )


def _common_caption(table: Table, columns: list[Column]) -> str:
    captions = [table.caption(column) for column in columns]
    units = {vocabulary.unit(caption): caption for caption in reversed(captions)}
    # A W is as likely to be west.
    said = [caption for unit, caption in units.items() if unit not in (None, "w")]
    if len(said) > 1:
        raise ValueError(f"{table.where} mixes units: {' and '.join(map(repr, said))}")
    return said[0] if said else next(filter(vocabulary.quantity, captions), "")
