"""Checking each back end and each GPU kernel against float64 on the CPU, and that against NumPy."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._scenario import Scenario
from .._solving.settings import checked
from .._solving.solve import solve
from .._system import System

# Networks, cells and users. With these, a GPU takes each kernel, with partial warps and blocks.
_SHAPES = ((7, 4, 5), (4, 9, 10), (3, 16, 3), (2, 100, 7))
_ALLOWED_SE_ERROR = {"float32": 1e-3, "float64": 1e-9}
_ALLOWED_LOSS = 0.005  # of a default solve, whose stop rounding may move


class Verdict(NamedTuple):
    backend: str
    dtype: str
    case: str  # on a GPU, the shape and its kernel
    agrees: bool
    finding: str


class _Answers(NamedTuple):
    se: NDArray[Any]  # after a fixed number of steps
    sum_se: NDArray[Any]  # of default solves, with NaN for a spoilt network


def verdicts(gpus: list[str], networks: int) -> Iterator[Verdict]:
    """A failure of one case does not hide the others."""
    cases = [Scenario(*shape).sample(min(networks, most)) for most, *shape in _SHAPES]
    cases = [gains.astype("float64") for gains in cases]
    with _forcing("baseline"):
        expected = [_answers(gains, "cpu") for gains in cases]
    for name in (*_native.instruction_sets(), *gpus):
        for dtype in _ALLOWED_SE_ERROR:
            pairs = [(x.astype(dtype), right) for x, right in zip(cases, expected, strict=True)]
            if name in gpus:
                for pair in pairs:
                    yield Verdict(name, dtype, _kernels(pair[0], name), *_judged([pair], name))
            else:
                is_reference = (name, dtype) == ("baseline", "float64")
                with _forcing(name):
                    judged = _judged_by_numpy(cases) if is_reference else _judged(pairs, "cpu")
                yield Verdict(name, dtype, "", *judged)


def seconds_a_network(backend: str, dtype: str, networks: int) -> float:
    """Of the default solve of 90 users from host memory, once the back end has started."""
    gains = Scenario(9, 10, 1.0).sample(networks).astype(dtype)
    on_gpu = backend.startswith("cuda")
    with _forcing("" if on_gpu else backend):
        for _ in range(2):
            began = time.perf_counter()
            solve(gains, device=backend if on_gpu else "cpu")
    return (time.perf_counter() - began) / networks


def _kernels(gains: NDArray[Any], gpu: str) -> str:
    index = int(gpu.removeprefix("cuda:"))
    of_sum, of_others = (
        _native.cuda_kernel(gains, System()._core, checked(objective=name).core, index)
        for name in ("sum", "max_min")
    )
    return f"L={gains.shape[-2]} K={gains.shape[-1]} {of_sum} and {of_others}"


def _judged(pairs: list[tuple[NDArray[Any], _Answers]], device: str) -> tuple[bool, str]:
    try:
        ours = [_answers(gains, device) for gains, _ in pairs]
    except RuntimeError as failure:
        return False, str(failure)
    se, sum_se = (np.concatenate(x) for x in zip(*ours, strict=True))
    right_se, right_sum = (np.concatenate(x) for x in zip(*(x for _, x in pairs), strict=True))
    error = np.abs(se - right_se).max()
    stops_alike = np.allclose(sum_se, right_sum, _ALLOWED_LOSS, 0, equal_nan=True)
    finding = f"worst SE error {error:.0e}" + ", and default solves differ" * (not stops_alike)
    return bool(error <= _ALLOWED_SE_ERROR[se.dtype.name] and stops_alike), finding


def _judged_by_numpy(cases: list[NDArray[Any]]) -> tuple[bool, str]:
    """A default solve must report the SE that its powers give, and beat full power."""
    system, errors, leads_over_full = System(), [], []
    for gains in cases:
        ours = solve(gains, system)
        se = _se_by_numpy(gains, ours.pilot_mw, ours.data_mw, system)
        full_mw = np.full_like(se, system.max_power_mw)
        errors.append(np.abs(ours.se - se).max())
        leads_over_full.extend((se - _se_by_numpy(gains, full_mw, full_mw, system)).sum((1, 2)))
    error, improves = np.max(errors), min(leads_over_full) > 0
    finding = f"worst SE error {error:.0e} against NumPy"
    finding += ", and full power does as well" * (not improves)
    return bool(error <= _ALLOWED_SE_ERROR["float64"] and improves), finding


def _se_by_numpy(
    gains: NDArray[Any], pilot_mw: NDArray[Any], data_mw: NDArray[Any], system: System
) -> NDArray[Any]:
    """The paper's SE, apart from the kernels, so that it shares no fault of their compiler."""
    cells, pilot_symbols = gains.shape[-2:]
    snr = gains / 10 ** (system.noise_dbm / 10)  # [network, bs, cell, user]
    pilot, data = pilot_symbols * snr * pilot_mw[:, None], snr * data_mw[:, None]
    coherent, is_own = system.antennas * pilot * data, np.eye(cells, dtype=bool)[..., None]
    disturbance = (1 + pilot.sum(2)) * (1 + data.sum((2, 3)))[..., None]
    sinr = coherent.sum(2, where=is_own) / (disturbance + coherent.sum(2, where=~is_own))
    return np.asarray((1 - pilot_symbols / system.coherence_symbols) * np.log2(1 + sinr))


def _answers(gains: NDArray[Any], device: str) -> _Answers:
    cells, users = gains.shape[-2:]
    turning = np.add.outer(np.arange(cells), np.arange(users)) % (users + 1)
    steps: list[dict[str, Any]] = [
        {"method": "wmmse"},
        {"method": "mm"},
        {"pilot_mw": 150.0},
        {"weights": 1.0 + turning, "pilots": turning},
        {"objective": "max_product"},
        {"objective": "max_min"},
        {"system": System(scheme="zf", circuit_power_mw=1e3), "objective": "energy_efficiency"},
        {"system": System(link="downlink", bs_power_mw=1e3)},
    ]
    spoilt = np.concatenate([-gains[:1], gains])
    return _Answers(
        np.ravel([solve(gains, device=device, tol=0, max_iter=4, **x).se for x in steps]),
        solve(spoilt, device=device, check=False).sum_se,
    )


@contextmanager
def _forcing(instruction_set: str) -> Iterator[None]:
    earlier = os.environ.get("POWERNET_ISA", "")
    os.environ["POWERNET_ISA"] = instruction_set
    try:
        yield
    finally:
        os.environ["POWERNET_ISA"] = earlier
