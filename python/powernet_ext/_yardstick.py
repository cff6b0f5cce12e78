"""What learned models are measured against."""

from ._arrays import Array
from ._solution import Solution
from ._solve import solve
from ._system import System


def algorithm_1(gains: Array, system: System | None = None, pilot_mw: Array = None) -> Solution:
    """400 iterations of the paper's Algorithm 1 from a random start."""
    return solve(gains, system, method="wmmse", pilot_mw=pilot_mw, tol=0, max_iter=400)
