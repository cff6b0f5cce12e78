"""Uplink pilot and data power control for cellular Massive MIMO."""

from ._datasets import generate
from ._efficiency import spectral_efficiency
from ._models import load_model
from ._scenario import Scenario
from ._solution import Solution
from ._solve import solve
from ._system import System

__version__ = "0.1.0"

__all__ = [
    "Scenario",
    "Solution",
    "System",
    "generate",
    "load_model",
    "solve",
    "spectral_efficiency",
]
