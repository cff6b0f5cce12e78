"""Open-loop power control, the baseline that networks use today."""

import warnings
from typing import Any, overload

from numpy.typing import ArrayLike, NDArray

from .._arrays import scalars
from .._arrays.types import Array, OwnKind
from .._flat import FlatGains
from .._solution import FlatSolution, Solution
from .._system import System, system_or_default
from .levels import has_physical_noise
from .settings import OpenLoop
from .solve import solve


@overload
def open_loop_power(
    gains: FlatGains,
    system: System | None = None,
    *,
    p0_dbm: float,
    alpha: float = 1.0,
    pilots: Array | None = None,
) -> FlatSolution: ...
@overload
def open_loop_power(
    gains: OwnKind,
    system: System | None = None,
    *,
    p0_dbm: float,
    alpha: float = 1.0,
    pilots: Array | None = None,
) -> Solution[OwnKind]: ...
@overload
def open_loop_power(
    gains: ArrayLike,
    system: System | None = None,
    *,
    p0_dbm: float,
    alpha: float = 1.0,
    pilots: Array | None = None,
) -> Solution[NDArray[Any]]: ...
def open_loop_power(
    gains: Array | FlatGains,
    system: System | None = None,
    *,
    p0_dbm: float,
    alpha: float = 1.0,
    pilots: Array | None = None,
) -> Solution[Any]:
    """The 3GPP standards' fractional power control: both powers are min(limit, p0 gain^-alpha).

    `iterations` is zero and `converged` is true, since nothing iterates.

    Args:
        gains: True path gains, `[..., bs, cell, user]`, or `FlatGains`.
        system: The radio system; the paper's by default.
        p0_dbm: With `alpha=1`, the power that each user is received at, over the whole band.
        alpha: The share of the path loss in dB that is made up for, from 0 to 1.
        pilots: Each user's pilot index, as in `solve`.
    """
    start: Any = OpenLoop(scalars.real("p0_dbm", p0_dbm), scalars.real("alpha", alpha))
    return by_open_loop(gains, system, start, pilots=pilots)


def by_open_loop(gains: Any, system: System | None, start: Any, **keywords: Any) -> Solution[Any]:
    """`start` is an OpenLoop, and `keywords` are `solve`'s."""
    if not has_physical_noise(system_or_default(system)):
        warnings.warn(
            "open-loop control needs true path gains, but noise_dbm says that these are divided by "
            "the noise; p0_dbm then does not mean what the standards do",
            stacklevel=3,
        )
    solution: Solution[Any] = solve(gains, system, init=start, tol=0, max_iter=0, **keywords)
    solution.converged[...] = solution.feasible
    return solution
