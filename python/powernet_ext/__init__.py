"""Uplink pilot and data power control for cellular Massive MIMO."""

from ._efficiency import spectral_efficiency
from ._scenario import Scenario
from ._solution import Solution
from ._solve import solve
from ._system import System

__version__ = "0.1.0"

__all__ = ["Scenario", "Solution", "System", "solve", "spectral_efficiency"]
