"""Running a model over a caller's batch."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import torch

from .._flat import FlatGains
from .._output.progress import Progress, reporting
from .._solution import Solution, solution_of
from .._solving import levels
from .._solving.batch import Batch
from .._solving.doubts import doubts
from .._solving.efficiency import evaluate
from .._solving.inputs import unlabelled
from .._solving.pilots import pilot_length
from .._solving.seats import Seats
from .._system import System

_CHUNK_FLOATS = {"cpu": 2**22, "cuda": 2**26}


def predict(model: Any, gains: Any, system: System, progress: Progress) -> Solution[Any]:
    gains, system = unlabelled(gains, system, {})
    seats = Seats(gains, system) if isinstance(gains, FlatGains) else None
    batch = Batch(gains if seats is None else seats.gains)
    model._check_shape(tuple(batch.gains.shape))
    arrays, checked = batch.arrays, Batch(batch.gains)
    with reporting(progress, "solving", batch.networks) as report:
        pilot_mw, data_mw = _powers(model, batch, system if seats is None else seats.system, report)
    if not all(bool(arrays.library.isfinite(x).all()) for x in (pilot_mw, data_mw)):
        evaluate(checked, 0.0, 0.0, system)  # bad gains come first
        raise ValueError(
            f"the {type(model).__name__} gave powers that are not finite; check its weights, or "
            "run it in float32 if it is in a narrower type"
        )
    se, findings = evaluate(checked, pilot_mw, data_mw, system)
    messages = doubts(findings, gains, system) or levels.doubts(batch.gains, system)
    for message in messages or _unfamiliar(model, batch.gains, system):
        warnings.warn(message, stacklevel=3)

    def per_network(value: Any, dtype: str = batch.dtype) -> Any:
        values = arrays.empty(batch.leading, dtype)
        values[...] = value
        return values

    data_share = 1 - pilot_length(system, batch.users) / system.coherence_symbols
    sum_se = se.sum((-2, -1))
    results = {
        "pilot_mw": pilot_mw,
        "data_mw": data_mw,
        "se": se,
        "sum_se": per_network(sum_se),
        "iterations": per_network(0, "int32"),
        "converged": per_network(True, "bool"),
        "sinr": arrays.library.expm1(se * (math.log(2) / data_share)),
        "objective": per_network(sum_se),
        "gap": per_network(math.nan),
        "feasible": per_network(True, "bool"),
    }
    settings = {"model": type(model).__name__, **model.config}
    solution = solution_of(arrays.results(results), system, settings)
    return solution if seats is None else seats.solution(solution)


def _unfamiliar(model: Any, gains: Any, system: System) -> list[str]:
    trained_db = model.training_info.get("median_snr_db")
    if trained_db is None or not model._depends_on_level:
        return []
    snr_db = levels.own_snr_db(gains, system)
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
    model: Any, batch: Batch, system: System, progress: Callable[[int], object]
) -> list[Any]:
    arrays, device = batch.arrays, next(model.parameters()).device
    flat_shape = (batch.networks, batch.cells, batch.users)
    flat_gains = batch.gains.reshape(batch.networks, batch.cells, batch.cells, batch.users)
    limit_mw = arrays.library.broadcast_to(
        batch.per_user("max_power_mw", system.max_power_mw), flat_shape
    )
    powers_mw = [arrays.empty(flat_shape, batch.dtype) for _ in range(2)]

    floats = _CHUNK_FLOATS.get(device.type, _CHUNK_FLOATS["cpu"])
    chunk = max(1, floats // model._activations(batch.cells, batch.users))
    for first in range(0, batch.networks, chunk):
        part = slice(first, first + chunk)
        inputs = _tensor(flat_gains[part], device), _tensor(limit_mw[part], device)
        for out, power_mw in zip(powers_mw, model._powers(*inputs, system), strict=True):
            out[part] = arrays.adopt("power", power_mw)
        if first + chunk < batch.networks:
            progress(first + chunk)
    return [power_mw.reshape(batch.user_shape) for power_mw in powers_mw]


def _tensor(values: Any, device: torch.device) -> torch.Tensor:
    # torch warns about read-only NumPy memory.
    return torch.as_tensor(values.copy() if type(values) is np.ndarray else values, device=device)
