"""Choosing who sends which pilot."""

from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import scalars
from .._arrays.devices import on_device_of
from .._arrays.types import Array, OwnKind
from .._flat import FlatGains
from .kinds import cellular_kind


@overload
def assign_pilots(gains: OwnKind, pilot_symbols: int, *, threads: int | None = None) -> OwnKind: ...
@overload
def assign_pilots(
    gains: ArrayLike | FlatGains, pilot_symbols: int, *, threads: int | None = None
) -> NDArray[np.int32]: ...
def assign_pilots(
    gains: Array | FlatGains, pilot_symbols: int, *, threads: int | None = None
) -> Any:
    """Pilot indices that keep contamination low, as `pilots=` takes them.

    Cells take turns to choose their best assignment against all the others. That is a heuristic,
    and needs no solve. Inactive users play no part: in an array they get their cell's lowest free
    pilots, and in `FlatGains` -1. Give the `System` the same `pilot_symbols`.

    Args:
        gains: Linear large-scale gains, `[..., bs, cell, user]`, for a result of `[..., cell,
            user]` in the same kind of array, or `FlatGains`, for `[..., user]`. Gains on a GPU are
            copied to the host, and the call waits for that.
        pilot_symbols: The number of pilots, which is at least the users of a cell.
        threads: CPU threads; by default, the cores this process may use.
    """
    kind = cellular_kind(gains, "assign_pilots")
    with on_device_of(gains):
        return kind.assigned_pilots(
            gains, scalars.whole("pilot_symbols", pilot_symbols, 1), threads
        )
