"""From the bytes of a text file to rows of cells, and from a cell to its number."""

import codecs
import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

MOST_BYTES = 2**28
# The UTF-32 marks begin with the UTF-16 ones.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8": (codecs.BOM_UTF8,),
}
_DELIMITERS = "\t;|, "  # a tie goes to the one that numbers are least likely to contain
_SIGNS = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f", "")
    | {"\u221e": "inf"}
)
_NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|inf(inity)?|nan)", re.ASCII)
_NOT_AVAILABLE = {"na", "n/a", "#n/a"}


class Row(NamedTuple):
    line: int
    cells: list[str]


def number_text(cell: str) -> str | None:
    """The cell in a form that `float` reads but for a decimal comma, or None if it is no number."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS).strip()
    cell = cell.lower()
    return cell if _NUMBER.fullmatch(cell) else "nan" if cell in _NOT_AVAILABLE else None


def read_rows(path: Path, encoding: str | None) -> list[Row]:
    """Every line that is not blank, split into trimmed cells."""
    if path.stat().st_size > MOST_BYTES:
        raise ValueError(
            f"{path} passes the size limit of {MOST_BYTES >> 20} MiB for text; use .npy"
        )
    text = _decoded(path, encoding).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise ValueError(f"{path} is not a MATLAB, HDF5, .npy, .npz or text file")
    try:
        if declared := re.match(r'"?sep=(.)"?[ \t;,]*(?=[\r\n])', text):  # Excel's hint
            return list(_rows(text[declared.end() :], declared[1], strict=True))
        delimiter = max(_DELIMITERS, key=lambda candidate: _fit(text, candidate))
        return list(_rows(text, delimiter, strict=True))
    except csv.Error as error:
        raise ValueError(f"cannot read {path} as a table; check its quotes ({error})") from None


def _decoded(path: Path, encoding: str | None) -> str:
    data = path.read_bytes()
    encoding = encoding or _marked_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"encoding {encoding!r} is not a known text encoding") from None
    except UnicodeError as error:
        if encoding:
            raise ValueError(f"{path} is not whole {encoding} text: {error}") from None
    if b"\0" not in data:
        warnings.warn(
            f"{path} is not UTF-8, so it was read as Windows-1252; if its labels look wrong, name "
            "its code page with --encoding",
            stacklevel=2,
        )
    return data.decode("cp1252", "replace")


def _marked_encoding(data: bytes) -> str | None:
    for encoding, marks in _MARKS.items():
        if data.startswith(marks):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each digit.
    even, odd = data[0:4096:2], data[1:4096:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 > 8 * low.count(0):
            return encoding
    return None


def _rows(text: str, delimiter: str, strict: bool) -> Iterator[Row]:
    lines = io.StringIO(text, newline="")
    if delimiter == " ":
        source = (line.strip() for line in lines)
    else:  # csv's strict mode would refuse spaces after a closing quote
        source = (re.sub(r'" +(?=[\t;|,\r\n]|$)', '"', line) for line in lines)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=strict)
    for cells in reader:
        if len(cells) > 1 or "".join(cells).strip():
            yield Row(reader.line_num, [cell.strip() for cell in cells])


def _fit(text: str, delimiter: str) -> int:
    """How many of the first lines' characters this delimiter leaves as numbers or gaps."""
    sample = text[: 2**20]
    try:
        rows = [row.cells for row in islice(_rows(sample, delimiter, strict=False), 50)]
    except csv.Error:
        return -1
    return sum(
        len(cell) + 1
        for cells in rows
        if len(cells) > 1
        for cell in cells
        if not cell or number_text(cell)
    )
