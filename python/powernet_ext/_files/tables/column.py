"""One column of a table, as numbers or as labels."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arrays import vocabulary
from ..._arrays.labels import as_labels
from ..cells import parse
from . import packed

#: Between the cells of a piece. No text file and no workbook holds it.
JOINT = "\0"
#: Some rows of a column.
Piece = str | packed.Cells
_PLAIN = b"0123456789eE+-., \0"


class Numbers(NamedTuple):
    values: NDArray[np.float64]  # NaN where there is no number
    empty: NDArray[np.bool_]
    text: NDArray[np.bool_]
    units: set[str]  # that follow the numbers
    marks: set[str]  # the decimal marks that occur


class Keys(NamedTuple):
    labels: tuple[str, ...]  # the distinct ones, in order of first appearance
    codes: NDArray[np.intp]  # each row's


class Column:
    """A Python string for each cell would take ten times the file's size, so cells stay joined."""

    def __init__(self, index: int, name: str, caption: str, blank: str | None) -> None:
        self.index, self.name, self.role = index, name, vocabulary.role(name)
        self.place = index  # among the columns that the table keeps
        self.caption = caption  # the name, and whatever else the header has above the column
        self.pieces: list[Piece] = []
        self._blank = blank  # text that stands for an empty cell

    def __str__(self) -> str:
        return repr(self.name) if self.name else f"column {self.index + 1}"

    def cells(self) -> Iterator[str]:
        return (cell.strip() for piece in self.pieces for cell in _texts(piece))

    @cached_property
    def numbers(self) -> Numbers:
        parts = [self._numbers_in(piece) for piece in self.pieces]
        values, empty, text, units, marks = zip(*parts, strict=True)
        arrays = np.concatenate(values), np.concatenate(empty), np.concatenate(text)
        return Numbers(*arrays, set().union(*units), set().union(*marks))

    @cached_property
    def keys(self) -> Keys:
        spellings: dict[str, int] = defaultdict(count().__next__)
        codes = []
        for piece in self.pieces:
            found = None if isinstance(piece, str) else packed.distinct(piece)
            texts, which = found or (_texts(piece), slice(None))
            codes.append(np.fromiter(map(spellings.__getitem__, texts), np.intp)[which])
        labels: dict[str, int] = defaultdict(count().__next__)
        merged = np.array([labels[label] for label in as_labels(map(str.strip, spellings))])
        return Keys(tuple(labels), merged[np.concatenate(codes)])

    @property
    def is_empty(self) -> bool:
        return not any(self.cells())

    @property
    def is_whole(self) -> bool:
        values = self.numbers.values
        return bool(((values == values.round()) & (values >= 0)).all())

    @property
    def is_text(self) -> bool:
        """It has text, and no number but those that a label such as "NA" or "Inf" can seem."""
        return bool(self.numbers.text.any() and not np.isfinite(self.numbers.values).any())

    def _numbers_in(self, piece: Piece) -> Numbers:
        if not isinstance(piece, str):
            if found := packed.decimals(piece):
                values, marks = found
                return Numbers(values, np.isnan(values), np.zeros(len(values), bool), set(), marks)
            piece = JOINT.join(packed.texts(piece))
        return self._plain(piece) or self._parsed(piece)

    @staticmethod
    def _plain(piece: str) -> Numbers | None:
        """Without a Python statement for each cell."""
        if not piece.isascii() or piece.encode().translate(None, _PLAIN):
            return None
        cells: Any = piece.replace(",", ".").split(JOINT)
        try:
            values = np.fromiter(
                map(float, [x or "nan" for x in cells] if "" in cells else cells), float
            )
        except ValueError:
            return None
        marks = {mark for mark in ",." if mark in piece}
        return Numbers(values, np.isnan(values), np.zeros(len(values), bool), set(), marks)

    def _parsed(self, piece: str) -> Numbers:
        cells = ["" if (x := cell.strip()) == self._blank else x for cell in piece.split(JOINT)]
        parsed = [parse(cell) for cell in cells]
        found = [x for x in parsed if x is not None]
        values = np.array([np.nan if x is None else float(x[0].replace(",", ".")) for x in parsed])
        empty = np.array([not cell for cell in cells])
        text = np.array([x is None for x in parsed]) & ~empty
        marks = {mark for mark in ",." if any(mark in x[0] for x in found)}
        return Numbers(values, empty, text, {x[1] for x in found} - {""}, marks)


def _texts(piece: Piece) -> list[str]:
    return piece.split(JOINT) if isinstance(piece, str) else packed.texts(piece)
