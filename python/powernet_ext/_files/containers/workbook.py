"""Excel's .xlsx workbooks. Each sheet is a table."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from ..cells import is_text
from ..options import ReadOptions
from ..variable import Rows, Variable
from .text import MOST_BYTES

MOST_CELLS = 2**24


def recognises(path: Path, head: bytes) -> bool:
    if not head.startswith(b"PK\x03\x04"):
        return False
    with zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def variables(path: Path, options: ReadOptions) -> list[Variable]:
    with zipfile.ZipFile(path) as archive:  # which never unpacks more than is declared
        if sum(info.file_size for info in archive.infolist()) > MOST_BYTES:
            raise _too_large(path, f"{MOST_BYTES >> 20} MiB")
    with _opened(path, values=True) as book:
        names = [sheet.title for sheet in book.worksheets]
    return [Variable(name, (), "table", partial(_rows, path, name)) for name in names]


@contextmanager
def _opened(path: Path, values: bool) -> Iterator[Any]:
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions, which hold no values
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=values)) as book:
            yield book


def _rows(path: Path, name: str) -> Rows:
    try:
        rows, formulas = _texts(path, name, None)
        if formulas:
            rows, _ = _texts(path, name, formulas)
        _fill_merged(path, rows, _merged_ranges(path, name))
    except MemoryError:
        raise
    except Exception as error:  # the parsers raise a dozen unrelated types for a damaged file
        if str(error).startswith(str(path)):
            raise
        raise ValueError(f"cannot read {path}, which may be damaged: {error}") from None
    width = max((max(row) + 1 for row in rows if row), default=0)
    return ([row.get(column, "") for column in range(width)] if row else [] for row in rows)


def _texts(path: Path, name: str, formulas: set[str] | None) -> tuple[list[Any], set[str]]:
    """Each row's texts by column, and the cells with formulas. Given those, their results."""
    rows: list[dict[int, str] | None] = []
    found, filled, width, letters, visited = set(), 0, 0, 0, 0
    with _opened(path, values=formulas is not None) as book:
        sheet = book[name]
        sheet.reset_dimensions()  # some programs declare too few rows, and others a million
        for cells in sheet.iter_rows():
            row = {}
            for cell in _present(cells):
                if cell.data_type == "f":
                    found.add(cell.coordinate)
                if cell.value is not None:
                    row[cell.column - 1] = str(cell.value)
                elif formulas and cell.coordinate in formulas and cell.data_type != "str":
                    raise ValueError(
                        f"{path}, sheet {name}, cell {cell.coordinate} has a formula with no "
                        "stored result; open the workbook in a spreadsheet and save it"
                    )
            rows.append(row or None)
            filled, width = filled + bool(row), max(width, max(row, default=0) + 1)
            letters, visited = letters + sum(map(len, row.values())), visited + len(cells) + 1
            if max(filled * width, visited // 4) > MOST_CELLS or len(rows) > 2**20:
                raise _too_large(path, f"{MOST_CELLS:,} cells a sheet")
            if letters > MOST_BYTES:
                raise _too_large(path, f"{MOST_BYTES >> 20} MiB")
    return rows, found


def _merged_ranges(path: Path, name: str) -> list[tuple[int, int, int, int]]:
    """The first and last column and row of each, from 1. openpyxl skips them when it streams."""
    from openpyxl.utils import range_boundaries
    from openpyxl.xml.functions import iterparse

    with _opened(path, values=True) as book, book[name]._get_source() as source:
        if b"mergeCell" not in (text := source.read()):
            return []
    ranges = []
    for _, element in iterparse(io.BytesIO(text)):
        if element.tag.endswith("}mergeCell"):
            ranges.append(range_boundaries(element.attrib["ref"]))
        element.clear()
    return ranges


def _fill_merged(path: Path, rows: list[Any], ranges: list[tuple[int, int, int, int]]) -> None:
    """A merged range stores its value in its first cell alone. A title stays one cell."""
    filled = 0
    for left, top, right, bottom in ranges:
        first = rows[top - 1] if top <= len(rows) else None
        if not first or left - 1 not in first or (len(first) == 1 and is_text(first[left - 1])):
            continue
        bottom = min(bottom, len(rows))
        filled += (right - left + 1) * (bottom - top + 1)
        if filled > MOST_CELLS or right * len(rows) > MOST_CELLS:
            raise _too_large(path, f"{MOST_CELLS:,} cells a sheet")
        for row in range(top - 1, bottom):
            rows[row] = rows[row] or {}
            rows[row] |= dict.fromkeys(range(left - 1, right), first[left - 1])


def _present(cells: tuple[Any, ...]) -> list[Any]:
    from openpyxl.cell.read_only import EMPTY_CELL

    return [cell for cell in cells if cell is not EMPTY_CELL]


def _too_large(path: Path, limit: str) -> ValueError:
    return ValueError(f"{path} passes the size limit of {limit} once unpacked; use .npy or CSV")
