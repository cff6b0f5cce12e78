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
        self._gains, self._shape = np.ascontiguousarray(flat.gains), flat.serving_bs.shape
        self.active, cells = flat.active, flat.gains.shape[-1]
        self._cell = np.where(self.active, flat.serving_bs, NOBODY).astype(np.int32, order="C")
        first_cells = np.arange(0, math.prod(self._shape[:-1]) * cells, cells)
        cell_in_batch = first_cells.reshape(*self._shape[:-1], 1) + self._cell
        if pilots is None:
            needed = int(np.bincount(cell_in_batch[self.active]).max(initial=1))
        else:
            self._pilot = self._checked(pilots, cell_in_batch, system)
            needed = int(self._pilot.max(initial=0)) + 1

        self.pilot_symbols = system.pilot_symbols or needed
        if needed > min(self.pilot_symbols, system.coherence_symbols - 1):
            bound = "pilot_symbols" if system.pilot_symbols else "coherence_symbols"
            raise ValueError(
                f"the fullest cell needs {needed} pilots, too many for {bound}="
                f"{getattr(system, bound)}; raise it, or check which axis is the users"
            )
        _native.check_size(cells, self.pilot_symbols)
        if pilots is None:
            self._pilot = self._kept(earlier)
            execution = _native.Execution(threads=scalars.thread_count(threads))
            _native.assign_flat_pilots(
                self._gains, self._cell, self._pilot, self.pilot_symbols, execution
            )
        # Each user's row-major index among the seats of the batch, or -1.
        self._seat = np.where(self.active, cell_in_batch * self.pilot_symbols + self._pilot, NOBODY)
        self._seated_shape = (*self._shape[:-1], cells, self.pilot_symbols)
        self.system = system
        if type(limit_mw := system.max_power_mw) is not float:
            limit_mw = host_array("max_power_mw", limit_mw)
            limit_mw = broadcast("max_power_mw", limit_mw, USER_AXES, self._shape)
            self.system = replace(system, max_power_mw=self.spread(limit_mw))

    def spread(self, values: NDArray[Any]) -> NDArray[Any]:
        """From `[..., user]` to `[..., cell, pilot]`."""
        return self._seated(values, NumpyArrays().float_type(values))

    def collect(self, seated: NDArray[Any]) -> Any:
        """From `[..., cell, pilot]` to `[..., user]`."""
        return np.where(self.active, seated.take(self._seat), seated.dtype.type(0))

    def indices(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Within each network: the user in each seat, `[..., cell, pilot]`, or 0 if it is empty,
        and each user's row-major seat, `[..., user]`, or -1."""
        seats = np.where(self.active, self._cell * self.pilot_symbols + self._pilot, NOBODY)
        return self._seated(np.arange(self._shape[-1]), np.intp), seats.astype(np.intp)

    def pilots(self) -> Any:
        """Each user's, `[..., user]`, or -1."""
        return self._pilot.astype(np.intp)

    def tensor(self) -> NDArray[Any]:
        """The gains, `[..., bs, cell, pilot]`."""
        *batch, cells, pilots = self._seated_shape
        gains = np.empty((*batch, cells, cells, pilots), self._gains.dtype)
        _native.seat_flat_gains(self._gains, self._cell, self._pilot, gains)
        return gains

    def _seated(self, values: NDArray[Any], dtype: Any) -> NDArray[Any]:
        seated = np.zeros(math.prod(self._seated_shape) + 1, dtype)  # the last takes the inactive
        seated[self._seat] = values
        return seated[:-1].reshape(self._seated_shape)

    def _kept(self, earlier: object) -> NDArray[np.int32]:
        if not isinstance(earlier, FlatSolution):
            return np.full(self._shape, NOBODY, np.int32)
        cell = broadcast("init", host_array("init", earlier.cell), USER_AXES, self._shape)
        pilot = broadcast("init", host_array("init", earlier.pilot), USER_AXES, self._shape)
        keeps = self.active & (cell == self._cell) & (pilot >= 0) & (pilot < self.pilot_symbols)
        return np.where(keeps, pilot, NOBODY).astype(np.int32, order="C")

    def _checked(
        self, pilots: Any, cell_in_batch: NDArray[Any], system: System
    ) -> NDArray[np.int32]:
        limit = system.pilot_symbols or system.coherence_symbols - 1
        pilots = checked_indices("pilots", pilots, self._shape, limit)
        require("pilots", pilots, (pilots != NOBODY) | ~self.active, "an active user needs one")
        repeated = np.zeros(self._shape, bool)
        repeated[self.active] = rank_among_equals((cell_in_batch * limit + pilots)[self.active]) > 0
        require("pilots", pilots, ~repeated, "that pilot is repeated inside the user's cell")
        return np.where(self.active, pilots, NOBODY).astype(np.int32, order="C")


def rank_among_equals(keys: NDArray[Any]) -> NDArray[Any]:
    """How many earlier entries equal each entry."""
    order = np.argsort(keys, kind="stable")
    ranks = np.empty(len(keys), np.intp)
    ranks[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return ranks
