"""What a container holds, described before it is read, and gains on their way out of it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays.labels import Axis


@dataclass(frozen=True)
class Block:
    """Many lines of a table at once, as an array of bytes for each column."""

    columns: list[NDArray[np.bytes_]]


#: A table's cells, for every line, blank or not.
Rows = Iterator[list[str] | Block]


@dataclass(frozen=True)
class Variable:
    name: str
    shape: tuple[int, ...]
    kind: str  # "real", "table", or else what it holds
    load: Callable[[], Any]  # an array, a table's `Rows`, or a struct's variables
    from_matlab: bool = False  # MATLAB drops trailing axes of length 1
    remark: str = ""  # on how the shape came about
    unit: str = ""  # as the file gives it
    axes: Callable[[], tuple[Axis, ...]] = tuple  # their names and labels, where it has any
    alias_of: str | None = None

    def __str__(self) -> str:
        shape = "" if self.kind == "table" else f" {self.shape}"
        return self.name + shape + ("" if self.kind == "real" else f" {self.kind}") + self.remark


@dataclass(frozen=True)
class Stored:
    """Values in the file's unit and layout."""

    name: str
    values: NDArray[Any]  # masked where a table's cell is empty
    place: Callable[[list[int]], str]  # where the file has the value at an index
    axes: tuple[str, ...]
    shape: tuple[int, ...]  # along those axes
    arrange: Callable[[NDArray[Any]], NDArray[Any]]  # to the standard order, with zeros in any gaps
    caption: str = ""  # a header or a name that may tell the unit
    labels: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by axis
    notes: tuple[str, ...] = ()  # choices that the command line reports


def kind_of(dtype: np.dtype[Any]) -> str:
    names = {"c": "complex", "O": "objects", "U": "text", "S": "text", "b": "logical"}
    return "real" if dtype.kind in "fiu" else names.get(dtype.kind, str(dtype))
