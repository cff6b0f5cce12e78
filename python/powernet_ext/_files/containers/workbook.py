"""Excel's .xlsx workbooks. Each sheet is a table."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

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


def _present(cells: tuple[Any, ...]) -> list[Any]:
    from openpyxl.cell.read_only import EMPTY_CELL

    return [cell for cell in cells if cell is not EMPTY_CELL]


def _too_large(path: Path, limit: str) -> ValueError:
    return ValueError(f"{path} passes the size limit of {limit} once unpacked; use .npy or CSV")
