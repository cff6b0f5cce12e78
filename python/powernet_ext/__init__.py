"""Uplink pilot and data power control for cellular Massive MIMO."""

from . import _native
from ._datasets import generate
from ._efficiency import spectral_efficiency
from ._files.gains import load_gains
from ._flat import FlatGains
from ._models import load_model
from ._pilots import reuse_pilots
from ._scenario import Scenario
from ._solution import FlatSolution, Solution
from ._solve import solve
from ._system import System

__version__ = _native.version()

__all__ = [
    "FlatGains",
    "FlatSolution",
    "Scenario",
    "Solution",
    "System",
    "generate",
    "load_gains",
    "load_model",
    "reuse_pilots",
    "solve",
    "spectral_efficiency",
]
