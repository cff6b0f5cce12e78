"""Flat gains as the tensor that the kernels take."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._arrays import scalars
from .._arrays.host import NumpyArrays, broadcast, host_array, require
from .._flat import NOBODY, USER_AXES, FlatGains, checked_indices
from .._solution import FlatSolution
from .._system import System


class Seats:
    """Flat gains as a tensor, with each active user in its cell's row and its pilot's column."""

    def __init__(
        self,
        flat: FlatGains,
        system: System,
        pilots: Any = None,
        earlier: object = None,
        threads: int | None = None,
    ) -> None:
        """If `earlier` is a `FlatSolution`, users who have stayed in their cell keep its pilots."""
        self._flat, self._shape = flat, flat.serving_bs.shape
        self.active = flat.active
        self._networks, self._cells = math.prod(self._shape[:-1]), flat.gains.shape[-1]
        # These have an entry for each active user.
        self._network, self._user = np.nonzero(self.active.reshape(-1, self._shape[-1]))
        self._cell = flat.serving_bs[self.active]
        cell_key = self._network * self._cells + self._cell
        if pilots is None:
            needed = int(np.bincount(cell_key).max(initial=1))
        else:
            self._pilot = self._checked(pilots, cell_key, system)
            needed = int(self._pilot.max(initial=0)) + 1

        self.pilot_symbols = system.pilot_symbols or needed
        if needed > min(self.pilot_symbols, system.coherence_symbols - 1):
            bound = "pilot_symbols" if system.pilot_symbols else "coherence_symbols"
            raise ValueError(
                f"the fullest cell needs {needed} pilots, too many for {bound}="
                f"{getattr(system, bound)}; raise it, or check which axis is the users"
            )
        _native.check_size(self._cells, self.pilot_symbols)
        if pilots is None:
            self._pilot = self._assigned(self._kept(earlier, cell_key), threads)
        self._seat = cell_key * self.pilot_symbols + self._pilot
        self._seated_shape = (*self._shape[:-1], self._cells, self.pilot_symbols)
        self.system = system
        if type(limit_mw := system.max_power_mw) is not float:
            limit_mw = host_array("max_power_mw", limit_mw)
            limit_mw = broadcast("max_power_mw", limit_mw, USER_AXES, self._shape)
            self.system = replace(system, max_power_mw=self.spread(limit_mw))

    def spread(self, values: NDArray[Any]) -> NDArray[Any]:
        """From `[..., user]` to `[..., cell, pilot]`."""
        seated = np.zeros(self._seated_shape, NumpyArrays().float_type(values))
        seated.reshape(-1)[self._seat] = values[self.active]
        return seated

    def collect(self, seated: NDArray[Any]) -> Any:
        """From `[..., cell, pilot]` to `[..., user]`."""
        return self._by_user(seated.reshape(-1)[self._seat], 0, seated.dtype)

    def indices(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Within each network: the user in each seat, `[..., cell, pilot]`, or 0 if it is empty,
        and each user's row-major seat, `[..., user]`, or -1."""
        users = np.zeros(self._seated_shape, np.intp)
        users.reshape(-1)[self._seat] = self._user
        return users, self._by_user(self._cell * self.pilot_symbols + self._pilot)

    def pilots(self) -> Any:
        """Each user's, `[..., user]`, or -1."""
        return self._by_user(self._pilot)

    def _by_user(self, of_active: Any, otherwise: int = NOBODY, dtype: Any = np.intp) -> Any:
        values = np.full(self._shape, otherwise, dtype)
        values[self.active] = of_active
        return values

    def _kept(self, earlier: object, cell_key: NDArray[Any]) -> Any:
        if not isinstance(earlier, FlatSolution):
            return NOBODY
        cell, pilot = (
            broadcast("init", host_array("init", x), USER_AXES, self._shape)[self.active]
            for x in (earlier.cell, earlier.pilot)
        )
        keeps = (cell == self._cell) & (pilot >= 0) & (pilot < self.pilot_symbols)
        pilot = np.where(keeps, pilot, NOBODY).astype(np.intp)
        first = rank_among_equals(cell_key * (self.pilot_symbols + 1) + pilot) == 0
        return np.where(first, pilot, NOBODY)

    def _assigned(self, kept: Any, threads: int | None) -> NDArray[Any]:
        gains = np.ascontiguousarray(self._flat.gains)
        cell, pilots = (self._by_user(x, dtype=np.int32) for x in (self._cell, kept))
        execution = _native.Execution(threads=scalars.thread_count(threads))
        _native.assign_flat_pilots(gains, cell, pilots, self.pilot_symbols, execution)
        return np.asarray(pilots[self.active], np.intp)

    def _checked(self, pilots: Any, cell_key: NDArray[Any], system: System) -> NDArray[Any]:
        limit = system.pilot_symbols or system.coherence_symbols - 1
        pilots = checked_indices("pilots", pilots, self._shape, limit)
        require("pilots", pilots, (pilots != NOBODY) | ~self.active, "an active user needs one")
        repeated = np.zeros(self._shape, bool)
        repeated[self.active] = rank_among_equals(cell_key * limit + pilots[self.active]) > 0
        require("pilots", pilots, ~repeated, "that pilot is repeated inside the user's cell")
        return np.asarray(pilots[self.active])

    def tensor(self) -> NDArray[Any]:
        """The gains, `[..., bs, cell, pilot]`."""
        shape = (self._cells, self._cells, self.pilot_symbols)
        gains = np.zeros((self._networks, *shape), self._flat.gains.dtype)
        gains[self._network, :, self._cell, self._pilot] = self._flat.gains[self.active]
        return gains.reshape(*self._shape[:-1], *shape)


def rank_among_equals(keys: NDArray[Any]) -> NDArray[Any]:
    """How many earlier entries equal each entry."""
    order = np.argsort(keys, kind="stable")
    ranks = np.empty(len(keys), np.intp)
    ranks[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return ranks
