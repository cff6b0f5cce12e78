"""From the bytes of a text file to rows of cells."""

import codecs
import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

from ..cells import parse
from ..options import ReadOptions
from ..tables import packed
from ..variable import Block, Rows, Variable

MOST_BYTES = 2**28
# The UTF-32 marks begin with the UTF-16 ones.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8": (codecs.BOM_UTF8,),
}
_DELIMITERS = "\t;|, "  # a tie goes to the one that numbers are least likely to contain
_LINE_END = re.compile(r"\r\n?|\n")
_FIRST_PART, _PART = 2**14, 2**18  # letters


def variables(path: Path, options: ReadOptions) -> list[Variable]:
    if path.stat().st_size > MOST_BYTES:
        raise ValueError(
            f"{path} passes the size limit of {MOST_BYTES >> 20} MiB for text; use .npy"
        )
    text = _decoded(path, options.encoding).lstrip("\ufeff").rstrip("\x1a")
    # Fixed-width exports pad a name with them, and an interrupted write leaves them at the end.
    text = re.sub(r"(?<=\w)\0{1,64}(?=[\t;|,\"\r\n])", "", text) if "\0" in text else text
    if "\0" in text:
        raise ValueError(f"{path} is not a MATLAB, HDF5, NumPy, Excel or text file")
    if declared := re.match(r'"?sep=([^"\r\n])"?[ \t;,]*(?=[\r\n])', text):  # Excel's hint
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter = max(_DELIMITERS, key=partial(_fit, text[: 2**20]))
    return [Variable(path.stem, (), "table", partial(_rows, text, delimiter))]


def is_unicode(path: Path) -> bool:
    with path.open("rb") as file:
        data = file.read(MOST_BYTES)
    return _marked_encoding(data) is not None or data.decode(errors="ignore").encode() == data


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


def _rows(text: str, delimiter: str) -> Rows:
    start = 0
    while start < len(text):
        stop, quotes = start, 0
        while stop == start or (quotes % 2 and stop < len(text)):  # a quoted cell may span lines
            end = _LINE_END.search(text, stop + (_PART if stop else _FIRST_PART))
            earlier, stop = stop, end.end() if end else len(text)
            quotes += text.count('"', earlier, stop) if text.find('"', earlier, stop) >= 0 else 0
        if start and (columns := packed.split(text[start:stop], delimiter)):
            yield Block(columns)
        else:
            yield from _parsed(text[start:stop], delimiter, strict=True)
        start = stop


def _parsed(text: str, delimiter: str, strict: bool) -> Iterator[list[str]]:
    if '" ' in text and delimiter != " ":  # csv's strict mode refuses spaces after a closing quote
        text = re.sub(r'" +(?=[\t;|,\r\n]|$)', '"', text)
    lines: Iterator[str] = io.StringIO(text, newline="")
    lines = map(str.strip, lines) if delimiter == " " else lines
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _fit(sample: str, delimiter: str) -> tuple[int, int]:
    """How many of the first lines' characters this delimiter leaves as numbers or gaps, and for a
    table without numbers, how many lines it splits alike."""
    try:
        rows = list(islice(filter(None, _parsed(sample, delimiter, strict=False)), 50))
    except csv.Error:
        return -1, 0
    # Spaces may only pad the cells between other delimiters.
    split = [
        [cell.strip() for cell in cells]
        for cells in rows
        if len(cells) > 1 and not (delimiter == " " and any(map(_has_other_delimiter, cells)))
    ]
    numbers = sum(len(cell) + 1 for cells in split for cell in cells if not cell or parse(cell))
    alike = max(Counter(map(len, split)).values(), default=0)
    return numbers, alike if delimiter != " " or alike == len(rows) else 0


def _has_other_delimiter(cell: str) -> bool:
    return parse(cell) is None and any(mark in cell for mark in _DELIMITERS[:-1])
