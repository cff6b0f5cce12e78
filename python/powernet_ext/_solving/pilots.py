"""Pilot assignments."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._arrays import scalars
from .._arrays.host import NumpyArrays, is_on_gpu
from .._system import System
from .batch import Batch

_HOST = NumpyArrays()


def reuse_pilots(cells: int, users: int, factor: int) -> NDArray[np.int32]:
    """Pilot indices, `[cell, user]`, for a reuse factor on the square grid.

    The cells fall into `factor` groups, each with `users` pilots of its own, so a pilot is
    `factor * users` symbols long. The factor is a square (1, 4, 9, ...) or twice one (2, 8, ...),
    and its pattern must tile the grid, so that it also holds across wrapped edges.
    """
    cells, users = scalars.whole("cells", cells, 1), scalars.whole("users", users, 1)
    factor, side = scalars.whole("factor", factor, 1), math.isqrt(cells)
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


def seated(batch: Batch, pilots: Any, system: System, check: bool = True) -> tuple[Any, System]:
    """`pilots` for the kernels, and a system that lets them find the pilot length."""
    on_gpu = batch.arrays.cuda_index is not None
    arrays = batch.arrays if on_gpu and is_on_gpu(pilots) else _HOST
    if check and on_gpu:
        batch.about_to_wait()
    integers = type(pilots) is arrays.own_type and pilots.dtype.kind == "i"
    if (
        integers
        and (narrow := pilots.astype(np.int32)).astype(pilots.dtype).tobytes() == pilots.tobytes()
    ):
        pilots = narrow  # the kernels check the rest
    else:
        pilots = arrays.typed(arrays.adopt("pilots", pilots), "float64")
        bad = ~((pilots >= 0) & (pilots < scalars.LARGEST_INT) & (pilots == pilots.round()))
        if not check:
            pilots = arrays.library.where(bad, -1.0, pilots)
        elif bad.any():
            index = arrays.library.argwhere(bad)[0].tolist()
            raise ValueError(
                f"pilots{index} is {float(pilots[tuple(index)]):g}: pilots are whole numbers from 0"
            )
    if on_gpu and system.pilot_symbols is None:  # the core cannot look at them there
        if not check and arrays is not _HOST:
            raise ValueError(
                "with check=False, pilots on a GPU need the system's pilot_symbols, since finding "
                "the highest would wait for the GPU"
            )
        counted = pilots if check else pilots[pilots < system._core.most_pilots]
        system = replace(system, pilot_symbols=pilot_length(system, batch.users, counted))
    return batch.per_user("pilots", pilots, "int32"), system


def pilot_length(system: System, users: int, pilots: Any = None) -> int:
    given = pilots is not None and math.prod(pilots.shape)
    return system._core.pilot_length(users, int(pilots.max()) if given else -1)
