"""The paper's table of running times."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import torch

from ..._scenario import Scenario
from ..._solving.solve import solve
from ...nn._catalogue import load as load_model
from .experiments import SEED, Effort

_PAPER_MS = {
    (4, 5): {"JPDPO": 42.24, "DPOO": 30.90, "PowerNet": 2.99, "PowerNet on a GPU": 0.0177},
    (9, 10): {"JPDPO": 491.08, "DPOO": 269.33, "PowerNet": 14.90, "PowerNet on a GPU": 0.0283},
}
_REPEATS = 5


class Timing(NamedTuple):
    """Milliseconds a network. None where there is no figure."""

    system: str
    method: str
    paper_ms: float | None
    ours_ms: float | None
    standard_error_ms: float | None


def timings(effort: Effort) -> list[Timing]:
    """On one CPU thread, in a batch."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        return [row for shape in _PAPER_MS for row in _rows(*shape, effort.networks // 25)]
    finally:
        torch.set_num_threads(threads)


def _rows(cells: int, users: int, networks: int) -> list[Timing]:
    gains, name = Scenario(cells, users).sample(networks, seed=SEED), f"powernet-l{cells}k{users}"
    on_gpu = load_model(name).cuda().predict if torch.cuda.is_available() else None
    methods: dict[str, Callable[[Any], Any] | None] = {
        "JPDPO": partial(solve, method="wmmse", threads=1),
        "DPOO": partial(solve, method="wmmse", pilot_mw=200.0, threads=1),
        "PowerNet": load_model(name).predict,
        "PowerNet on a GPU": on_gpu,
        "graph": load_model("graph").predict,
        "mm": partial(solve, threads=1),
    }
    return [
        Timing(
            f"L={cells}, K={users}",
            method,
            _PAPER_MS[cells, users].get(method),
            *((None, None) if run is None else _time_ms(run, gains)),
        )
        for method, run in methods.items()
    ]


def _time_ms(run: Callable[[Any], Any], gains: Any) -> tuple[float, float]:
    run(gains)
    each_ms = []
    for _ in range(_REPEATS):
        began = time.perf_counter()
        run(gains)
        each_ms.append((time.perf_counter() - began) * 1e3 / len(gains))
    return float(np.mean(each_ms)), float(np.std(each_ms, ddof=1) / _REPEATS**0.5)
