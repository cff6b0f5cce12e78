"""Networks given as one gain for each user and base station."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from . import _native, _scalars, _strays, _vocabulary
from ._arrays import Array, NumpyArrays, broadcast, host_array, index_at, is_float16
from ._devices import ON_CPU
from ._labelled import Labelled, aligned, has_labels, in_order, labelled, per_user_axes
from ._labels import Axis, as_labels, counted, stations_by_name
from ._solution import PER_USER_FIELDS, FlatSolution, Solution
from ._system import System

_NOBODY = -1
_USER_AXES = "[..., user]"
# A float32 solution's powers may have been rounded to just above a float64 limit.
_ROUNDED_UP = 1 + 2.0**-23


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
    _axes: ClassVar[tuple[Axis, ...]] = ()  # of an instance's gains, where they had labels

    def __init__(
        self, gains: Array, serving_bs: Array | None = None, labels: Iterable[Any] | None = None
    ) -> None:
        if getattr(gains, "requires_grad", False):
            warnings.warn(
                "FlatGains copies the matrix, so no gradient reaches it; pass gains.detach(), or "
                "gains [..., bs, cell, user] to differentiate by them",
                stacklevel=2,
            )
        axes: tuple[Axis, ...] = ()
        if has_labels(gains):
            judged = isinstance(gains, Labelled)  # as it was read from a file
            gains, axes = in_order("gains", *labelled("gains", gains), ("user", "bs"))
            if not judged:
                _refuse_strays(gains, axes)
        gains = host_array("gains", gains)
        vars(self)["_was_float16"] = is_float16(gains)
        if gains.ndim < 2 or 0 in gains.shape[-2:]:
            raise ValueError(f"flat gains must have shape [..., user, bs], got {gains.shape}")
        gains = gains.astype(NumpyArrays().float_type(gains), order="C")
        rule = "gains must be finite, linear and not negative; convert any dB values"
        if axes and np.isnan(gains).any():
            rule += ", and where there is no path, use .fillna(0)"
        _require("gains", gains, (gains >= 0) & (gains < np.inf), rule)
        users = gains.shape[-2]
        if labels is None:
            labels = axes[-2].labels if axes and axes[-2].labels else range(users)
        names = np.array([str(label) for label in labels])
        if len(names) != users:
            raise ValueError(f"there are {len(names)} labels for {users} users")
        gains.flags.writeable = False  # the association would not follow a change
        vars(self).update(gains=gains, labels=names, _axes=axes)
        if serving_bs is None:
            serving_bs = np.where(gains.any(-1), gains.argmax(-1), _NOBODY)
        elif has_labels(serving_bs) or axes:
            serving_bs = aligned("serving_bs", serving_bs, self._user_axes())
            if isinstance(serving_bs, np.ndarray | list) and axes:
                named = stations_by_name("serving_bs", np.asanyarray(serving_bs), axes[-1], gains)
                serving_bs = serving_bs if named is None else named
        shape = gains.shape
        vars(self)["serving_bs"] = _indices("serving_bs", serving_bs, shape[:-1], shape[-1])

    def _user_axes(self) -> tuple[Axis, ...]:
        *leading, users = self._axes[:-1] or per_user_axes(self.gains.ndim - 2, "user")
        labels = as_labels(self.labels)
        return (*leading, users._replace(labels=labels, numbered=labels == counted(len(labels))))

    @property
    def active(self) -> NDArray[np.bool_]:
        """Whether each user has a path to its serving BS, `[..., user]`."""
        own = np.take_along_axis(self.gains, self.serving_bs[..., None], -1)[..., 0]
        return np.asarray((self.serving_bs != _NOBODY) & (own > 0))


class Seats:
    """Flat gains as a tensor, with each active user in its cell's row and its pilot's column."""

    def __init__(
        self,
        flat: FlatGains,
        system: System,
        pilots: Array | None = None,
        earlier: object = None,
        threads: int | None = None,
    ) -> None:
        """If `earlier` is a `FlatSolution`, users who have stayed in their cell keep its pilots."""
        self._flat, self._shape = flat, flat.serving_bs.shape
        self._active = flat.active
        self._networks, self._cells = math.prod(self._shape[:-1]), flat.gains.shape[-1]
        # These have an entry for each active user.
        self._network, self._user = np.nonzero(self._active.reshape(-1, self._shape[-1]))
        self._cell = flat.serving_bs[self._active]
        cell_key = self._network * self._cells + self._cell
        if pilots is None:
            needed = int(np.bincount(cell_key).max(initial=1))
        else:
            self._pilot = self._checked(pilots, cell_key, system)
            needed = int(self._pilot.max(initial=0)) + 1

        self._columns = system.pilot_symbols or needed
        if needed > min(self._columns, system.coherence_symbols - 1):
            bound = "pilot_symbols" if system.pilot_symbols else "coherence_symbols"
            raise ValueError(
                f"the fullest cell needs {needed} pilots, too many for {bound}="
                f"{getattr(system, bound)}; raise it, or check which axis is the users"
            )
        _native.check_size(self._cells, self._columns)
        if pilots is None:
            self._pilot = self._assigned(self._kept(earlier, cell_key), threads)
        self._seat = cell_key * self._columns + self._pilot
        self._seated_shape = (*self._shape[:-1], self._cells, self._columns)
        self.gains = self._tensor().reshape(*self._shape[:-1], *[self._cells] * 2, self._columns)
        self.system = system
        if type(limit_mw := system.max_power_mw) is not float:
            self.system = replace(system, max_power_mw=self.spread("max_power_mw", limit_mw))

    def spread(self, name: str, values: Any, most: Any = None) -> Any:
        """From `[..., user]` to `[..., cell, pilot]`. Numbers and None pass through."""
        if values is None or np.ndim(values := host_array(name, values)) == 0:
            return values
        values = broadcast(name, values, _USER_AXES, self._shape)
        _require(name, values, (values >= 0) & (values < np.inf), "it must be finite, not negative")
        if most is not None:
            allowed = (values <= np.multiply(most, _ROUNDED_UP, dtype=float)) | ~self._active
            _require(name, values, allowed, "that is above this user's max_power_mw")
            values = np.minimum(values, most, dtype=float)
        seated = np.zeros(self._seated_shape, NumpyArrays().float_type(values))
        seated.reshape(-1)[self._seat] = values[self._active]
        return seated

    def collect(self, seated: NDArray[Any]) -> Any:
        """From `[..., cell, pilot]` to `[..., user]`."""
        return self._by_user(seated.reshape(-1)[self._seat], 0, seated.dtype)

    def indices(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Within each network: the user in each seat, `[..., cell, pilot]`, or 0 if it is empty,
        and each user's row-major seat, `[..., user]`, or -1."""
        users = np.zeros(self._seated_shape, np.intp)
        users.reshape(-1)[self._seat] = self._user
        return users, self._by_user(self._cell * self._columns + self._pilot)

    def solution(self, seated: Solution) -> FlatSolution:
        per_user = {name: self.collect(vars(seated)[name]) for name in PER_USER_FIELDS}
        return FlatSolution(
            **vars(seated) | per_user,
            label=self._flat.labels,
            cell=self._flat.serving_bs.copy(),
            pilot=self._by_user(self._pilot),
            pilot_symbols=self._columns,
        )

    def _by_user(self, of_active: Any, otherwise: int = _NOBODY, dtype: Any = np.intp) -> Any:
        values = np.full(self._shape, otherwise, dtype)
        values[self._active] = of_active
        return values

    def _kept(self, earlier: object, cell_key: NDArray[Any]) -> Any:
        if not isinstance(earlier, FlatSolution):
            return _NOBODY
        cell, pilot = (
            broadcast("init", host_array("init", x), _USER_AXES, self._shape)[self._active]
            for x in (earlier.cell, earlier.pilot)
        )
        keeps = (cell == self._cell) & (pilot >= 0) & (pilot < self._columns)
        pilot = np.where(keeps, pilot, _NOBODY).astype(np.intp)
        first = rank_among_equals(cell_key * (self._columns + 1) + pilot) == 0
        return np.where(first, pilot, _NOBODY)

    def _assigned(self, kept: Any, threads: int | None) -> NDArray[Any]:
        gains = np.ascontiguousarray(self._flat.gains)
        cell, pilots = (self._by_user(x, dtype=np.int32) for x in (self._cell, kept))
        run = (
            _native.assign_pilots_float32 if gains.itemsize == 4 else _native.assign_pilots_float64
        )
        sizes = (self._networks, self._shape[-1], self._cells, self._columns)
        run((*sizes, gains, cell, pilots), (*ON_CPU, _scalars.thread_count(threads), None))
        return np.asarray(pilots[self._active], np.intp)

    def _checked(self, pilots: Array, cell_key: NDArray[Any], system: System) -> NDArray[Any]:
        limit = system.pilot_symbols or system.coherence_symbols - 1
        pilots = _indices("pilots", pilots, self._shape, limit)
        _require("pilots", pilots, (pilots != _NOBODY) | ~self._active, "an active user needs one")
        repeated = np.zeros(self._shape, bool)
        repeated[self._active] = rank_among_equals(cell_key * limit + pilots[self._active]) > 0
        _require("pilots", pilots, ~repeated, "that pilot is repeated inside the user's cell")
        return np.asarray(pilots[self._active])

    def _tensor(self) -> NDArray[Any]:
        shape = (self._networks, self._cells, self._cells, self._columns)
        gains = np.zeros(shape, self._flat.gains.dtype)
        gains[self._network, :, self._cell, self._pilot] = self._flat.gains[self._active]
        return gains


