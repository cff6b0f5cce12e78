"""Random cell-free networks."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from . import _native
from ._arrays import scalars

_AP_HEIGHT_M = 10.0
_GAIN_AT_1M_DB, _DB_A_DECADE = -30.5, 36.7
_SHADOWING_DB, _HALF_CORRELATION_M = 4.0, 9.0


@dataclass(frozen=True)
class CellFreeScenario:
    """APs and users dropped uniformly in a square whose opposite edges meet.

    This is the running example of Demir, Björnson and Sanguinetti, *Foundations of User-Centric
    Cell-Free Massive MIMO*. APs stand 10 m above the users. The gain in dB is
    `-30.5 - 36.7 log10(distance / 1 m)`, plus normal shadowing of 4 dB. At one AP, the correlation
    between two users' shadowing halves with every 9 m between them.

    Attributes:
        aps: Number of access points.
        users: Number of users, who are all active.
        side_m: The side of the square.
    """

    aps: int = 100
    users: int = 40
    side_m: float = 1000.0

    def __post_init__(self) -> None:
        values = vars(self)
        values.update({name: scalars.whole(name, values[name], 1) for name in ("aps", "users")})
        _native.check_cell_free_size(self.users, self.aps)
        values["side_m"] = scalars.real("side_m", self.side_m)
        if not 1 <= self.side_m <= 1e6:
            raise ValueError(f"side_m must be from 1 to 1e6, in metres, got {self.side_m}")

    def sample(
        self, n: int, seed: int = 0, start: int = 0, dtype: DTypeLike = np.float32
    ) -> NDArray[Any]:
        """Draw `n` networks as linear gains, `[n, user, ap]`.

        Network `j` depends on `seed` and on `start + j` alone. `dtype` is float32 or float64.
        """
        if (float_type := np.dtype(dtype)) not in (np.float32, np.float64):
            raise TypeError(f"dtype must be float32 or float64, got {float_type}")
        seed = scalars.whole("seed", seed, 0, scalars.LARGEST_SEED)
        start = scalars.whole("start", start, 0, scalars.LARGEST_SEED)
        gains = np.empty((scalars.whole("n", n), self.users, self.aps), float_type)
        for place in range(len(gains)):
            gains[place] = self._network(
                np.random.Philox(key=seed + ((start + place) % 2**64 << 64))
            )
        return gains

    def _network(self, bits: np.random.Philox) -> NDArray[np.float64]:
        def uniform(*shape: int) -> NDArray[np.float64]:
            """In (0, 1]. NumPy keeps the raw bits the same in all releases, but not its draws."""
            return np.asarray(((bits.random_raw(shape) >> np.uint64(11)) + 1.0) / 2**53)

        aps, users = uniform(2, 1, self.aps), uniform(2, self.users, 1)  # as fractions of the side
        apart = abs(users - aps)
        squared_m2 = (np.minimum(apart, 1 - apart) ** 2).sum(0) * self.side_m**2 + _AP_HEIGHT_M**2
        radii, turns = uniform(2, self.users, self.aps)
        normal = np.sqrt(-2 * np.log(radii)) * np.cos(2 * math.pi * turns)
        shadowing_db = _SHADOWING_DB * self._correlating(users) @ normal
        gain_db = _GAIN_AT_1M_DB - _DB_A_DECADE / 2 * np.log10(squared_m2) + shadowing_db
        return np.asarray(10 ** (gain_db / 10))

    def _correlating(self, users: NDArray[np.float64]) -> NDArray[Any]:
        """A root of the users' correlation. Chords of the torus keep it positive definite, which
        the shortest ways round do not, and the two agree wherever the correlation matters."""
        chords = np.sin(math.pi * (users - users.swapaxes(1, 2))) * self.side_m / math.pi
        correlation = 0.5 ** (np.hypot(*chords) / _HALF_CORRELATION_M)
        return np.linalg.cholesky(correlation + 1e-10 * np.eye(self.users))
