"""Running every method on the paper's cases."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._scenario import SECOND_LAW, Scenario
from ..._solution import Solution
from ..._solving.efficiency import spectral_efficiency
from ..._solving.solve import solve
from ..._system import System
from ...nn._catalogue import load as load_model

Values = NDArray[Any]
SEED = 2019  # no shipped model was trained on it
STATIONARY_ITERATIONS = 3000
ACTIVITIES = {"1/3": 1 / 3, "2/3": 2 / 3, "1": 1.0}
_NETWORKS_A_START = 20


@dataclass(frozen=True)
class Effort:
    networks: int  # at L=4; L=9 and the convergence curves take fewer
    pattern_networks: int
    training_steps: int


FULL, QUICK = Effort(5000, 20, 3000), Effort(100, 1, 4)


@dataclass(frozen=True)
class Case:
    title: str
    scenario: Scenario
    antennas: int = 200


CASES = {
    "l4": Case("L=4, K=10, activity 2/3", Scenario(4, 10)),
    "l9": Case("L=9, K=10, all active", Scenario(9, 10, 1.0)),
    "third": Case("L=4, K=10, tested at activity 1/3", Scenario(4, 10, 1 / 3)),
    "five-sixths": Case("L=4, K=10, tested at activity 5/6", Scenario(4, 10, 5 / 6)),
    "uniform": Case("L=4, K=10, each user's activity uniform", Scenario(4, 10, "uniform")),
    "m100": Case("L=4, K=10, tested at M=100", Scenario(4, 10), 100),
    "second-law": Case(
        "L=4, K=10, tested on the second path-loss law",
        Scenario(4, 10, **SECOND_LAW),
    ),
}


def algorithm_1(gains: Values, system: System | None = None, **keywords: Any) -> Solution:
    """With the paper's stop unless told otherwise.

    One call gives all its networks the same random start, so the seed changes every few networks.
    """
    parts = [
        solve(gains[at : at + _NETWORKS_A_START], system, method="wmmse", seed=at, **keywords)
        for at in range(0, len(gains), _NETWORKS_A_START)
    ]
    names = [name for name, value in vars(parts[0]).items() if isinstance(value, np.ndarray)]
    joined: dict[str, Any] = {n: np.concatenate([vars(part)[n] for part in parts]) for n in names}
    return Solution(**joined)


@dataclass(frozen=True)
class Comparison:
    gains: Values
    solutions: dict[str, Solution]
    se: dict[str, Values]  # each method's, [network, cell, user]

    @property
    def per_cell(self) -> dict[str, Values]:
        """Each method's sum SE per cell, `[network]`."""
        return {method: per_cell(se) for method, se in self.se.items()}

    @property
    def active(self) -> Values:
        return np.asarray(np.einsum("nllk->nlk", self.gains) > 0)


def per_cell(se: Values) -> Values:
    return np.asarray(se.sum(-1, dtype=float).mean(-1))


def compare(case: Case, effort: Effort) -> Comparison:
    scenario, system = case.scenario, System(antennas=case.antennas)
    gains = scenario.sample(effort.networks * 4 // scenario.cells, seed=SEED)
    limit_mw, shape = system.max_power_mw, f"l{scenario.cells}k{scenario.users}"
    solutions = {
        "DPOO": algorithm_1(gains, system, pilot_mw=limit_mw),
        "JPDPO": algorithm_1(gains, system),
        "PowerNet": load_model(f"powernet-{shape}").predict(gains, system),
        "FDNN": load_model(f"fdnn-{shape}").predict(gains, system),
        "graph": load_model("graph").predict(gains, system),
        "mm": solve(gains, system),
    }
    se = {method: solution.se for method, solution in solutions.items()}
    full = spectral_efficiency(gains, limit_mw, limit_mw, system)
    return Comparison(gains, solutions, {"FP": full, **se})


def gain_pattern_db(effort: Effort) -> Values:
    """The mean over users and networks of the gain in dB, `[bs, cell]`, for 256 cells."""
    gains = Scenario(256, 10, 1.0, area_km2=25).sample(effort.pattern_networks, seed=SEED)
    return np.asarray((10 * np.log10(gains)).mean((0, 3)))


def convergence(cells: int, users: int, effort: Effort) -> dict[tuple[str, str], Values]:
    """Sum SE per cell, `[network, iteration]`, for each method and activity."""
    keywords: dict[str, Any] = {"tol": 0, "max_iter": STATIONARY_ITERATIONS, "trace": True}
    traces = {}
    for name, activity in ACTIVITIES.items():
        gains = Scenario(cells, users, activity).sample(effort.networks // 10, seed=SEED)
        for method, run in (("JPDPO", algorithm_1), ("mm", solve)):
            traces[method, name] = np.asarray(run(gains, **keywords).trace) / cells
    return traces


def best_of_starts(gains: Values) -> dict[int, Values]:
    return {starts: per_cell(algorithm_1(gains, starts=starts).se) for starts in (1, 5, 20, 40)}
