"""Networks given as one gain for each user and base station."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ._arrays.host import NumpyArrays, broadcast, host_array, is_float16, require
from ._arrays.labelled import aligned, has_labels, per_user_axes, user_by_station
from ._arrays.labels import Axis, as_labels, counted, stations_by_name
from ._arrays.types import Array

NOBODY = -1
USER_AXES = "[..., user]"


@dataclass(frozen=True, eq=False, init=False)
class FlatGains:
    """A user-by-BS matrix, which `solve`, `spectral_efficiency` and `predict` take as gains.

    Their per-user arguments and results are then NumPy arrays of shape `[..., user]`. Pilots are
    assigned to keep contamination low unless `pilots=` gives them, and a warm start keeps the
    earlier ones. The pilot length is `System.pilot_symbols` where set, and otherwise the least that
    serves the call's fullest cell.

    It holds a read-only copy of the matrix, so make a new one when the gains change. A DataFrame
    or DataArray brings its labels, and per-user pandas and xarray objects are aligned with them.

    Attributes:
        gains: Linear gains, `[..., user, bs]`, zero where there is no path.
        serving_bs: Each user's BS index, `[..., user]`, or -1 for none. By default, its strongest.
            Where the gains name their stations, it may be given by those names.
        labels: Each user's name, `[user]`. By default, its index.
    """

    gains: NDArray[Any]
    serving_bs: NDArray[Any]
    labels: NDArray[Any]
    _was_float16 = False
    _has_labels = False  # that somebody gave
    _axes: ClassVar[tuple[Axis, ...]] = ()  # of an instance's gains, where they had labels

    def __init__(
        self, gains: Array, serving_bs: Array | None = None, labels: Iterable[Any] | None = None
    ) -> None:
        self._fill(gains, serving_bs, labels)

    def _fill(self, gains: Any, serving_bs: Any, labels: Iterable[Any] | None) -> None:
        if getattr(gains, "requires_grad", False):
            warnings.warn(
                "FlatGains copies the matrix, so no gradient reaches it; pass gains.detach(), or "
                "gains [..., bs, cell, user] to differentiate by them",
                stacklevel=3,
            )
        axes: tuple[Axis, ...] = ()
        if has_labels(gains):
            gains, axes = user_by_station(gains)
        gains = host_array("gains", gains)
        vars(self)["_was_float16"] = is_float16(gains)
        if gains.ndim < 2 or 0 in gains.shape[-2:]:
            raise ValueError(f"flat gains must have shape [..., user, bs], got {gains.shape}")
        gains = gains.astype(NumpyArrays().float_type(gains), order="C")
        if not _are_surely_valid(gains):
            rule = "gains must be finite, linear and not negative; convert any dB values"
            if axes and np.isnan(gains).any():
                rule += ", and where there is no path, use .fillna(0)"
            require("gains", gains, (gains >= 0) & (gains < np.inf), rule)
        users = gains.shape[-2]
        if labels is None and axes and axes[-2].labels:
            labels = axes[-2].labels
        vars(self)["_has_labels"] = labels is not None
        names = _numbers(users).copy() if labels is None else np.array([str(x) for x in labels])
        if len(names) != users:
            raise ValueError(f"there are {len(names)} labels for {users} users")
        gains.flags.writeable = False  # the association would not follow a change
        vars(self).update(gains=gains, labels=names, _axes=axes)
        if serving_bs is None:
            strongest = gains.argmax(-1)
            vars(self)["serving_bs"] = np.where(_gains_to(gains, strongest) > 0, strongest, NOBODY)
            return
        if has_labels(serving_bs) or axes:
            serving_bs = aligned("serving_bs", serving_bs, self._user_axes())
            if isinstance(serving_bs, np.ndarray | list) and axes:
                named = stations_by_name("serving_bs", np.asanyarray(serving_bs), axes[-1], gains)
                serving_bs = serving_bs if named is None else named
        shape = gains.shape
        vars(self)["serving_bs"] = checked_indices("serving_bs", serving_bs, shape[:-1], shape[-1])

    def _user_axes(self) -> tuple[Axis, ...]:
        *leading, users = self._axes[:-1] or per_user_axes(self.gains.ndim - 2, "user")
        labels = as_labels(self.labels)
        return (*leading, users._replace(labels=labels, numbered=labels == counted(len(labels))))

    @property
    def active(self) -> NDArray[np.bool_]:
        """Whether each user has a path to its serving BS, `[..., user]`."""
        return np.asarray(
            (self.serving_bs != NOBODY) & (_gains_to(self.gains, self.serving_bs) > 0)
        )


@lru_cache(8)
def _numbers(count: int) -> NDArray[Any]:
    """As text. Making them would take half of the constructor's time."""
    return np.array([str(number) for number in range(count)])


def _are_surely_valid(gains: NDArray[Any]) -> bool:
    """In one pass: read as whole numbers, negative floats and NaN come after infinity."""
    whole, infinity = (np.uint32, 0xFF << 23) if gains.itemsize == 4 else (np.uint64, 0x7FF << 52)
    return int(gains.view(whole).max(initial=0)) < infinity


def _gains_to(gains: NDArray[Any], stations: NDArray[Any]) -> Any:
    """Each user's gain to one station. For -1 it is another of the gains."""
    return gains.take(np.arange(0, gains.size, gains.shape[-1]).reshape(stations.shape) + stations)


def checked_indices(name: str, values: Any, shape: tuple[int, ...], count: int) -> NDArray[Any]:
    values = broadcast(name, host_array(name, values), USER_AXES, shape)
    if (
        values.dtype.kind == "i"
        and values.min(initial=0) >= NOBODY
        and values.max(initial=0) < count
    ):
        return np.array(values, np.intp)
    values = values.astype(float)
    valid = (values >= NOBODY) & (values < count) & (values == values.round())
    require(name, values, valid, f"it must be a whole number from 0 to {count - 1}, or -1 for none")
    return np.asarray(values, np.intp)
