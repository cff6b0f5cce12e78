"""Solvers and models beside full power and Algorithm 1."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._output.progress import Progress, reporting
from .._solving.open_loop import by_open_loop
from .._solving.solve import solve
from .._solving.yardstick import algorithm_1
from .._system import System

_LABELS = {
    "full": "full power",
    "dpoo": "dpoo, with pilots at full power",
    "wmmse": "wmmse, the paper's Algorithm 1",
    "mm": "mm, the default solver",
}
_FAMILIES = {"PowerNet": "PowerNet", "FDNN": "FDNN", "GraphNet": "graph"}


class Contender(NamedTuple):
    label: str  # of its curve
    run: Callable[[Any], Any]  # from gains to each user's SE


class Score(NamedTuple):
    per_cell: NDArray[Any]  # each network's SE a cell
    seconds: float  # a network


def full_power_se(gains: Any, system: System | None, **keywords: Any) -> Any:
    """Each user's SE at its limit, or at an equal part of a budget. `keywords` are `solve`'s."""
    return solve(gains, system, init="full", max_iter=0, check=False, **keywords).se


def contender(name: str, system: System) -> Contender:
    """A solver, a baseline, or a model by its name or file."""
    if name == "full":
        return Contender(_LABELS[name], partial(full_power_se, system=system))
    solvers: dict[str, Callable[..., Any]] = {
        "dpoo": partial(algorithm_1, pilot_mw=system.max_power_mw),
        "wmmse": algorithm_1,
        "mm": solve,
    }
    if name == "dpoo" and system._unlike_papers:
        solvers[name] = partial(solve, pilot_mw=system.max_power_mw)
    if name in solvers:
        label, run = _LABELS[name], solvers[name]
    else:
        from ..nn._catalogue import load

        model = load(name)
        label, run = f"{_FAMILIES[type(model).__name__]} ({name})", model.predict
    return Contender(label, lambda gains: run(gains, system).se)


def open_loop(keywords: dict[str, Any], system: System) -> Contender:
    """`keywords` are those of `open_loop_power`, each with one number."""
    blocks = f", {keywords['resource_blocks']:g} blocks" * (keywords["resource_blocks"] != 1)
    label = f"open loop ({keywords['p0_dbm']:g} dBm, alpha {keywords['alpha']:g}{blocks})"
    return Contender(label, lambda gains: by_open_loop(gains, system, **keywords).se)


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
