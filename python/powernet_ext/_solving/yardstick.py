"""What learned models are measured against."""

from typing import Any

from numpy.typing import NDArray

from .._solution import Solution
from .._system import System
from .solve import solve


def algorithm_1(
    gains: NDArray[Any], system: System | None = None, pilot_mw: Any = None
) -> Solution:
    """400 iterations of the paper's Algorithm 1 from a random start."""
    return solve(gains, system, method="wmmse", pilot_mw=pilot_mw, tol=0, max_iter=400)
