"""An array in a file, described before it is read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Variable:
    name: str
    shape: tuple[int, ...]
    kind: str  # "real", or else what it holds
    load: Callable[[], NDArray[Any]]  # a text table's empty cells come masked
    from_matlab: bool = False  # MATLAB drops trailing axes of length 1
    labels: tuple[list[str] | None, ...] = ()  # of a text table's rows and columns
    locate: Callable[[int, int], str] | None = None  # a text table's line and column

    def __str__(self) -> str:
        return f"{self.name} {self.shape}" + ("" if self.kind == "real" else f" {self.kind}")

    def place(self, index: list[int]) -> str:
        return self.locate(*index) if self.locate else f"{self.name}{index}"


def kind_of(dtype: np.dtype[Any]) -> str:
    names = {"c": "complex", "O": "objects", "U": "text", "S": "text", "b": "logical"}
    return "real" if dtype.kind in "fiu" else names.get(dtype.kind, str(dtype))
