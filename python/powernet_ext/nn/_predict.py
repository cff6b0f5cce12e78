"""Running a model over a caller's batch."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import torch

from .._arrays.devices import device_with_kernels, on_device_of
from .._output.progress import Progress, reporting
from .._output.warn import warn
from .._solution import Solution
from .._solving import levels
from .._solving.cellular_problem import CellularProblem
from .._solving.kinds import cellular_problem
from .._solving.pilots import pilot_length
from .._solving.settings import as_start
from .._system import System

_CHUNK_FLOATS = {"cpu": 2**22, "cuda": 2**26}


def predict(model: Any, gains: Any, system: System, progress: Progress) -> Solution[Any]:
    problem = cellular_problem(gains, system, "predict")
    with on_device_of(problem.source):
        problem.load(device_with_kernels(problem.source, None), True)
        model._check_shape(tuple(problem.gains.shape))
        with reporting(progress, "solving", problem.networks) as report:
            powers_mw = _powers(model, problem, report)
        return _solution(model, problem, *powers_mw)


def _solution(model: Any, problem: CellularProblem, pilot_mw: Any, data_mw: Any) -> Solution[Any]:
    arrays, system = problem.arrays, problem.system
    finite = all(bool(arrays.library.isfinite(x).all()) for x in (pilot_mw, data_mw))
    # Bad gains make the powers NaN too, and must be named first.
    for name, power_mw in as_start(pilot_mw, data_mw).items():
        problem.inputs[name] = problem.per_user(name, power_mw) if finite else 0.0
    se, findings = problem.evaluate()
    if not finite:
        raise ValueError(
            f"the {type(model).__name__} gave powers that are not finite; check its weights, or "
            "run it in float32 if it is in a narrower type"
        )
    for message in problem.doubts(findings, True) or _unfamiliar(model, problem.gains, system):
        warn(message)

    def per_network(value: Any, dtype: str = problem.dtype) -> Any:
        values = arrays.empty(problem.batch_shape, dtype)
        values[...] = value
        return values

    data_fraction = 1 - pilot_length(system, problem.gains.shape[-1]) / system.coherence_symbols
    sum_se = se.sum((-2, -1))
    results = {
        "pilot_mw": pilot_mw,
        "data_mw": data_mw,
        "se": se,
        "sum_se": per_network(sum_se),
        "iterations": per_network(0, "int32"),
        "converged": per_network(True, "bool"),
        "sinr": arrays.library.expm1(se * (math.log(2) / data_fraction)),
        "objective": per_network(sum_se),
        "gap": per_network(math.nan),
        "feasible": per_network(True, "bool"),
    }
    return problem.solution(results, {"model": type(model).__name__, **model.config})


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
def _powers(model: Any, problem: CellularProblem, progress: Callable[[int], object]) -> list[Any]:
    arrays, device = problem.arrays, next(model.parameters()).device
    system, (cells, users) = problem.system, problem.gains.shape[-2:]
    flat_shape = (problem.networks, cells, users)
    flat_gains = problem.gains.reshape(problem.networks, cells, cells, users)
    limit_mw = arrays.library.broadcast_to(
        problem.per_user("max_power_mw", system.max_power_mw), flat_shape
    )
    powers_mw = [arrays.empty(flat_shape, problem.dtype) for _ in range(2)]

    floats = _CHUNK_FLOATS.get(device.type, _CHUNK_FLOATS["cpu"])
    chunk = max(1, floats // model._activations(cells, users))
    for first in range(0, problem.networks, chunk):
        part = slice(first, first + chunk)
        inputs = _tensor(flat_gains[part], device), _tensor(limit_mw[part], device)
        for out, power_mw in zip(powers_mw, model._powers(*inputs, system), strict=True):
            out[part] = arrays.adopt("power", power_mw)
        if first + chunk < problem.networks:
            progress(first + chunk)
    return [power_mw.reshape(problem.user_shape) for power_mw in powers_mw]


def _tensor(values: Any, device: torch.device) -> torch.Tensor:
    # torch warns about read-only NumPy memory.
    return torch.as_tensor(values.copy() if type(values) is np.ndarray else values, device=device)
