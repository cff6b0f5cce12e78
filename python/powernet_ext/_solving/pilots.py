"""Pilot assignments."""

import math
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._arrays import scalars
from .._system import System


class _Pattern(NamedTuple):
    """Groups fill a block of cells, and each band of blocks lies `shift` columns on."""

    rows: int
    columns: int
    shift: int

    def merit(self) -> tuple[bool, int]:
        """Square patterns come first, and then the distance between two cells of a group."""
        square = (self.columns, self.shift) in ((self.rows, 0), (2 * self.rows, self.rows))
        offsets = (band * self.shift % self.columns for band in range(1, self.columns + 1))
        squared_distances = (
            (band * self.rows) ** 2 + min(offset, self.columns - offset) ** 2
            for band, offset in enumerate(offsets, 1)
        )
        return square, min(self.columns**2, *squared_distances)


def reuse_pilots(cells: int, users: int, factor: int) -> NDArray[np.int32]:
    """Pilot indices, `[cell, user]`, for a reuse factor on the square grid.

    The cells fall into `factor` groups, each with `users` pilots of its own, so a pilot is
    `factor * users` symbols long. The factor must divide the number of cells, so that its pattern
    tiles the grid and also holds across wrapped edges.
    """
    cells, users = scalars.whole("cells", cells, 1), scalars.whole("users", users, 1)
    factor, side = scalars.whole("factor", factor, 1), math.isqrt(cells)
    _native.check_size(cells, users)
    if side * side != cells:
        raise ValueError(f"cells must be a square number to form a grid, got {cells}")
    periods = [period for period in range(1, side + 1) if side % period == 0]
    patterns = [
        _Pattern(rows, columns, shift)
        for rows, columns in product(periods, repeat=2)
        for shift in range(columns)
        if rows * columns == factor and side // rows * shift % columns == 0
    ]
    if not patterns:
        fitting = [divisor for divisor in range(1, cells + 1) if cells % divisor == 0]
        raise ValueError(
            f"factor {factor} does not tile a {side} x {side} grid; choose from {fitting}"
        )
    rows, columns, shift = max(patterns, key=_Pattern.merit)
    row, column = np.divmod(np.arange(cells), side)
    group = row % rows * columns + (column + row // rows * shift) % columns
    return np.asarray(group[:, None] * users + np.arange(users), np.int32)


def pilot_length(system: System, users: int, pilots: Any = None) -> int:
    given = pilots is not None and math.prod(pilots.shape)
    return system._core.pilot_length(users, int(pilots.max()) if given else -1)
