"""A side file's table: a value for each user, with or without labels."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arrays import vocabulary
from ..._arrays.labels import Axis, counted
from ..._arrays.vocabulary import ENTITIES, Role
from ..cells import TRUTHS
from ..variable import Rows
from .column import Column
from .stacking import keys_of
from .table import Table, rows_of


def read(
    table: Table,
    users: Axis | None,
    named: str | None,
    suits: Callable[[str], bool],
    may_be_text: bool,
) -> tuple[NDArray[Any], tuple[Axis, ...], str]:
    """The values `[row, column]`, their axes and their caption.

    `users` is that axis of flat gains. `named` chooses a column, as does a name that `suits`.
    """
    known = set(() if users is None else users.labels or ())
    chosen = None if named is None else table.column(f"{table.where}:{named}", named)
    across = chosen is None and sum(name in known for name in table.names.names) > 1
    label = _label_column(table, known, users, chosen, only_first=across or users is None)
    columns = _value_columns(table, label)
    if chosen is not None:
        columns = [chosen]
    elif users is not None and not across and table.size > 1 and table.has_header:
        columns = _the_one(table, columns, suits, may_be_text, len(known))
    if not columns:
        raise ValueError(f"{table.where} has no column of values")

    if may_be_text and any(column.numbers.text.any() for column in columns):
        values: NDArray[Any] = np.array([list(column.cells()) for column in columns]).T
    else:
        values = _numbers(table, columns)
    names = tuple(table.names.names[column.place] for column in columns)
    telling = len(columns) > 1 and all(names) and (users is not None or _are_numbered(names))
    along = Axis(labels=names, numbered=names == counted(len(names))) if telling else Axis()
    captions = [table.caption(column) for column in columns]
    if label is not None and table.size == 1:
        captions.append(table.cell(0, label))
    caption = next(filter(vocabulary.unit, captions), captions[0])
    down = _axis(table, label) if users is not None or _is_numbered(label) else Axis()
    if users is not None and len(columns) > 1 and not known & set(down.labels or ()):
        down = Axis()  # these rows are drops, or the one row's name
    return np.asarray(values), (down, along), caption


def read_links(table: Table, users: Axis) -> tuple[NDArray[Any], tuple[Axis, ...], str]:
    """The same for a row for each user, and a column for each station."""
    label = _label_column(table, set(users.labels or ()), None, None, only_first=False)
    if not (columns := _value_columns(table, label)):
        raise ValueError(f"{table.where} has no column of values")
    names = tuple(table.names.names[column.place] for column in columns)
    along = Axis(labels=names, numbered=names == counted(len(names))) if all(names) else Axis()
    return _numbers(table, columns), (_axis(table, label), along), ""


def truths_as_digits(rows: Rows) -> Rows:
    """pandas and spreadsheets write a mask in words."""
    digits = {word: str(int(truth)) for word, truth in TRUTHS.items()}
    for item in rows:
        for cells in rows_of(item):
            yield [digits.get(cell.strip().lower(), cell) for cell in cells]


def _value_columns(table: Table, label: Column | None) -> list[Column]:
    columns = [x for x in table.columns if x is not label and x.role is not Role.NOTE]
    return [x for x in columns if not table.is_of_units(x) and not (x.is_empty and x.role)]


def _numbers(table: Table, columns: list[Column]) -> NDArray[Any]:
    values = np.ma.getdata(table.values(columns, marks_no_path=False))
    if (gaps := np.isnan(values)).any():
        row, place = np.argwhere(gaps)[0]
        raise ValueError(
            f"{table.place(row, columns[place])} has no value, but every user needs one"
        )
    return np.asarray(values)


def _label_column(
    table: Table, known: set[str], users: Axis | None, chosen: Column | None, only_first: bool
) -> Column | None:
    free = [column for column in table.columns[:64] if column is not chosen and not column.is_empty]
    if len(table.columns) < 2 or not free:
        return None
    first = table.columns[0]
    unnamed = not first.name and table.has_header
    # Two bare columns for more than two users are labels and values, unless both are quantities.
    pair = users is not None and len(table.columns) == 2 and len(known) > 2 and table.size > 1
    pair = pair and not vocabulary.is_bound(first.name)
    by_name = [x for x in free if x.role in (Role.USER, Role.IDENTITY) or x.is_text]
    by_name += [first] * (
        first in free and (unnamed or pair or (first.role in ENTITIES and not pair))
    )
    by_name += [x for x in free if len(known) > 2 and set(x.keys.labels) == known]
    by_name = [column for column in by_name if column.role is not Role.NOTE]
    if only_first:
        return first if first in by_name else None
    return max(
        by_name,
        key=lambda x: (len(known & set(x.keys.labels)), x.role is Role.USER, x is first),
        default=None,
    )


def _the_one(
    table: Table, columns: list[Column], suits: Callable[[str], bool], may_be_text: bool, users: int
) -> list[Column]:
    fitting = [column for column in columns if suits(column.name)]
    columns = [column for column in columns if may_be_text or not column.is_text] or columns
    if len(fitting) == 1 or len(columns) < 2:
        return fitting[:1] or columns
    if (
        len(columns) == users
        and not fitting
        and not any(map(vocabulary.holds_no_gains, table.names.names[1:]))
    ):
        return columns  # a row for each drop
    raise ValueError(
        f"{table.where} has several columns of values, {vocabulary.listed([*map(str, columns)])}; "
        f"name one, as in {table.where}:{table.names.typed((fitting or columns)[0].place)}"
    )


def _axis(table: Table, label: Column | None) -> Axis:
    if label is None:
        return Axis()
    distinct, codes = keys_of(table, label)
    labels = tuple(distinct[code] for code in codes.tolist())
    # pandas and R number the rows under no name.
    unnamed = not label.name or "unnamed" in vocabulary.words(label.name)
    counts = labels in (counted(len(labels)), counted(len(labels), 1))
    return Axis(labels=labels, numbered=counts and unnamed and table.has_header)


def _is_numbered(label: Column | None) -> bool:
    return label is not None and _are_numbered(label.keys.labels)


def _are_numbered(names: tuple[str, ...]) -> bool:
    return all(any(map(str.isdigit, name)) for name in names)
