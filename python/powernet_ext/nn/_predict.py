"""Running a model over a caller's batch."""

import math
import warnings
from collections.abc import Callable

import numpy as np
import torch

from .. import _levels
from .._arrays import Array
from .._batch import Batch
from .._efficiency import evaluate
from .._findings import doubts
from .._flat import FlatGains, Seats
from .._inputs import unlabelled
from .._solution import Solution, metadata_of
from .._system import System
from ._base import PowerModel

_CHUNK_FLOATS = {"cpu": 2**22, "cuda": 2**26}


def predict(
    model: PowerModel, gains: Array, system: System, progress: Callable[[int], None] | None
) -> Solution:
    gains, system, _ = unlabelled(gains, system)
    seats = Seats(gains, system) if isinstance(gains, FlatGains) else None
    batch = Batch(gains if seats is None else seats.gains)
    model._check_shape(tuple(batch.gains.shape))
    arrays, checked = batch.arrays, Batch(batch.gains)
    pilot_mw, data_mw = _powers(model, batch, system if seats is None else seats.system, progress)
    if not all(bool(arrays.library.isfinite(x).all()) for x in (pilot_mw, data_mw)):
        evaluate(checked, 0.0, 0.0, system)  # bad gains come first
        raise ValueError(
            f"the {type(model).__name__} gave powers that are not finite; check its weights, or "
            "run it in float32 if it is in a narrower type"
        )
    se, findings = evaluate(checked, pilot_mw, data_mw, system)
    messages = doubts(findings, gains, system) or _levels.doubts(batch.gains, system)
    for message in messages or _unfamiliar(model, batch.gains, system):
        warnings.warn(message, stacklevel=3)

    def per_network(value: Array, dtype: str = batch.dtype) -> Array:
        values = arrays.empty(batch.leading, dtype)
        values[...] = value
        return arrays.result(values)

    data_share = 1 - (system.pilot_symbols or batch.users) / system.coherence_symbols
    sum_se = se.sum((-2, -1))
    solution = Solution(
        pilot_mw=arrays.result(pilot_mw),
        data_mw=arrays.result(data_mw),
        se=arrays.result(se),
        sum_se=per_network(sum_se),
        iterations=per_network(0, "int32"),
        converged=per_network(True, "bool"),
        sinr=arrays.result(arrays.library.expm1(se * (math.log(2) / data_share))),
        objective=per_network(sum_se),
        gap=per_network(math.nan),
        feasible=per_network(True, "bool"),
        metadata=metadata_of(system, {"model": type(model).__name__, **model.config}),
    )
    return solution if seats is None else seats.solution(solution)


def _unfamiliar(model: PowerModel, gains: Array, system: System) -> list[str]:
    trained_db = model.training_info.get("median_snr_db")
    if trained_db is None or not model._depends_on_level:
        return []
    snr_db = _levels.own_snr_db(gains, system)
    # The second term is for chance: users' SNRs have a standard deviation of about 10 dB.
    if not snr_db.size or abs(np.median(snr_db) - trained_db) < 10 + 40 / math.sqrt(snr_db.size):
        return []
    return [
        f"the gains are outside this model's training range: the median SNR at full power is "
        f"{np.median(snr_db):.0f} dB, and was {trained_db:.0f} dB in training; use solve, or the "
        "model graph"
    ]


@torch.no_grad()
def _powers(
    model: PowerModel, batch: Batch, system: System, progress: Callable[[int], None] | None
) -> list[Array]:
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
    return [power_mw.reshape(batch.user_shape) for power_mw in powers_mw]


def _tensor(values: Array, device: torch.device) -> torch.Tensor:
    # torch warns about read-only NumPy memory.
    return torch.as_tensor(values.copy() if type(values) is np.ndarray else values, device=device)
