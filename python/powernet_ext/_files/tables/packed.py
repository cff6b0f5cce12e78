"""Many cells at once, as NumPy arrays of UTF-8 bytes.

A Python object for each cell costs ten times what pandas takes. Each function gives None for what
it cannot do exactly, and the caller then goes cell by cell.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

#: One column's cells, padded with zeros to a multiple of eight bytes.
Cells = NDArray[np.bytes_]
_LONGEST_CELL, _FEWEST_ROWS, _EXACT_DIGITS = 64, 256, 15
_FIRST_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], "<u8")
_POWERS_OF_TEN = np.array([float(10**power) for power in range(_EXACT_DIGITS + 1)])


def split(text: str, delimiter: str) -> list[Cells] | None:
    """The columns of whole lines that all have as many cells, none with a quote inside."""
    data = (text.replace("\r\n", "\n") if "\r" in text else text).encode(errors="surrogatepass")
    data += b"\n" * (not data.endswith(b"\n"))
    if not delimiter.isascii() or b"\r" in data:
        return None
    letters = np.frombuffer(data + bytes(_LONGEST_CELL + 8), np.uint8)
    line_ends = letters == ord("\n")
    ends = np.flatnonzero(line_ends | (letters == ord(delimiter)))
    rows = int(np.count_nonzero(line_ends))
    width = len(ends) // rows
    if rows < _FEWEST_ROWS or width * rows != len(ends):
        return None
    starts = np.concatenate([[0], ends[:-1] + 1])
    if not line_ends[ends[width - 1 :: width]].all() or (
        delimiter == " " and (starts == ends).any()
    ):
        return None
    if quotes := data.count(b'"'):
        quoted = (
            (letters[starts] == ord('"')) & (letters[ends - 1] == ord('"')) & (ends > starts + 1)
        )
        if 2 * np.count_nonzero(quoted) != quotes:
            return None
        starts, ends = starts + quoted, ends - quoted
    lengths = ends - starts
    if lengths.max() > _LONGEST_CELL:
        return None
    words: NDArray[Any] = np.ndarray(len(letters) - 7, "<u8", letters, strides=(1,))
    return [_gathered(words, starts[i::width], lengths[i::width]) for i in range(width)]


def texts(cells: Cells) -> list[str]:
    return b"\0".join(cells.tolist()).decode(errors="surrogatepass").split("\0")


def distinct(cells: Cells) -> tuple[list[str], NDArray[np.intp]] | None:
    """The distinct texts in order of first appearance, and which of them each cell has."""
    words = cells.view("<u8").reshape(len(cells), -1)
    hashes = words[:, 0]
    for word in words.T[1:]:
        hashes = (hashes ^ hashes >> 29) * 0x9E3779B97F4A7C15 + word
    ordered = np.sort(hashes)
    ordered = ordered[np.concatenate([[True], ordered[1:] != ordered[:-1]])]
    codes = ordered.searchsorted(hashes)
    first = np.full(len(ordered), len(cells))
    np.minimum.at(first, codes, np.arange(len(cells)))
    if words.shape[1] > 1 and (words[first[codes]] != words).any():
        return None
    order = first.argsort()
    return texts(cells[first[order]]), order.argsort()[codes]


def decimals(cells: Cells) -> tuple[NDArray[np.float64], set[str]] | None:
    """Numbers such as -101.25, NaN for an empty cell, and the decimal marks that occur.

    Up to 15 digits and their power of ten are exact, so one division rounds as `float` does.
    """
    if cells.itemsize > 16:
        return None
    letters = np.ascontiguousarray(cells.view(np.uint8).reshape(len(cells), -1).T)
    values = letters - np.uint8(ord("0"))
    digits, negative = values < 10, letters[0] == ord("-")
    points, commas = letters == ord("."), letters == ord(",")
    marks = points | commas
    allowed = digits | marks | (letters == 0)
    allowed[0] |= negative
    count, empty = digits.sum(0, np.uint8), letters[0] == 0
    fitting = ((count > 0) | empty) & (count <= _EXACT_DIGITS) & (marks.sum(0, np.uint8) < 2)
    if not (allowed.all() and fitting.all()):
        return None
    whole, places, passed = np.zeros(len(cells)), np.zeros_like(count), np.zeros_like(empty)
    for value, digit, mark in zip(values * digits, digits, marks, strict=True):
        whole *= digit * np.uint8(9) + np.uint8(1)
        whole += value
        places += digit & passed
        passed |= mark
    whole /= _POWERS_OF_TEN[places]
    found = {mark for mark, where in ((".", points), (",", commas)) if where.any()}
    return np.where(empty, np.nan, np.where(negative, -whole, whole)), found


def _gathered(words: NDArray[Any], starts: NDArray[Any], lengths: NDArray[Any]) -> Cells:
    """`words` has the eight bytes that begin at each offset."""
    offsets = range(0, max(1, int(lengths.max())), 8)
    parts = [words[starts + x] & _FIRST_BYTES.take(lengths - x, mode="clip") for x in offsets]
    return np.stack(parts, 1).view(f"S{8 * len(parts)}")[:, 0]
