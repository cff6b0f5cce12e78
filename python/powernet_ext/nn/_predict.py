"""Running a model over a caller's batch."""

from collections.abc import Callable

import numpy as np
import torch

from .._arrays import Array
from .._batch import Batch
from .._efficiency import spectral_efficiency
from .._flat import FlatGains, Seats
from .._solution import Solution
from .._system import System
from ._base import PowerModel

_CHUNK_FLOATS = {"cpu": 2**22, "cuda": 2**26}


@torch.no_grad()
def predict(
    model: PowerModel, gains: Array, system: System, progress: Callable[[int], None] | None
) -> Solution:
    if isinstance(gains, FlatGains):
        seats = Seats(gains, system)
        return seats.solution(predict(model, seats.gains, seats.system, progress))
    batch = Batch(gains)
    model._check_shape(tuple(batch.gains.shape))
    arrays, device = batch.arrays, next(model.parameters()).device
    flat_shape = (batch.networks, batch.cells, batch.users)
    flat_gains = batch.gains.reshape(batch.networks, batch.cells, batch.cells, batch.users)
    limit_mw = arrays.reshaped(batch.broadcast("max_power_mw", system.max_power_mw), flat_shape)
    powers_mw = [arrays.empty(flat_shape, batch.dtype) for _ in range(2)]

    floats = _CHUNK_FLOATS.get(device.type, _CHUNK_FLOATS["cpu"])
    chunk = max(1, floats // model._activations(batch.cells, batch.users))
    for first in range(0, batch.networks, chunk):
        part = slice(first, first + chunk)
        inputs = _tensor(flat_gains[part], device), _tensor(limit_mw[part], device)
        for out, power_mw in zip(powers_mw, model._powers(*inputs, system), strict=True):
            out[part] = arrays.adopt("power", power_mw)
        if progress is not None and first + chunk < batch.networks:
            progress(first + chunk)

    pilot_mw, data_mw = (power_mw.reshape(batch.user_shape) for power_mw in powers_mw)
    se = spectral_efficiency(batch.gains, pilot_mw, data_mw, system)  # also checks the gains
    totals = [arrays.empty(batch.leading, kind) for kind in (batch.dtype, "int32", "bool")]
    for out, value in zip(totals, (se.sum((-2, -1)), 0, True), strict=True):
        out[...] = value
    return Solution(*map(arrays.result, (pilot_mw, data_mw, se, *totals)))


def _tensor(values: Array, device: torch.device) -> torch.Tensor:
    # torch warns about read-only NumPy memory.
    return torch.as_tensor(values.copy() if type(values) is np.ndarray else values, device=device)
