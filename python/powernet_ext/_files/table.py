"""Finding the matrix in a text file, among titles, a header and a column of labels."""

import re
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .text import Row, number_text, read_rows
from .variable import Variable

_CORNER = re.compile(
    r"((user|ue|ms|bs|ap|cell|site|station|terminal|tx|rx)s?[ _/\\-]*)*"
    r"(id|index|name|label|no\.?|number|#)?",
    re.IGNORECASE,
)
_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|mean|average|avg|median):?", re.IGNORECASE)
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})?")


@dataclass(frozen=True)
class TextOptions:
    """None leaves a matter to be detected."""

    encoding: str | None = None
    decimal: str | None = None
    header: bool | None = None
    labels: bool | None = None
    holds_indices: bool = False  # then a run such as 0, 1, 2 is data


def table_variable(path: Path, options: TextOptions) -> Variable:
    if options.decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', got {options.decimal!r}")
    return _Table(path, options).variable()


def _is_text(cell: str) -> bool:
    return bool(cell) and number_text(cell) is None


def _look_like_names(cells: list[str], others: list[str]) -> bool:
    """Whether these numbers could be 1, 2, 3 or other identifiers, and not measurements."""
    if len(cells) < 2 or len(set(cells)) < len(cells) or not all(map(str.isdecimal, cells)):
        return False
    counting = [int(cell) for cell in cells] == [int(cells[0]) + i for i in range(len(cells))]
    return counting or not all(cell.isdecimal() for cell in others if cell)


