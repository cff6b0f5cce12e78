"""Pilot assignments."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native, _scalars
from ._arrays import Array
from ._batch import Batch
from ._system import System


def reuse_pilots(cells: int, users: int, factor: int) -> NDArray[np.int32]:
    """Pilot indices, `[cell, user]`, for a reuse factor on the square grid.

    The cells fall into `factor` groups, each with `users` pilots of its own, so a pilot is
    `factor * users` symbols long. The factor is a square (1, 4, 9, ...) or twice one (2, 8, ...),
    and its pattern must tile the grid, so that it also holds across wrapped edges.
    """
    cells, users = _scalars.whole("cells", cells, 1), _scalars.whole("users", users, 1)
    factor, side = _scalars.whole("factor", factor, 1), math.isqrt(cells)
    _native.check_size(cells, users)
    if side * side != cells:
        raise ValueError(f"cells must be a square number to form a grid, got {cells}")
    periods = [period for period in range(1, side + 1) if side % period == 0]
    fitting = {period**2: period for period in periods}
    fitting |= {period**2 // 2: period for period in periods if period % 2 == 0}
    if factor not in fitting:
        raise ValueError(
            f"factor {factor} does not tile a {side} x {side} grid; choose from {sorted(fitting)}"
        )
    period = fitting[factor]
    rows = factor // period  # where this is half the period, every other band is shifted
    row, column = np.divmod(np.arange(cells), side)
    group = row % rows * period + (column + row // rows * rows) % period
    return np.asarray(group[:, None] * users + np.arange(users), np.int32)


def least_pilot_symbols(users: int, pilots: Array | None) -> int:
    """The pilot length where the system does not set one."""
    if pilots is None or not math.prod(pilots.shape):
        return users
    return max(users, int(pilots.max()) + 1)


def seated(batch: Batch, pilots: Array | None, system: System) -> tuple[Any, System]:
    """`pilots` in the binding's form, and the system with its pilot length settled."""
    if pilots is None:
        return None, system
    pilots = batch.arrays.typed(batch.arrays.adopt("pilots", pilots), "float64")
    bad = ~((pilots >= 0) & (pilots <= _scalars.LARGEST_INT - 1) & (pilots == pilots.round()))
    if bad.any():
        index = batch.arrays.library.argwhere(bad)[0].tolist()
        raise ValueError(
            f"pilots{index} is {float(pilots[tuple(index)]):g}: pilots are whole numbers from 0"
        )
    field = batch.per_user("pilots", pilots, "int32")
    if system.pilot_symbols is None:
        symbols = least_pilot_symbols(batch.users, pilots)
        if symbols >= system.coherence_symbols:
            raise ValueError(
                f"pilots need {symbols} symbols, which leaves no data in coherence_symbols="
                f"{system.coherence_symbols}; reuse more pilots or raise coherence_symbols"
            )
        system = replace(system, pilot_symbols=symbols)
    return field, system
