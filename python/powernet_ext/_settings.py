"""The single-valued keywords of `solve`, checked and in the binding's form."""

from typing import Any

from . import _native, _scalars
from ._arrays import Array
from ._solution import Solution

Init = str | tuple[Array, Array] | Solution | None

# Values of the native enumerations.
_METHODS = {"mm": 0, "wmmse": 1}
_OBJECTIVES = {"sum": 0, "max_product": 1, "max_min": 2}
_STARTS = {"automatic": 0, "full": 1, "random": 2, "given": 3, "warm": 4}
_NAMED_STARTS = {name: name for name in ("full", "random")}


class Settings:
    """The attributes are plain values, as a solution's metadata holds them. None is a default."""

    def __init__(
        self,
        method: str = "mm",
        objective: str = "sum",
        init: str = "automatic",
        starts: int = 1,
        seed: int = 0,
        tol: float | None = None,
        rtol: float | None = None,
        max_iter: int | None = None,
    ) -> None:
        self.method, self.objective, self.init = method, objective, init
        self.starts = _scalars.whole("starts", starts, 1)
        self.seed = _scalars.whole("seed", seed, 0, _scalars.LARGEST_SEED)
        self.tol = None if tol is None else _tolerance("tol", tol)
        self.rtol = None if rtol is None else _tolerance("rtol", rtol)
        self.max_iter = None if max_iter is None else _scalars.whole("max_iter", max_iter)

    def native(self, weight_scale: float = 1.0) -> tuple[Any, ...]:
        """For an objective that has been divided by `weight_scale`."""
        return (
            _scalars.choice("method", self.method, _METHODS),
            _scalars.choice("objective", self.objective, _OBJECTIVES),
            _STARTS[self.init],
            self.starts,
            self.seed,
            -1.0 if self.tol is None else min(self.tol / weight_scale, 1e300),
            -1 if self.max_iter is None else self.max_iter,
            -1.0 if self.rtol is None else self.rtol,
        )

    def iteration_limit(self) -> int:
        return _native.max_iter(self.native())


def start_of(init: Init) -> tuple[str, tuple[Array, Array]]:
    """The kind of start, and its pilot and data powers where it has them."""
    if init is None:
        return "automatic", (None, None)
    if isinstance(init, Solution):
        return "warm", (init.pilot_mw, init.data_mw)
    if isinstance(init, str):
        return _scalars.choice("init", init, _NAMED_STARTS), (None, None)
    if isinstance(init, tuple | list) and len(init) == 2 and all(x is not None for x in init):
        return "given", (init[0], init[1])
    raise TypeError(
        "init must be 'full', 'random', a (pilot_mw, data_mw) pair or an earlier Solution, got "
        f"{type(init).__name__}"
    )


def _tolerance(name: str, value: Any) -> float:
    tolerance = _scalars.real(name, value)
    if tolerance < 0:
        raise ValueError(f"{name} must not be negative, got {value}")
    return tolerance
