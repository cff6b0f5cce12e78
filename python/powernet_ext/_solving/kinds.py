"""From the first argument of a public function to the class that handles it."""

from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays.devices import on_device_of
from .._arrays.types import Array, OwnKind
from .._cell_free import CellFree
from .._flat import FlatGains
from .._interference import Interference
from .cell_free_problem import CellFreeProblem
from .cellular_problem import CellularProblem
from .flat_problem import FlatProblem
from .interference_problem import InterferenceProblem
from .problem import Problem


def kind_of(gains: Any) -> type[Problem]:
    if isinstance(gains, FlatGains):
        return FlatProblem
    if isinstance(gains, CellFree):
        return CellFreeProblem
    return InterferenceProblem if isinstance(gains, Interference) else CellularProblem


def cellular_kind(gains: Any, caller: str) -> type[CellularProblem]:
    """For a `caller` that needs cells."""
    if not issubclass(kind := kind_of(gains), CellularProblem):
        raise TypeError(
            f"{caller} takes cellular gains or FlatGains, and no {type(gains).__name__}"
        )
    return kind


def cellular_problem(
    gains: Any,
    system: Any,
    caller: str,
    given: dict[str, Any] | None = None,
    threads: int | None = None,
) -> CellularProblem:
    return cellular_kind(gains, caller)(gains, system, given or {}, None, threads)


@overload
def active_users(gains: Interference | CellFree) -> Any: ...
@overload
def active_users(gains: OwnKind) -> OwnKind: ...
@overload
def active_users(gains: ArrayLike | FlatGains) -> NDArray[np.bool_]: ...
def active_users(gains: Array | FlatGains | Interference | CellFree) -> Any:
    """True for each user that a solve would count, in the shape and kind of its `se`.

    A user is active if it has a gain to its own base station or to an AP that serves it, or a
    signal.
    """
    with on_device_of(
        gains.gains if isinstance(gains, CellFree) else getattr(gains, "signal", gains)
    ):
        return kind_of(gains).active(gains)
