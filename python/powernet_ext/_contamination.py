"""Choosing pilots that keep contamination low."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_PASSES = 3
_CHUNK_GAINS = 2**22


def low_contamination_order(gains: NDArray[Any]) -> NDArray[Any]:
    """For gains `[network, bs, cell, column]`, the column that should send each pilot,
    `[network, cell, pilot]`.

    The cost is each pair of co-pilot users' squared gain ratio at the victim's BS, summed. Cells
    take turns to choose the assignment that is best against all the others.
    """
    chunk = max(1, _CHUNK_GAINS // int(np.prod(gains.shape[1:])))
    order = np.empty((len(gains), *gains.shape[2:]), np.intp)
    for first in range(0, len(gains), chunk):
        order[first : first + chunk] = _order(gains[first : first + chunk].astype(float))
    return order


def _order(gains: NDArray[Any]) -> NDArray[Any]:
    from scipy.optimize import linear_sum_assignment

    networks, cells, _, pilots = gains.shape
    squares = (gains / (gains.max((1, 2, 3), keepdims=True) + 1e-300)) ** 2
    own = np.einsum("nllk->nlk", squares)
    sensitivity = (own > 0) / (own + 1e-200)
    squares[:, np.arange(cells), np.arange(cells)] = 0
    order = np.tile(np.arange(pilots), (networks, cells, 1))
    for cell in [*range(cells)] * _PASSES:
        suffered = squares[:, cell].sum(1)[:, :, None] * sensitivity[:, cell, None]
        caused = sensitivity.swapaxes(1, 2) @ squares[:, :, cell]
        moves = np.array([linear_sum_assignment(cost)[1] for cost in suffered + caused])
        for array in (order[:, cell, None], sensitivity[:, cell, None], squares[:, :, cell]):
            array[...] = np.take_along_axis(array, moves[:, None], -1)
    return order
