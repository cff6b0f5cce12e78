"""Cell-free networks."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import scalars
from ._arrays.devices import on_device_of
from ._arrays.host import broadcast, host_array, like, own_array, require
from ._arrays.labelled import aligned, has_labels, per_user_axes, user_by_station
from ._arrays.labels import Axis
from ._arrays.types import Array
from ._system import System

_MOST_PILOTS = 1024


@dataclass(frozen=True, eq=False, repr=False, init=False)
class CellFree:
    """Networks in which several access points (APs) serve each user. `solve` takes it for gains.

    The `System` gives the link, the scheme and the powers. Its `antennas`, `bs_power_mw` and
    `circuit_power_mw` are an AP's, and `"zf"` nulls all pilots, as `"full_zf"` does. Per-user
    values are `[..., user]`, but the downlink's data powers are `[..., user, ap]`. The uplink adds
    the APs' outputs with the best weights.

    A network has at most 1,024 users and 4,096 APs. The gains are not copied, and their values are
    checked when they are used. Results have their kind, device and float type.

    Attributes:
        gains: Linear large-scale gains, `[..., user, ap]`. Their labels put all other arguments in
            order, and become the solution's `label` and `ap_label`.
        pilots: Each user's pilot index from 0, `[..., user]`. With None, each has its own.
        serves: Whether an AP takes part for a user, `[..., user, ap]`. With None, all do. A user
            whom no AP serves and hears is inactive, and misses any target.
    """

    gains: Any
    pilots: Any
    serves: Any
    _axes: ClassVar[tuple[Axis, ...]]  # of the gains, with their labels if they had any
    _pilot_symbols: ClassVar[int]  # unless the system says otherwise
    _fewest_symbols: ClassVar[int]
    _most_sharing: ClassVar[int]  # users on one pilot

    def __init__(
        self, gains: Array, *, pilots: Array | None = None, serves: Array | None = None
    ) -> None:
        gains, axes = users_by_aps(gains)
        shape = tuple(gains.shape)
        _native.check_cell_free_size(*shape[-2:])
        symbols, sharing = shape[-2], 1
        with on_device_of(gains):
            if pilots is not None:
                pilots = checked_pilots(pilots, axes, shape, _MOST_PILOTS, "reuse more pilots")
                symbols, sharing = int(pilots.max(initial=0)) + 1, _most_sharing(pilots)
                pilots = like(gains, pilots)
            if serves is not None:
                serves = like(gains, checked_serves(serves, axes, shape))
        vars(self).update(gains=gains, pilots=pilots, serves=serves, _axes=axes)
        vars(self).update(_pilot_symbols=symbols, _fewest_symbols=symbols, _most_sharing=sharing)

    @classmethod
    def user_centric(cls, gains: Array, pilot_symbols: int) -> "CellFree":
        """Choose the pilots and the clusters, as Demir, Björnson and Sanguinetti's textbook does.

        The first active users take a pilot each. Each later one takes the pilot on which its
        strongest AP hears the least. On each pilot an AP serves the user that it hears best, and
        each user's strongest AP serves it too. Gains on a GPU are copied to the host for this.

        Args:
            gains: As for the constructor.
            pilot_symbols: The number of pilots, and their length unless the `System` has one.
        """
        symbols = scalars.whole("pilot_symbols", pilot_symbols, 1)
        pilots, serves = user_centric_choice(gains, symbols)
        networks = cls(gains, pilots=pilots, serves=serves)
        vars(networks).update(_pilot_symbols=symbols)
        return networks

    def decoding_weights(self, pilot_mw: Array, data_mw: Array, system: System) -> Any:
        """The uplink's best weights for adding the APs' outputs, `[..., user, ap]`.

        They weigh each AP's combining with its MMSE estimate of the channel. A user's are scaled so
        that the largest has the size 1. They may be negative, and are zero where an AP does not
        serve. Under zero-forcing, an output must be scaled so that its mean gain on the user's own
        channel is the estimate's variance times the antennas less the pilot length.

        Args:
            pilot_mw: Pilot powers, broadcast to `[..., user]`.
            data_mw: Data powers, likewise.
            system: The radio system, whose link must be the uplink.
        """
        from ._solving.cell_free_problem import decoding_weights

        return decoding_weights(self, pilot_mw, data_mw, system)

    def __repr__(self) -> str:
        *batch, users, aps = self.gains.shape
        return f"CellFree(batch {tuple(batch)}, {users} users, {aps} APs)"

    def _labels(self, axis: int) -> NDArray[Any] | None:
        return None if (labels := self._axes[axis].labels) is None else np.array(labels)

    def _pilot_length(self, system: System) -> int:
        symbols = system.pilot_symbols or self._pilot_symbols
        if symbols < self._fewest_symbols:
            remedy = "give pilots, or use user_centric" if self.pilots is None else "raise it"
            raise ValueError(
                f"pilot_symbols={symbols} is too few: the users send {self._fewest_symbols} "
                f"pilots; {remedy}"
            )
        length: int = system._core.pilot_length(1, symbols - 1)
        antennas = np.ravel(system.antennas)
        if system.scheme != "mr" and antennas.min() <= length:
            who = f"AP {antennas.argmin()} has" if antennas[1:].size else "they have"
            raise ValueError(
                f"scheme {system.scheme} needs more antennas at each AP than the pilot length of "
                f"{length}, but {who} {antennas.min()}; raise antennas, or use mr"
            )
        return length


def users_by_aps(gains: Any) -> tuple[Any, tuple[Axis, ...]]:
    """Gains `[..., user, ap]` in their own library, and their axes."""
    gains, axes = user_by_station(gains) if has_labels(gains) else (gains, ())
    gains = own_array("gains", gains)
    if gains.ndim < 2 or 0 in gains.shape[-2:]:
        raise ValueError(f"gains must have shape [..., user, ap], got {tuple(gains.shape)}")
    *others, stations = axes or per_user_axes(gains.ndim - 2, "user", "bs")
    return gains, (*others, stations._replace(meaning="cell"))  # as `aligned` calls a station


def checked_pilots(
    pilots: Any, axes: tuple[Axis, ...], shape: tuple[int, ...], count: int, remedy: str
) -> NDArray[np.int32]:
    """For gains with those axes and that shape. They have all users, and broadcast otherwise."""
    pilots = host_array("pilots", aligned("pilots", pilots, axes[:-1]))
    broadcast("pilots", pilots, "[..., user]", shape[:-1])
    pilots = pilots + np.zeros(shape[-2], np.int32)
    valid = (pilots >= 0) & (pilots < count) & (pilots == pilots.round())
    require("pilots", pilots, valid, f"it must be a whole number from 0 to {count - 1}; {remedy}")
    return np.asarray(pilots, np.int32)


def checked_serves(
    serves: Any, axes: tuple[Axis, ...], shape: tuple[int, ...]
) -> NDArray[np.bool_]:
    serves = host_array("serves", aligned("serves", serves, axes))
    if serves.dtype != bool:
        require("serves", serves, (serves == 0) | (serves == 1), "it must be True or False")
    broadcast("serves", serves, "[..., user, ap]", shape)
    return np.array(serves, bool)


def user_centric_choice(
    gains: Any, pilot_symbols: int, pilots: Any = None, threads: int | None = None
) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
    """The pilots, unless they are given, and who serves whom."""
    gains, axes = users_by_aps(gains)
    shape = tuple(gains.shape)
    _native.check_cell_free_size(*shape[-2:])
    gains = host_array("gains", gains)
    gains = np.require(
        gains, "f4" if gains.dtype.kind == "f" and gains.itemsize <= 4 else "f8", ["C", "A"]
    )
    chosen, serves, given = np.empty(shape[:-1], np.int32), np.empty(shape, bool), {}
    if pilots is not None:
        chosen[...] = checked_pilots(pilots, axes, shape, pilot_symbols, "raise pilot_symbols")
        given["pilots"] = chosen
    execution = _native.Execution(threads=scalars.thread_count(threads))
    try:
        _native.user_centric(gains, given, pilot_symbols, chosen, serves, execution)
    except _native.InputError:
        valid = (gains >= 0) & (gains < np.inf)
        require("gains", gains, valid, "it must be finite, linear and not negative")
        raise
    return chosen, serves


def _most_sharing(pilots: NDArray[np.int32]) -> int:
    rows = pilots.reshape(-1, pilots.shape[-1])
    offsets = np.arange(len(rows))[:, None] * (int(rows.max(initial=0)) + 1)
    return int(np.bincount((rows + offsets).ravel()).max(initial=1))
