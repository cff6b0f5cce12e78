"""The single-valued keywords of `solve`, checked and in the binding's form."""

from functools import lru_cache
from typing import Any, Literal, NamedTuple, TypeAlias

from .. import _native
from .._arrays import scalars
from .._arrays.types import Array
from .._solution import Solution

Init: TypeAlias = Literal["full", "random"] | tuple[Array | None, Array] | Solution[Any] | None
_NAMED_STARTS = {name: name for name in ("full", "random")}
_IMMUTABLE = frozenset({str, int, float, bool, type(None)})


class OpenLoop(NamedTuple):
    """A start that only `open_loop_power` asks for."""

    p0_dbm: float
    alpha: float


class Settings(NamedTuple):
    core: _native.Settings
    plain: dict[str, Any]  # as a solution's metadata holds them. None is a default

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
    init: str | OpenLoop = "automatic",
    starts: int = 1,
    seed: int = 0,
    tol: float | None = None,
    rtol: float | None = None,
    max_iter: int | None = None,
    check: bool = True,
) -> Settings:
    numbers: dict[str, Any] = {
        "starts": scalars.whole("starts", starts, 1),
        "seed": scalars.whole("seed", seed, 0, scalars.LARGEST_SEED),
        "tol": None if tol is None else _tolerance("tol", tol),
        "rtol": None if rtol is None else _tolerance("rtol", rtol),
        "max_iter": None if max_iter is None else scalars.whole("max_iter", max_iter),
    }
    if isinstance(init, OpenLoop):
        numbers |= init._asdict()
        init = "open_loop"
    core = _native.Settings(
        method=scalars.choice("method", method, _native.Method.__members__),
        objective=scalars.choice("objective", objective, _native.Objective.__members__),
        init=_native.Init.__members__[init],
        check=scalars.flag("check", check),
        **numbers,
    )
    return Settings(core, {"method": method, "objective": objective, "init": init, **numbers})


@lru_cache(64, typed=True)
def _remembered(*keywords: Any) -> Settings | None:
    return checked(*keywords) if _IMMUTABLE.issuperset(map(type, keywords)) else None


def start_of(init: Any) -> tuple[str | OpenLoop, Any, Any]:
    """The kind of start, and its pilot and data powers where it has them."""
    if init is None:
        return "automatic", None, None
    if isinstance(init, Solution):
        return "warm", init.pilot_mw, init.data_mw
    if isinstance(init, OpenLoop):
        return init, None, None
    if isinstance(init, str):
        return scalars.choice("init", init, _NAMED_STARTS), None, None
    if isinstance(init, tuple | list) and len(init) == 2 and init[1] is not None:
        return "given", init[0], init[1]
    raise TypeError(
        "init must be 'full', 'random', a (pilot_mw, data_mw) pair or an earlier Solution, got "
        f"{type(init).__name__}"
    )


def _tolerance(name: str, value: Any) -> float:
    tolerance = scalars.real(name, value)
    if tolerance < 0:
        raise ValueError(f"{name} must not be negative, got {value}")
    return tolerance
