"""Checking each back end against float64 on the CPU."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._scenario import Scenario
from .._solving.solve import solve

# With these, a GPU takes each of its three paths.
_SHAPES = ((4, 10), (9, 10), (100, 7))
_STEPS: tuple[dict[str, Any], ...] = ({"method": "wmmse"}, {"method": "mm"}, {"pilot_mw": 150.0})
_ALLOWED_SE_ERROR = {"float32": 1e-3, "float64": 1e-9}


class Verdict(NamedTuple):
    backend: str
    dtype: str
    agrees: bool
    worst_se_error: float
    seconds: float  # a network of 90 users


def verdicts(gpus: list[str], networks: int) -> Iterator[Verdict]:
    cases = [Scenario(*shape).sample(min(networks, 5)) for shape in _SHAPES]
    timed = Scenario(9, 10, 1.0).sample(networks)
    with _forcing("baseline"):
        expected = _answers(cases, "float64", "cpu")
    for name in (*_native.instruction_sets(), *gpus):
        device = name if name in gpus else "cpu"
        for dtype, allowed in _ALLOWED_SE_ERROR.items():
            gains = timed.astype(dtype)
            with _forcing("" if name in gpus else name):
                error = np.abs(_answers(cases, dtype, device) - expected).max()
                began = time.perf_counter()
                solve(gains, device=device)
                seconds = (time.perf_counter() - began) / networks
            yield Verdict(name, dtype, bool(error <= allowed), float(error), seconds)


def _answers(cases: list[NDArray[Any]], dtype: str, device: str) -> NDArray[Any]:
    return np.concatenate(
        [
            solve(gains.astype(dtype), device=device, tol=0, max_iter=4, **keywords).se.ravel()
            for gains in cases
            for keywords in _STEPS
        ]
    )


@contextmanager
def _forcing(instruction_set: str) -> Iterator[None]:
    earlier = os.environ.get("POWERNET_ISA", "")
    os.environ["POWERNET_ISA"] = instruction_set
    try:
        yield
    finally:
        os.environ["POWERNET_ISA"] = earlier
