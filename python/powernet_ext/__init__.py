"""Power control for Massive MIMO and other interference networks."""

import os
from typing import TYPE_CHECKING

from . import _native
from ._cell_free import CellFree
from ._cell_free_scenario import CellFreeScenario
from ._files.datasets import load_dataset
from ._files.gains import load_gains
from ._files.generation import generate
from ._files.solutions import load_solution
from ._flat import FlatGains
from ._interference import Interference
from ._scenario import Scenario
from ._solution import FlatSolution, Solution
from ._solving.assign import assign_pilots
from ._solving.efficiency import spectral_efficiency
from ._solving.kinds import active_users
from ._solving.open_loop import open_loop_power
from ._solving.pilots import reuse_pilots
from ._solving.solve import solve
from ._system import System

if TYPE_CHECKING:
    from .nn import PowerModel

__version__ = _native.version()

__all__ = [
    "CellFree",
    "CellFreeScenario",
    "FlatGains",
    "FlatSolution",
    "Interference",
    "Scenario",
    "Solution",
    "System",
    "active_users",
    "assign_pilots",
    "generate",
    "load_dataset",
    "load_gains",
    "load_model",
    "load_solution",
    "open_loop_power",
    "reuse_pilots",
    "solve",
    "spectral_efficiency",
]


def load_model(name: str | os.PathLike[str]) -> "PowerModel":
    """A shipped model by name, such as `"powernet-l4k10"` or `"graph"`, or a model file by path.

    Checkpoints load too. Nothing is ever unpickled.
    """
    from .nn._catalogue import load  # which imports torch

    return load(os.fspath(name))