class _Table:
    def __init__(self, path: Path, options: TextOptions) -> None:
        self._path, self._options = path, options
        rows = read_rows(path, options.encoding)
        self._gaps = [row.line for row in rows if not any(row.cells)]
        self._rows = [row for row in rows if any(row.cells)]
        numeric = [row for row in self._rows if any(map(number_text, row.cells[::-1]))]
        if not numeric:
            raise ValueError(f"{path} has no numbers in a table with commas, semicolons or tabs")
        widths = Counter(len(row.cells) for row in numeric if row.cells[0][:1] != "#")
        self._width = max(widths, key=lambda w: (widths[w], w), default=len(numeric[0].cells))
        self._rows = [
            row
            for row in self._rows
            if row.cells[0][:1] != "#" or self._is_data(row) or self._is_header(row)
        ]
        self._header: list[str] | None = None
        self._first = 0  # the first column of the table, and later of its numbers

    def variable(self) -> Variable:
        titles = self._split_off_top()
        for row in self._rows:
            if len(row.cells) != self._width:
                raise ValueError(
                    f"{self._path}, line {row.line} has {len(row.cells)} cells where the table has "
                    f"{self._width}: the file is truncated, or that line is not part of the table"
                )
        self._drop_margins()
        row_labels = self._split_off_labels()
        self._check_omitted(titles, row_labels is not None)
        last_names = [*(row_labels or [])[-1:], *(self._header or [])[: self._width][-1:]]
        if summary := next(filter(_SUMMARY.fullmatch, last_names), None):
            raise ValueError(
                f"{self._path} ends in a row or column named {summary!r}, which looks like a "
                "summary of the others; delete it, or rename it if it holds gains"
            )
        values = self._values()
        column_labels = self._header and self._header[self._first : self._width]
        return Variable(
            self._path.stem,
            values.shape,
            "real",
            lambda: values,
            labels=(row_labels, column_labels),
            locate=self._locate,
        )

    def _locate(self, row: int, column: int) -> str:
        return f"{self._path}, line {self._rows[row].line}, column {self._first + column + 1}"

    def _is_data(self, row: Row) -> bool:
        cells = row.cells
        numbers = any(map(number_text, cells[1:])) or (cells[0] and not _is_text(cells[0]))
        return len(cells) == self._width and bool(numbers)

    def _is_header(self, row: Row) -> bool:
        # R leaves out the corner cell.
        names = row.cells[1:] if len(row.cells) > 1 else row.cells
        fits = len(row.cells) in (self._width, self._width - 1) and len(row.cells) >= min(
            2, self._width
        )
        return fits and any(names) and not any(map(number_text, row.cells))

    def _split_off_top(self) -> list[Row]:
        """Take away the header and the titles, and return the titles that no header follows."""
        rows, wanted = self._rows, self._options.header
        start = next((i for i, row in enumerate(rows) if self._is_data(row)), len(rows))
        headers = [i for i in range(start) if self._is_header(rows[i])]
        if (
            not headers
            and start < len(rows)
            and (wanted or (wanted is None and self._has_numbered_header(start)))
        ):
            headers = [start]
        if headers:
            # A second line of names, such as units, belongs to the header too.
            names = max((rows[i].cells for i in headers), key=lambda cells: len(set(cells)))
            self._header = [""] * (self._width - len(names)) + names
            self._rows, titles = rows[headers[-1] + 1 :], []
        else:
            numbered = (
                i for i in range(start) if not _is_text(rows[i].cells[0]) and rows[i].cells[0]
            )
            start = next(numbered, start)
            self._rows, titles = rows[start:], rows[:start]
        if not self._rows:
            raise ValueError(f"{self._path} has no rows of numbers below its header")
        return titles

    def _has_numbered_header(self, start: int) -> bool:
        line, (corner, *names) = self._rows[start]
        below = [cell for row in self._rows[start + 1 : start + 9] for cell in row.cells[1:]]
        if not below or not _look_like_names(names, below):
            return False
        if _CORNER.fullmatch(corner):
            return True
        if self._options.holds_indices:
            return False
        raise ValueError(
            f"{self._path}, line {line} could be a header of numbers or a row of gains; say which "
            "with --header or --no-header"
        )

    def _column(self, index: int) -> list[str]:
        return [row.cells[index] for row in self._rows]

    def _drop_margins(self) -> None:
        """Drop empty columns at the sides, where they cannot be links with no path."""
        filled = [
            index
            for index in range(self._width)
            if (self._header and self._header[index]) or any(row.cells[index] for row in self._rows)
        ]
        if self._header or any(map(_is_text, self._column(filled[0]))):
            self._first = filled[0]
        if self._header:
            self._width = filled[-1] + 1

    def _split_off_labels(self) -> list[str] | None:
        column = self._column(self._first)
        labelled = self._options.labels
        if labelled is None:
            labelled = self._width - self._first > 1 and self._are_labels(column)
        self._first += labelled
        return column if labelled else None

    def _are_labels(self, column: list[str]) -> bool:
        filled = [cell for cell in column if cell]
        texts = sum(map(_is_text, filled))
        corner = self._header[self._first] if self._header else None
        named = corner is not None and _CORNER.fullmatch(corner) is not None
        if filled and (texts == len(filled) or (named and 2 * texts > len(filled))):
            return True
        if named and all(_is_text(cell) or cell.isdecimal() for cell in filled):
            return True
        beside = [cell for row in self._rows[:8] for cell in row.cells[self._first + 1 :]]
        if _look_like_names(column, beside) and not self._options.holds_indices:
            raise ValueError(
                f"{self._path}, column {self._first + 1} could be labels or gains; say which with "
                "--labels or --no-labels"
            )
        return False

    def _check_omitted(self, titles: list[Row], labelled: bool) -> None:
        if labelled:
            for line, cells in titles:
                if len(cells) >= self._width or any(map(number_text, cells[1:])):
                    raise ValueError(
                        f"{self._path}, line {line} could be a title or an incomplete row; delete "
                        "it, or add a header"
                    )
        elif gaps := [
            line for line in self._gaps if self._rows[0].line < line < self._rows[-1].line
        ]:
            warnings.warn(
                f"{self._path}, line {gaps[0]} has only empty cells and was skipped; to keep it as "
                "a row with no path, add a column of labels",
                stacklevel=2,
            )

    def _values(self) -> NDArray[Any]:
        columns = self._width - self._first
        cells = [cell for row in self._rows for cell in row.cells[self._first : self._width]]
        texts = [number_text(cell or "0") or "" for cell in cells]

        def refuse(index: int, reason: str) -> ValueError:
            return ValueError(
                f"{self._locate(*divmod(index, columns))} is {cells[index]!r}: {reason}"
            )

        if "" in texts:
            index = texts.index("")
            hint = "; if this column holds labels, use --labels" * (
                index % columns == 0 == self._first
            )
            if any(texts[index % columns :: columns]):
                hint += "; if the code page is wrong, use --encoding" * (not cells[index].isascii())
            elif not hint:
                hint = "; only the first column may hold text, so move or delete this one"
            raise refuse(index, f"that is not a plain number{hint}")
        comma, point = (next((i for i, t in enumerate(texts) if mark in t), None) for mark in ",.")
        decimal = self._options.decimal
        if comma is not None and (decimal == "." or point is not None):
            raise refuse(comma, "a comma among decimal points; use one mark, and no digit groups")
        if point is not None and decimal == ",":
            raise refuse(point, "a point among decimal commas; use one mark, and no digit groups")
        if (
            comma is not None
            and decimal is None
            and all(t == "0" or _MAY_BE_THOUSANDS.fullmatch(t) for t in texts)
            and any(t != "0" and "," not in t for t in texts)
        ):
            raise refuse(comma, "the comma may group thousands; if it is decimal, use --decimal ,")
        shape = (len(self._rows), columns)
        values = np.array([float(text.replace(",", ".")) for text in texts]).reshape(shape)
        return np.ma.masked_array(values, np.array([not cell for cell in cells]).reshape(shape))
