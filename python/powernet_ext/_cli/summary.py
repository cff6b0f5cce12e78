"""What the commands say about gains and solutions."""

import math
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._efficiency import spectral_efficiency
from .._flat import FlatGains
from .._solution import Solution
from .._system import System
from .terminal import duration, progress_bar, say


def describe_networks(gains: NDArray[Any] | FlatGains) -> None:
    if isinstance(gains, FlatGains):
        *drops, users, stations = gains.gains.shape
        say("networks", f"{math.prod(drops):,} of {users} users and {stations} base stations")
        say("active", f"{np.count_nonzero(gains.active):,} of {gains.active.size:,} users")
        return
    own = np.diagonal(gains, axis1=-3, axis2=-2)
    cells, users = gains.shape[-2:]
    say("networks", f"{own.size // (cells * users):,} of {cells} cells with {users} users each")
    say("active", f"{np.count_nonzero(own):,} of {own.size:,} users")


def timed(run: Callable[..., Solution], gains: Any, system: System) -> tuple[Solution, float]:
    """The solution and the seconds it took."""
    drops = gains.gains.shape[:-2] if isinstance(gains, FlatGains) else gains.shape[:-3]
    with progress_bar("solving", math.prod(drops)) as progress:
        began = time.perf_counter()
        solution = run(gains, system, _progress=progress)
        return solution, time.perf_counter() - began


def full_power_se(gains: Any, system: System, **keywords: Any) -> Any:
    limit_mw = system.max_power_mw
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the solve has given them already
        return spectral_efficiency(gains, limit_mw, limit_mw, system, **keywords)


def describe_solution(name: str, solution: Solution, full_se: NDArray[Any], seconds: float) -> None:
    networks = solution.sum_se.size
    if networks:
        ours = solution.sum_se.mean(dtype=float)
        full = full_se.sum(dtype=float) / networks
        change = f" ({ours / full - 1:+.1%})" if full > 0 else ""
        mean = ", mean over networks" if networks > 1 else ""
        say("sum SE", f"{ours:.2f} b/s/Hz with {name}, {full:.2f} at full power{change}{mean}")
    if solution.iterations.any():
        say(
            "converged",
            f"{np.count_nonzero(solution.converged):,} of {networks:,}, in "
            f"{solution.iterations.mean():.1f} iterations on average",
        )
    each = f", {duration(seconds / networks)} a network" if networks > 1 else ""
    say("time", duration(seconds) + each)


def describe_least(gains: Any, solution: Solution, full_se: NDArray[Any]) -> None:
    active = gains.active if isinstance(gains, FlatGains) else np.einsum("...llk->...lk", gains) > 0
    if active.any():
        ours, full = solution.se[active].min(), full_se[active].min()
        say("least SE", f"{ours:.3g} b/s/Hz for any active user, {full:.3g} at full power")
