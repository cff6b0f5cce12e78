"""A table as named columns, from the rows of a text file or a sheet."""

import csv
import re
from collections.abc import Sequence
from itertools import chain, groupby, islice
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from ..._arrays import vocabulary
from ..cells import is_text, parse
from ..names import Names
from ..options import REMEDY, ReadOptions, Unclear
from ..variable import Block, Rows, Variable
from . import packed
from .column import JOINT, Column, Piece
from .top import COMMENT_MARKS, Known, Row, find_top, is_comment

_TOP_ROWS, _BATCH_CELLS = 60, 2**14
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})?")


class Table:
    """`known` is as for `find_top`."""

    def __init__(
        self, where: str, rows: Rows, options: ReadOptions, known: Known | None = None
    ) -> None:
        if options.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', got {options.decimal!r}")
        self.where, self._decimal = where, options.decimal
        self._decimal_is_sure = known is None  # a side file borrows it from the gains' flags
        #: For each run of blank lines or a repeated header: the row below it, and its line.
        self.breaks: dict[int, int] = {}
        self.bare_lines: list[int] = []  # of separators alone, between rows
        self.size = 0
        self._lines: list[NDArray[Any]] = []
        self._short: list[Row] = []  # the shortest row so far, each time that it changed
        try:
            self._read(rows, options, known)
        except csv.Error as error:
            raise ValueError(
                f"cannot read {where} as a table; check its quotes ({error})"
            ) from None
        if not self.size:
            raise ValueError(f"{where} has no rows of numbers below its header")
        self.lines = np.concatenate(self._lines)
        self.breaks = {row: line for row, line in self.breaks.items() if 0 < row < self.size}
        self.bare_lines = [x for x in self.bare_lines if self.lines[0] < x < self.lines[-1]]
        self._check_short_rows()
        self._drop_margins()
        for place, column in enumerate(self.columns):
            column.place = place
        self.names = Names([x.name for x in self.columns], [x.index for x in self.columns])
        self.has_header = self._names is not None

    @classmethod
    def of(
        cls,
        path: Path,
        variable: Variable,
        options: ReadOptions,
        known: Known | None = None,
    ) -> "Table":
        where = str(path) if variable.name == path.stem else f"{path}, sheet {variable.name}"
        return cls(where, variable.load(), options, known)

    def column(self, flag: str, pattern: str) -> Column:
        return self.columns[self.names.one(flag, pattern)]

    def place(self, row: int, column: Column) -> str:
        return f"{self.where}, line {self.lines[row]}, column {column.index + 1}"

    def cell(self, row: int, column: Column) -> str:
        return next(islice(column.cells(), row, None))

    def caption(self, column: Column) -> str:
        """What the header, the cells or a column of units beside it say of a column's values."""
        beside = filter(self.is_of_units, self.columns[column.place + 1 : column.place + 2])
        units = [*column.numbers.units, *(unit for x in beside for unit in x.keys.labels)]
        if len({unit.lower() for unit in units}) > 1:
            raise ValueError(
                f"{self.where}: {column} mixes the units {' and '.join(sorted(units))}"
            )
        return " ".join([column.caption, *units]).strip()

    @staticmethod
    def is_of_units(column: Column) -> bool:
        return all(cell.lower() in vocabulary.UNITS for cell in column.cells())

    def values(self, columns: Sequence[Column], marks_no_path: bool = True) -> NDArray[Any]:
        """`[row, column]`, masked where a cell is empty."""
        for column in columns:
            if column.numbers.text.any():
                row = int(column.numbers.text.argmax())
                raise self._not_a_number(row, column, marks_no_path)
        self._check_marks(columns)
        values, empty = zip(*(column.numbers[:2] for column in columns), strict=True)
        return np.ma.masked_array(np.stack(values, 1), np.stack(empty, 1))

    def _read(self, rows: Rows, options: ReadOptions, known: Known | None) -> None:
        early, filled = list[list[str]](), list[Row]()
        for item in rows:
            for cells in rows_of(item):
                early.append(cells)
                if any(trimmed := [cell.strip() for cell in cells]):
                    filled.append(Row(len(early), trimmed))
            if len(filled) >= _TOP_ROWS and (
                known or len(filled) > 1000 or any(map(parse, filled[-1].cells))
            ):
                break
        top = find_top(self.where, filled, options.header, known)
        self.titles, self._names, self._width = top.titles, top.names, top.width
        blank = options.no_path_value
        blank = blank.strip() if isinstance(blank, str) and is_text(blank.strip()) else None
        unnamed = [""] * top.width
        self.columns = [
            Column(index, name, caption, blank)
            for index, (name, caption) in enumerate(
                zip(top.names or unnamed, top.captions or unnamed, strict=True)
            )
        ]
        self._next_line = top.body_line
        # Few enough lists at a time that the garbage collector never wakes.
        size = min(512, max(64, _BATCH_CELLS // top.width))
        for kind, items in groupby(chain(early[top.body_line - 1 :], rows), type):
            if kind is Block:
                for block in items:
                    self._add_block(cast(Block, block))
            while batch := list(islice(items, size)):
                self._add_rows(cast(list[list[str]], batch))

    def _add_block(self, block: Block) -> None:
        first = block.columns[0]
        initials = np.frombuffer(bytes(range(33)) + b"#%`", np.uint8)
        name = self._names[0].encode(errors="surrogatepass") if self._names else b""
        odd = np.isin(first.view(np.uint8)[:: first.itemsize], initials).any() or name in first
        if odd or len(block.columns) != self._width:
            return self._add_rows(rows_of(block))
        self._next_line += len(first)
        self._add(np.arange(self._next_line - len(first), self._next_line), block.columns)

    def _add_rows(self, batch: list[list[str]]) -> None:
        lines = list(range(self._next_line, self._next_line + len(batch)))
        self._next_line += len(batch)
        if not self._is_regular(batch):
            lines, batch = self._tidied(lines, batch)
        if cells := list(chain.from_iterable(batch)):
            width = self._width
            self._add(np.array(lines), [JOINT.join(cells[i::width]) for i in range(width)])

    def _add(self, lines: NDArray[Any], pieces: Sequence[Piece]) -> None:
        self.size += len(lines)
        self._lines.append(lines.astype(np.int32))
        for column, piece in zip(self.columns, pieces, strict=True):
            column.pieces.append(piece)

    def _is_regular(self, batch: list[list[str]]) -> bool:
        if set(map(len, batch)) != {self._width}:
            return False
        first = {cells[0].strip() for cells in batch}
        joined = "".join(first)
        headed = self._names is not None and self._names[0] in first
        return not (headed or "" in first or any(x in joined for x in (*COMMENT_MARKS, "```")))

    def _tidied(self, lines: list[int], batch: list[list[str]]) -> tuple[list[int], Any]:
        kept_lines, kept = [], list[list[str]]()
        for line, untrimmed in zip(lines, batch, strict=True):
            cells = [cell.strip() for cell in untrimmed]
            if not any(cells) or cells == self._names:
                self.breaks.setdefault(self.size + len(kept), line)
                if len(cells) > 1 and not any(cells):
                    self.bare_lines.append(line)
            elif cells != ["```"] and not is_comment(cells, self._width):
                if len(cells) > self._width or 2 * len(cells) < self._width:
                    raise self._ragged(Row(line, cells))
                if len(cells) < len(self._short[-1].cells if self._short else self.columns):
                    self._short.append(Row(line, cells))
                kept_lines.append(line)
                kept.append(cells + [""] * (self._width - len(cells)))
        return kept_lines, kept

    def _ragged(self, row: Row) -> ValueError:
        return ValueError(
            f"{self.where}, line {row.line} has {len(row.cells)} cells where the table has "
            f"{self._width}: the file is truncated, or that line is not part of the table"
        )

    def _check_short_rows(self) -> None:
        """Rows may leave out their notes. A last row that alone does so may have been cut."""
        for row in self._short:
            missing = self.columns[len(row.cells) :]
            notes = all(
                x.role is vocabulary.Role.NOTE or (x.is_empty and not x.name) for x in missing
            )
            if not notes or (row.line == self.lines[-1] and self.size > 2):
                raise self._ragged(row)

    def _drop_margins(self) -> None:
        """Drop empty columns without a name, where they cannot be links with no path."""
        filled = [column for column in self.columns if column.name or not column.is_empty]
        if self._names is not None:
            self.columns = filled
        elif filled[0].is_text:
            self.columns = self.columns[filled[0].index :]

    def _not_a_number(self, row: int, column: Column, marks_no_path: bool) -> ValueError:
        cell = self.cell(row, column)
        message = f"{self.place(row, column)} is {cell!r}: that is not a plain number"
        if not marks_no_path:
            return ValueError(message)
        if not cell.isascii():
            message += "; if the code page is wrong, use --encoding"
        if any(map(str.isdigit, cell)) and not column.is_text:
            return ValueError(message + "; correct it, and use no digit groups")
        return Unclear(f"{message}; if it means not heard, use {REMEDY}", no_path_value=cell)

    def _check_marks(self, columns: Sequence[Column]) -> None:
        marked = {x: [column for column in columns if x in column.numbers.marks] for x in ",."}

        def refuse(mark: str, reason: str, **likeliest: Any) -> ValueError:
            column = marked[mark][0]
            row, cell = next(x for x in enumerate(column.cells()) if _has(x[1], mark))
            message = f"{self.place(row, column)} is {cell!r}: {reason}"
            return Unclear(message, **likeliest) if likeliest else ValueError(message)

        decimal = self._decimal if self._decimal_is_sure else None
        if marked[","] and (decimal == "." or marked["."]):
            raise refuse(",", "a comma among decimal points; use one mark, and no digit groups")
        if marked["."] and decimal == ",":
            raise refuse(".", "a point among decimal commas; use one mark, and no digit groups")
        if marked[","] and self._decimal != ",":
            texts = (x[0] for column in columns for x in map(parse, column.cells()) if x)
            bare = False
            for text in texts:
                if text != "0" and not _MAY_BE_THOUSANDS.fullmatch(text):
                    return
                bare |= text != "0" and "," not in text
            if bare:
                reason = f"the comma may group thousands; if it is decimal, use {REMEDY}"
                raise refuse(",", reason, decimal=",")


def rows_of(item: list[str] | Block) -> list[list[str]]:
    if not isinstance(item, Block):
        return [item]
    return list(map(list, zip(*map(packed.texts, item.columns), strict=True)))


def _has(cell: str, mark: str) -> bool:
    return mark in (parse(cell) or ("",))[0]
