"""Random networks."""

from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _native
from ._arrays import scalars
from ._arrays.host import broadcast, host_array
from ._output.progress import Progress, reporting

#: The paper's other path-loss law.
SECOND_LAW: dict[str, Any] = {"gain_at_1km_db": -151.1, "path_loss_exponent": 4.28}


@dataclass(frozen=True)
class Scenario:
    """Users dropped uniformly in the cells of a square area. The defaults are the paper's.

    The gain in dB is `gain_at_1km_db - 10 * path_loss_exponent * log10(distance / 1 km)` plus
    normal shadowing. A user's shadowing is redrawn until its own base station is the strongest
    and no gain exceeds 1.

    Attributes:
        cells: Number of cells. On the grid it must be a square number.
        users: Users in each cell, active or not.
        activity: The probability that a user is active: one number, an array that broadcasts to
            `[cell, user]`, or `"uniform"` to draw it from 0 to 1 for each user of each network.
        area_km2: The area of the square.
        bs_positions_m: `[cell, 2]`, measured from a corner. A cell is then the points nearest its
            base station. By default the base stations form a grid, numbered row by row.
        wrap_around: Whether opposite edges meet.
        min_distance_m: The least distance from a user to its base station.
        gain_at_1km_db: The mean gain at 1 km.
        path_loss_exponent: A tenth of the dB lost over a decade of distance.
        shadowing_db: The standard deviation of the shadowing.
    """

    cells: int = 4
    users: int = 10
    activity: ArrayLike = 2 / 3
    _: KW_ONLY
    area_km2: float = 1.0
    bs_positions_m: ArrayLike | None = None
    wrap_around: bool = True
    min_distance_m: float = 35.0
    gain_at_1km_db: float = -148.1
    path_loss_exponent: float = 3.76
    shadowing_db: float = 7.0

    def __post_init__(self) -> None:
        # Arrays become tuples, so that scenarios compare, hash and print as plain values.
        values = vars(self)
        values.update({name: scalars.whole(name, values[name], 1) for name in ("cells", "users")})
        _native.check_size(self.cells, self.users)
        values.update(
            {x.name: scalars.real(x.name, values[x.name]) for x in fields(self) if x.type is float}
        )
        values["wrap_around"] = scalars.flag("wrap_around", self.wrap_around)
        values["activity"] = self._checked_activity()
        if self.bs_positions_m is not None:
            positions_m = host_array("bs_positions_m", self.bs_positions_m)
            if positions_m.shape != (self.cells, 2):
                raise ValueError(
                    f"bs_positions_m must have shape [cells, 2] = {(self.cells, 2)}, got "
                    f"{positions_m.shape}; set cells to the number of base stations"
                )
            values["bs_positions_m"] = _rows(positions_m)
        self._core()  # which checks the ranges

    def sample(
        self,
        n: int,
        *,
        seed: int = 0,
        start: int = 0,
        dtype: DTypeLike = np.float32,
        threads: int | None = None,
        progress: Progress = False,
    ) -> NDArray[Any]:
        """Draw `n` networks as linear gains, `[n, bs, cell, user]`, zero for inactive users.

        Network `j` depends on `seed` and on `start + j` alone. `dtype` is float32 or float64.
        `progress` is as for `solve`.
        """
        float_type = np.dtype(dtype)
        if float_type not in (np.float32, np.float64):
            raise TypeError(f"dtype must be float32 or float64, got {float_type}")
        seed = scalars.whole("seed", seed, 0, scalars.LARGEST_SEED)
        start = scalars.whole("start", start, 0, scalars.LARGEST_SEED)
        gains = np.empty((scalars.whole("n", n), self.cells, self.cells, self.users), float_type)
        with reporting(progress, "sampling", len(gains)) as report:
            execution = _native.Execution(threads=scalars.thread_count(threads), progress=report)
            _native.sample(self._core(), seed, start, gains, execution)
        return gains

    def _checked_activity(self) -> Any:
        if isinstance(self.activity, str):
            return scalars.choice("activity", self.activity, ["uniform"])
        activity = host_array("activity", self.activity)
        if activity.ndim == 0:
            return float(activity)
        return _rows(broadcast("activity", activity, "[cell, user]", (self.cells, self.users)))

    def _core(self) -> _native.Scenario:
        positions_m = [] if self.bs_positions_m is None else np.ravel(self.bs_positions_m).tolist()
        activity = [] if isinstance(self.activity, str) else np.ravel(self.activity).tolist()
        return _native.Scenario(
            **vars(self) | {"bs_positions_m": positions_m, "activity": activity}
        )


def _rows(matrix: NDArray[Any]) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, matrix.astype(float).tolist()))
