"""Solvers and models beside full power and Algorithm 1."""

import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._output.progress import Progress, reporting
from .._solving.efficiency import spectral_efficiency
from .._solving.open_loop import by_open_loop
from .._solving.settings import OpenLoop
from .._solving.solve import solve
from .._solving.yardstick import algorithm_1
from .._system import System

_LABELS = {"full": "FP (full power)", "dpoo": "DPOO", "wmmse": "JPDPO (wmmse)", "mm": "mm"}
_FAMILIES = {"PowerNet": "PowerNet", "FDNN": "FDNN", "GraphNet": "graph"}


class Contender(NamedTuple):
    label: str  # of its curve
    run: Callable[[Any], Any]  # from gains to each user's SE


class Score(NamedTuple):
    per_cell: NDArray[Any]  # each network's SE a cell
    seconds: float  # a network


def full_power_se(gains: Any, system: System, held_mw: Any = None, **keywords: Any) -> Any:
    """Each user's SE at its limit. Pilots that the solver had to hold stay at `held_mw`."""
    limit_mw = system.max_power_mw
    pilot_mw = limit_mw if held_mw is None else np.where(np.greater(limit_mw, 0), held_mw, 0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the solve has given them already
        if system.link == "downlink":  # each BS shares its budget equally
            return solve(gains, system, pilot_mw=held_mw, init="full", max_iter=0, **keywords).se
        return spectral_efficiency(gains, pilot_mw, limit_mw, system, **keywords)


def contender(name: str, system: System) -> Contender:
    """A solver, a baseline, or a model by its name or file."""
    if name == "full":
        return Contender(_LABELS[name], partial(full_power_se, system=system))
    solvers: dict[str, Callable[..., Any]] = {
        "dpoo": partial(algorithm_1, pilot_mw=system.max_power_mw),
        "wmmse": algorithm_1,
        "mm": solve,
    }
    if name == "dpoo" and not system._is_papers_link:
        solvers[name] = partial(solve, pilot_mw=system.max_power_mw)
    if name in solvers:
        label, run = _LABELS[name], solvers[name]
    else:
        from ..nn._catalogue import load

        model = load(name)
        label, run = f"{_FAMILIES[type(model).__name__]} ({name})", model.predict
    return Contender(label, lambda gains: run(gains, system).se)


def open_loop(start: OpenLoop, system: System) -> Contender:
    label = f"open loop ({start.p0_dbm:g} dBm, alpha {start.alpha:g})"
    return Contender(label, lambda gains: by_open_loop(gains, system, start).se)


def scores(contenders: dict[str, Contender], gains: Any, progress: Progress) -> dict[str, Score]:
    if not gains.any():
        raise ValueError("nobody is active, so there is nothing to compare")
    found: dict[str, Score] = {}
    with reporting(progress, "evaluating", len(contenders)) as report:
        for name, (_, run) in contenders.items():
            report(len(found))
            began = time.perf_counter()
            per_cell = np.ravel(run(gains).sum(-1).mean(-1))
            found[name] = Score(per_cell, (time.perf_counter() - began) / len(per_cell))
    return found
