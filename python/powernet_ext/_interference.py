"""Networks given by the terms of their SINRs."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import scalars
from ._arrays.devices import on_device_of
from ._arrays.host import (
    broadcast,
    host_array,
    library_of,
    like,
    own_array,
    require,
    typed,
)
from ._arrays.labelled import (
    aligned,
    has_labels,
    labelled,
    per_user_axes,
    rx_by_tx,
)
from ._arrays.labels import Axis
from ._arrays.samples import sampled_terms
from ._arrays.types import Array
from ._cell_free import checked_pilots, checked_serves, users_by_aps
from ._system import System, positive_or_none

#: Each term's own axes, which follow those of the batch.
AXES = {
    "signal": ("user",),
    "coupling": ("rx", "tx"),
    "noise": ("user",),
    "max_power_mw": ("user",),
    "usage": ("budget", "user"),
    "budget_mw": ("budget",),
}


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Interference:
    """SINR = signal * p / (coupling @ p + noise), with p in mW. `solve` takes it in place of gains.

    Leading axes are batch axes, and broadcast. Arrays are not copied, and their values are checked
    when they are used. Results have the kind, device and float type of `coupling`.

    Attributes:
        signal: `[..., user]`. Zero makes a user inactive.
        coupling: `[..., rx, tx]`, for up to 4,096 users. It may have a diagonal. Many textbooks
            store `[tx, rx]`, which nothing can detect: pass `coupling.swapaxes(-1, -2)` then.
        noise: `[..., user]`, positive.
        max_power_mw: Each user's limit, `[..., user]`. Infinity is none.
        usage: `[..., budget, user]`, for budgets `usage @ p <= budget_mw`, which may overlap. Every
            active user needs a limit or a budget.
        budget_mw: `[..., budget]`. Infinity is none.
        prelog: SE is `prelog * log2(1 + SINR)`.
        circuit_power_mw: The whole network's draw besides its amplifiers, for energy efficiency.
        amplifier_efficiency: The fraction of an amplifier's draw that is sent, likewise.
    """

    signal: Any
    coupling: Any
    noise: Any
    max_power_mw: Any
    usage: Any
    budget_mw: Any
    prelog: float
    circuit_power_mw: float | None = None
    amplifier_efficiency: float = 1.0
    # An instance that was made from gains has its own of these.
    _gains: ClassVar[Any] = None
    _noise_dbm: ClassVar[float] = 0.0
    _system: ClassVar[System | None] = None
    _unserved: ClassVar[Any] = None  # users with a gain but no signal, `[..., user]`
    _axes: ClassVar[tuple[Axis, ...]] = ()  # of a per-user value, where the gains had labels

    def __init__(
        self,
        signal: Array,
        coupling: Array,
        noise: Array,
        *,
        max_power_mw: Array | None = None,
        usage: Array | None = None,
        budget_mw: Array | None = None,
        prelog: float = 1.0,
        circuit_power_mw: float | None = None,
        amplifier_efficiency: float = 1.0,
    ) -> None:
        if (usage is None) != (budget_mw is None):
            raise ValueError("usage and budget_mw go together; give both or neither")
        if max_power_mw is usage is None:
            raise ValueError("every user needs max_power_mw, or a budget by usage and budget_mw")
        if not 1e-9 <= (prelog := scalars.real("prelog", prelog)) <= 1:
            raise ValueError(f"prelog must be a fraction from 1e-9 to 1, got {prelog}")
        circuit_power_mw = positive_or_none("circuit_power_mw", circuit_power_mw)
        amplifier_efficiency = scalars.real("amplifier_efficiency", amplifier_efficiency)
        _native.check_power_drawn(circuit_power_mw or 0, amplifier_efficiency)
        vars(self).update(
            circuit_power_mw=circuit_power_mw, amplifier_efficiency=amplifier_efficiency
        )
        given = (signal, coupling, noise, max_power_mw, usage, budget_mw)
        terms = {
            name: as_array(name, x) for name, x in zip(AXES, given, strict=True) if x is not None
        }
        vars(self).update(dict.fromkeys(AXES) | terms, prelog=prelog, _shapes=_shapes_of(terms))

    @classmethod
    def from_gains(
        cls,
        gains: Array,
        *,
        noise_dbm: float,
        max_power_mw: Array,
        circuit_power_mw: float | None = None,
        amplifier_efficiency: float = 1.0,
    ) -> "Interference":
        """An interference channel, in which receiver k wants transmitter k.

        Args:
            gains: Linear power gains and not amplitudes, `[..., rx, tx]`. Labels pair the
                receivers with their transmitters, and become the solution's `label`.
            noise_dbm: Use 0 for gains that are already divided by the noise in mW.
            max_power_mw: Each transmitter's limit, `[..., tx]`.
            circuit_power_mw: As for the constructor.
            amplifier_efficiency: Likewise.
        """
        gains, axes = rx_by_tx(gains) if has_labels(gains) else (gains, ())
        gains = as_array("gains", gains)
        _check_square("gains", gains)
        noise_dbm = _checked_noise_dbm(noise_dbm)
        library = library_of(gains)
        with on_device_of(gains):
            own = like(gains, np.eye(gains.shape[-1], dtype=bool))
            coupling = library.where(own, library.zeros_like(gains[..., :1, :1]), gains)
            signal = gains.diagonal(0, -2, -1) * 1  # contiguous, for every solve
        if has_labels(max_power_mw):
            max_power_mw = _limits_in_order(
                max_power_mw, axes or per_user_axes(gains.ndim - 2, "user", "bs")
            )
        terms = cls(
            signal,
            coupling,
            10 ** (noise_dbm / 10),
            max_power_mw=max_power_mw,
            circuit_power_mw=circuit_power_mw,
            amplifier_efficiency=amplifier_efficiency,
        )
        vars(terms).update(_gains=gains, _noise_dbm=noise_dbm, _axes=axes[:-1])
        return terms

    @classmethod
    def from_samples(
        cls,
        channels: Array,
        filters: Array,
        *,
        link: str,
        noise_dbm: float,
        max_power_mw: Array | None = None,
        usage: Array | None = None,
        budget_mw: Array | None = None,
        prelog: float = 1.0,
        circuit_power_mw: float | None = None,
        amplifier_efficiency: float = 1.0,
    ) -> "Interference":
        """The use-and-then-forget terms of any fading and any filters, from their samples.

        The filters must not depend on the data powers. The samples are read in pieces, so they may
        be mapped from a file. Arguments that are not listed are as for the constructor.

        Args:
            channels: Complex amplitudes, `[..., sample, user, antenna]`, with all stations'
                antennas side by side.
            filters: Each user's combiner or precoder, likewise, and zero on the antennas that do
                not serve it. User k gets `filters[k].conj() @ channels[j]` of user j on the uplink.
            link: `"uplink"`, or `"downlink"`, which scales each filter to unit mean square norm.
            noise_dbm: At one antenna, or at a user. Use 0 for channels over its root in mW.
        """
        link = scalars.choice("link", link, _native.CHOICES["link"])
        noise_mw = 10 ** (_checked_noise_dbm(noise_dbm) / 10)
        with on_device_of(channels):
            terms = sampled_terms(channels, filters, link, noise_mw)
        return cls(
            *terms,
            max_power_mw=max_power_mw,
            usage=usage,
            budget_mw=budget_mw,
            prelog=prelog,
            circuit_power_mw=circuit_power_mw,
            amplifier_efficiency=amplifier_efficiency,
        )

    @classmethod
    def cell_free(
        cls,
        gains: Array,
        system: System,
        *,
        pilots: Array | None = None,
        serves: Array | None = None,
    ) -> "Interference":
        """The cell-free uplink: each AP combines by maximum ratio, and their outputs are added.

        The weights are equal, and pilots are sent at the users' limits. `CellFree` optimises both.

        Args:
            gains: Linear large-scale gains, `[..., user, ap]`. Their labels put the other arguments
                in order, and become the solution's `label`.
            system: Its `antennas` and `circuit_power_mw` are an AP's. Its limits are `[..., user]`.
            pilots: Each user's pilot index from 0, `[..., user]`. By default, each has its own.
            serves: Whether an AP takes part for a user, `[..., user, ap]`. By default, all do.
        """
        if not isinstance(system, System):
            raise TypeError(f"system must be a powernet_ext.System, got {type(system).__name__}")
        if unlike := system._unlike_papers:
            raise ValueError(
                f"cell_free is for scheme mr on link uplink, not {unlike}; for others, use "
                "CellFree, or give Interference their terms"
            )
        gains, axes = users_by_aps(gains)
        _native.check_interference_size(gains.shape[-2], 0)
        shape = tuple(gains.shape)
        limit_mw = host_array(
            "max_power_mw", aligned("max_power_mw", system.max_power_mw, axes[:-1])
        )
        if has_labels(system.max_power_mw):
            system = replace(system, max_power_mw=limit_mw)
        limit_mw = broadcast("max_power_mw", limit_mw, "[..., user]", shape[:-1])
        pilots, symbols = _pilots_of(pilots, axes, shape, system)
        serves = None if serves is None else checked_serves(serves, axes, shape)
        with on_device_of(gains):
            valid = (gains >= 0) & (gains < np.inf)
            require("gains", gains, valid, "it must be finite, linear and not negative")
            signal, coupling = _cell_free_terms(gains, limit_mw, pilots, symbols, serves, system)
            unserved = (gains > 0).any(-1) & (signal == 0)
        prelog = 1 - symbols / system.coherence_symbols
        terms = cls(
            signal,
            coupling,
            1.0,
            max_power_mw=limit_mw,
            prelog=prelog,
            circuit_power_mw=system.circuit_power_mw and system.circuit_power_mw * shape[-1],
            amplifier_efficiency=system.amplifier_efficiency,
        )
        vars(terms).update(_gains=gains, _noise_dbm=system.noise_dbm, _axes=axes[:-1])
        vars(terms).update(_system=system, _unserved=unserved)
        return terms

    @property
    def _labels(self) -> NDArray[Any] | None:
        labels = self._axes[-1].labels if self._axes else None
        return None if labels is None else np.array(labels)

    def __repr__(self) -> str:
        *batch, users = self._shape_of("signal")
        budgets = 0 if self.usage is None else self._shape_of("budget_mw")[-1]
        return f"Interference(batch {tuple(batch)}, {users} users, {budgets} budgets)"

    def _shape_of(self, name: str) -> tuple[int, ...]:
        """What that term broadcasts to."""
        return tuple(vars(self)["_shapes"][name])


def as_array(name: str, value: Any) -> Any:
    if has_labels(value):
        raise TypeError(
            f"{name} has labels, which Interference does not align; put it in order, and pass "
            ".to_numpy()"
        )
    return own_array(name, value)


def _checked_noise_dbm(noise_dbm: Any) -> float:
    if not abs(checked := scalars.real("noise_dbm", noise_dbm)) <= 250:
        raise ValueError(f"noise_dbm must be from -250 to 250, got {checked}")
    return checked


def _check_square(name: str, matrix: Any) -> None:
    if matrix.ndim < 2 or matrix.shape[-1] != matrix.shape[-2]:
        raise ValueError(
            f"{name} must have shape [..., rx, tx] with as many of each, got {tuple(matrix.shape)}"
        )
    _native.check_interference_size(matrix.shape[-1], 0)


def _shapes_of(terms: dict[str, Any]) -> dict[str, tuple[int, ...]]:
    _check_square("coupling", terms["coupling"])
    sizes = dict.fromkeys(("user", "rx", "tx"), terms["coupling"].shape[-1])
    if "usage" in terms:
        if terms["usage"].ndim < 2:
            raise ValueError(
                f"usage must have shape [..., budget, user], got {tuple(terms['usage'].shape)}"
            )
        sizes["budget"] = terms["usage"].shape[-2]
        _native.check_interference_size(sizes["user"], sizes["budget"])
    batch: tuple[int, ...] = tuple(terms["coupling"].shape[:-2])
    own = {name: tuple(sizes[axis] for axis in AXES[name]) for name in terms}
    for name, values in terms.items():
        try:
            whole = np.broadcast_shapes(tuple(values.shape), (*batch, *own[name]))
        except ValueError:
            whole = ()
        if whole[-len(own[name]) :] != own[name]:
            raise ValueError(
                f"{name} has shape {tuple(values.shape)}, which does not broadcast to "
                f"[..., {', '.join(AXES[name])}] = {(*batch, *own[name])}"
            )
        batch = whole[: -len(own[name])]
    return {name: (*batch, *last) for name, last in own.items()}


def _limits_in_order(limit_mw: Any, axes: tuple[Axis, ...]) -> Any:
    """By the labels of the receivers, or of their transmitters."""
    *leading, receivers, transmitters = axes
    of_receivers = set(labelled("max_power_mw", limit_mw)[1][-1].labels or ()) == set(
        receivers.labels or ()
    )
    wanted = receivers if of_receivers else transmitters._replace(meaning="user")
    return aligned("max_power_mw", limit_mw, (*leading, wanted))


def _pilots_of(
    pilots: Any, axes: tuple[Axis, ...], shape: tuple[int, ...], system: System
) -> tuple[Any, int]:
    """`[..., user]`, and the pilot length."""
    most = system.pilot_symbols or system.coherence_symbols - 1
    remedy = f"reuse pilots, or raise {'pilot' if system.pilot_symbols else 'coherence'}_symbols"
    pilots = checked_pilots(
        np.arange(shape[-2]) if pilots is None else pilots, axes, shape, most, remedy
    )
    return pilots, system.pilot_symbols or int(pilots.max(initial=0)) + 1


def _cell_free_terms(
    gains: Any, limit_mw: Any, pilots: Any, symbols: int, serves: Any, system: System
) -> list[Any]:
    """Signal and coupling, over the noise. docs/links.md has the formulas."""
    narrow = "float" in str(gains.dtype) and gains.itemsize <= 4

    per_mw = typed(gains, "float64") * 10 ** (-system.noise_dbm / 10)
    served = per_mw if serves is None else per_mw * like(gains, serves)
    active = (served.sum(-1) > 0) & like(gains, limit_mw > 0)
    pilot_mw = (like(gains, symbols * limit_mw.astype(float)) * active)[..., None]
    same = like(gains, 1.0 * (pilots[..., None] == pilots[..., None, :]))
    # The estimate of user k's channel at an AP is this times what that AP hears on k's pilot.
    combining = served * pilot_mw**0.5 / (same @ (pilot_mw * per_mw) + 1)
    estimated = combining * per_mw * pilot_mw**0.5
    coherent = system.antennas * (combining @ (per_mw * pilot_mw**0.5).swapaxes(-1, -2)) ** 2
    own = like(gains, np.eye(gains.shape[-2]))
    coupling = estimated @ per_mw.swapaxes(-1, -2) + coherent * (same - own)
    # Each row is over its noise, which keeps float32 in range.
    noise = estimated.sum(-1) + ~active
    terms = [coherent.diagonal(0, -2, -1) / noise, coupling / noise[..., None]]
    return [typed(x, "float32" if narrow else "float64") for x in terms]
