"""What the commands say about gains and solutions."""

import math
import time
from collections.abc import Callable
from decimal import ROUND_CEILING, Context
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._solution import Solution
from .._solving.kinds import kind_of
from .._system import System
from .terminal import duration, say


def describe_networks(gains: Any) -> None:
    kind = kind_of(gains)
    active = kind.active(gains)
    say("networks", kind.size(gains))
    say("active", f"{np.count_nonzero(active):,} of {active.size:,} users")


def timed(
    run: Callable[..., Solution], gains: Any, system: System | None
) -> tuple[Solution, float]:
    """The solution and the seconds it took."""
    import rich.progress  # noqa: F401  # loading the bar takes longer than most solves

    began = time.perf_counter()
    return run(gains, system, progress=True), time.perf_counter() - began


def describe_sum(name: str, solution: Solution, full_se: NDArray[Any]) -> None:
    _compare("sum SE", solution.sum_se, full_se, ".2f", f" b/s/Hz with {name}")


def describe_assignment(assigned: Solution, by_position: Solution) -> None:
    ours, before = (x.sum_se.mean(dtype=float) for x in (assigned, by_position))
    change = f" ({ours / before - 1:+.1%})" if before > 0 else ""
    say("pilots", f"{ours:.2f} b/s/Hz with assign_pilots, in place of pilots by position{change}")


def describe_counted_sum(
    solution: Solution, full_se: NDArray[Any], weights: Any, max_se: Any
) -> None:
    """An inactive user's weight and cap are ignored, and may be anything."""
    weights = 1.0 if weights is None else np.where(np.isfinite(weights), weights, 0)
    most_se = np.inf if max_se is None else np.fmax(max_se, 0)
    ours, full = (np.minimum(x, most_se, dtype=float) * weights for x in (solution.se, full_se))
    sums = ours.sum(tuple(range(solution.sum_se.ndim, ours.ndim)))
    _compare("weighted" if max_se is None else "capped", sums, full, ".5g", "")


def describe_fairness(
    objective: str, solution: Solution, full_se: NDArray[Any], weights: Any
) -> None:
    counted = (full_se > 0) & (True if weights is None else np.greater(weights, 0))
    if not counted.any():
        return
    ours, full = solution.se[counted].min(), full_se[counted].min()
    say("least SE", f"{ours:.4g} b/s/Hz for any active user, {full:.4g} at full power")
    if math.isnan(gap := _rounded_up(solution.gap)):
        return say("gap", "none is proven for this problem, whose optimum is local")
    what = {"max_min": "least ln SINR", "proportional_fair": "mean ln SE"}.get(
        objective, "mean ln SINR"
    )
    every = " in every network" if solution.sum_se.size > 1 else ""
    say("gap", f"{gap:g} nats: the {what} is proven that near its optimum{every}")


def describe_targets(solution: Solution, min_se: Any, counted: Any) -> None:
    met, networks = np.count_nonzero(solution.feasible), solution.sum_se.size
    say("feasible", f"{met:,} of {networks:,} meet every target")
    if met < networks:
        missed = np.count_nonzero(counted & (solution.se < np.subtract(min_se, 0.001)))
        say("", f"{missed:,} active users miss theirs")


def describe_power(objective: str, solution: Solution, full_se: NDArray[Any]) -> None:
    values = np.ravel(solution.objective)[met := np.ravel(solution.feasible)]
    if not values.size:
        return
    mean = ", mean over networks" if values.size > 1 else ""
    if objective == "energy_efficiency":
        off = np.count_nonzero((solution.se < 0.01) & (full_se > 0))
        say("efficiency", f"{values.mean():.4g} b/s/Hz a watt{mean}")
        return say("off", f"{off:,} active users have under 0.01 b/s/Hz")
    say("power", f"{values.mean():.4g} mW where the targets are met{mean}")
    if not math.isnan(gap := _rounded_up(np.ravel(solution.gap)[met])):
        say("gap", f"{gap:g} mW: each is proven that near its optimum")


def _rounded_up(gaps: Any) -> float:
    return float(Context(2, ROUND_CEILING).create_decimal(float(np.max(gaps))))


def describe_convergence(solution: Solution) -> None:
    if networks := solution.sum_se.size:
        say(
            "converged",
            f"{np.count_nonzero(solution.converged):,} of {networks:,}, in "
            f"{solution.iterations.mean():.1f} iterations on average",
        )


def describe_time(solution: Solution, seconds: float) -> None:
    networks = solution.sum_se.size
    each = f", {duration(seconds / networks)} a network" if networks > 1 else ""
    say("time", duration(seconds) + each)


def _compare(heading: str, sums: Any, full_terms: NDArray[Any], form: str, unit: str) -> None:
    if networks := sums.size:
        ours, full = sums.mean(dtype=float), full_terms.sum(dtype=float) / networks
        change = f" ({ours / full - 1:+.1%})" if full > 0 else ""
        mean = ", mean over networks" if networks > 1 else ""
        say(heading, f"{ours:{form}}{unit}, {full:{form}} at full power{change}{mean}")