def in_order_of(flat: FlatGains, earlier: FlatSolution) -> FlatSolution:
    """A warm start whose users follow `flat`, if it has the same ones in another order."""
    if earlier.label is None or np.array_equal(earlier.label, flat.labels):
        return earlier
    places = {label: place for place, label in enumerate(np.ravel(earlier.label).tolist())}
    if len(places) != len(flat.labels) or places.keys() != set(flat.labels.tolist()):
        return earlier
    order = [places[label] for label in flat.labels.tolist()]
    used = ("pilot_mw", "data_mw", "cell", "pilot")
    return replace(earlier, **{name: vars(earlier)[name][..., order] for name in used})


def _refuse_strays(values: Array, axes: tuple[Axis, ...]) -> None:
    if len(axes) != 2 or axes[1].labels is None or 0 in values.shape:
        return
    names = list(axes[1].labels)
    if values.dtype == object:
        strays = [i for i, column in enumerate(values.T) if isinstance(column[0], str)]
    else:
        values = host_array("gains", values).astype(float)
        found = _strays.find(names, values, values, stations=True)
        strays = sorted(found.certain + found.by_values)
    if strays:
        raise ValueError(
            f"the columns {_vocabulary.listed([repr(names[i]) for i in strays])} do not look like "
            "gains; drop them, or make them the index. If they are, pass .to_numpy()"
        )


def rank_among_equals(keys: NDArray[Any]) -> NDArray[Any]:
    """How many earlier entries equal each entry."""
    order = np.argsort(keys, kind="stable")
    ranks = np.empty(len(keys), np.intp)
    ranks[order] = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return ranks


def _indices(name: str, values: Array, shape: tuple[int, ...], count: int) -> NDArray[Any]:
    values = broadcast(name, host_array(name, values), _USER_AXES, shape).astype(float)
    valid = (values >= _NOBODY) & (values < count) & (values == values.round())
    _require(
        name, values, valid, f"it must be a whole number from 0 to {count - 1}, or -1 for none"
    )
    return np.asarray(values, np.intp)


def _require(name: str, values: NDArray[Any], valid: NDArray[Any], rule: str) -> None:
    if not valid.all():
        index = index_at(valid.shape, np.argmin(valid))
        raise ValueError(f"{name}{index} is {values[tuple(index)]:g}: {rule}")
