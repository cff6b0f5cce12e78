"""The single-valued keywords of `solve`, checked and in the binding's form."""

from functools import lru_cache
from typing import Any, Literal, NamedTuple, TypeAlias

from .. import _native
from .._arrays import scalars
from .._arrays.types import Array
from .._solution import Solution

Init: TypeAlias = Literal["full", "random"] | tuple[Array | None, Array] | Solution[Any] | None
_IMMUTABLE = frozenset({str, int, float, bool, type(None)})


class Settings(NamedTuple):
    core: _native.Settings
    plain: dict[str, Any]  # as a solution's metadata holds them. None is a default
    check: bool

    def iteration_limit(self, has_targets: bool) -> int:
        return self.core.iteration_limit_with_targets if has_targets else self.core.iteration_limit


def settings_of(*keywords: Any) -> Settings:
    """Takes the arguments of `checked`, which costs as much as a small solve."""
    try:
        return _remembered(*keywords) or checked(*keywords)
    except TypeError:  # perhaps only of a value that cannot be hashed
        return checked(*keywords)


def checked(
    method: str = "mm",
    objective: str = "sum",
    init: str = "automatic",
    starts: int = 1,
    seed: int = 0,
    tol: float | None = None,
    rtol: float | None = None,
    max_iter: int | None = None,
    check: bool = True,
    infeasible: str = "nearest",
    **open_loop: float,
) -> Settings:
    plain: dict[str, Any] = {
        "method": scalars.choice("method", method, _native.CHOICES["method"]),
        "objective": scalars.choice("objective", objective, _native.CHOICES["objective"]),
        "init": init,
        "starts": scalars.whole("starts", starts, 1),
        "seed": scalars.whole("seed", seed, 0, scalars.LARGEST_SEED),
        "tol": None if tol is None else _tolerance("tol", tol),
        "rtol": None if rtol is None else _tolerance("rtol", rtol),
        "max_iter": None if max_iter is None else scalars.whole("max_iter", max_iter),
        "infeasible": scalars.choice("infeasible", infeasible, _native.CHOICES["infeasible"]),
        **open_loop,
    }
    check = scalars.flag("check", check)
    return Settings(_native.Settings(**plain, check=check), plain, check)


@lru_cache(64, typed=True)
def _remembered(*keywords: Any) -> Settings | None:
    return checked(*keywords) if _IMMUTABLE.issuperset(map(type, keywords)) else None


def start_of(init: Any) -> tuple[str, dict[str, Any]]:
    """The kind of start, and its powers by the names in fields.py."""
    if isinstance(init, str):
        return scalars.choice("init", init, ("full", "random")), {}
    if isinstance(init, Solution):
        return "warm", as_start(init.pilot_mw, init.data_mw)
    if isinstance(init, tuple | list) and len(init) == 2 and init[1] is not None:
        return "given", as_start(*init)
    raise TypeError(
        "init must be 'full', 'random', a (pilot_mw, data_mw) pair or an earlier Solution, got "
        f"{type(init).__name__}"
    )


def as_start(pilot_mw: Any, data_mw: Any) -> dict[str, Any]:
    if pilot_mw is None:
        return {"start_data_mw": data_mw}
    return {"start_pilot_mw": pilot_mw, "start_data_mw": data_mw}


def _tolerance(name: str, value: Any) -> float:
    tolerance = scalars.real(name, value)
    if tolerance < 0:
        raise ValueError(f"{name} must not be negative, got {value}")
    return tolerance
