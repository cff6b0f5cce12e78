"""The radio system."""

import math
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import scalars
from ._arrays.host import host_array, is_on_gpu
from ._arrays.labelled import has_labels, labelled, with_axes
from ._arrays.types import Array


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class System:
    """What all networks of a call share. The defaults are the paper's.

    Attributes:
        antennas: Antennas at each base station.
        coherence_symbols: Pilot plus data symbols in a coherence block.
        noise_dbm: Noise power. Use 0 for gains that are already divided by the noise in mW.
        max_power_mw: The limit on both pilot and data power: one number, or an array that
            broadcasts to `[..., cell, user]`. A pandas or xarray object keeps its labels.
        pilot_symbols: The pilot length. By default it is the number of users in a cell, or with
            `pilots=` the call's largest index plus one.
        scheme: `"mr"` for maximum-ratio combining, or `"zf"` for zero-forcing, which needs more
            antennas than a cell has active users.
        link: `"uplink"` or `"downlink"`. On the latter, data powers are what a BS spends on each
            user, and pilots are held: at `pilot_mw=`, or else at `max_power_mw`.
        bs_power_mw: Each BS's budget, which the downlink needs.
        circuit_power_mw: What a cell draws besides its users' amplifiers, for energy efficiency.
        amplifier_efficiency: The fraction of an amplifier's draw that is sent, likewise.
    """

    antennas: int = 200
    coherence_symbols: int = 200
    noise_dbm: float = -96.0
    max_power_mw: float | NDArray[Any] = 200.0
    pilot_symbols: int | None = None
    scheme: str = "mr"
    link: str = "uplink"
    bs_power_mw: float | None = None
    circuit_power_mw: float | None = None
    amplifier_efficiency: float = 1.0
    # Each instance has its own of these, which spare every call some work.
    _core: ClassVar[_native.System]
    _snr_per_gain: ClassVar[float]  # at the highest limit
    _typed_limits_mw: ClassVar[dict[str, NDArray[Any]]]  # empty for one common limit
    _arguments: ClassVar[dict[str, Any]]

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            antennas: int = ...,
            coherence_symbols: int = ...,
            noise_dbm: float = ...,
            max_power_mw: Array = ...,
            pilot_symbols: int | None = ...,
            scheme: str = ...,
            link: str = ...,
            bs_power_mw: float | None = ...,
            circuit_power_mw: float | None = ...,
            amplifier_efficiency: float = ...,
        ) -> None: ...

    @property
    def _is_papers_link(self) -> bool:
        return (self.scheme, self.link) == ("mr", "uplink")

    def __post_init__(self) -> None:
        limit_mw: Any = self.max_power_mw
        per_user = isinstance(limit_mw, list | tuple) or getattr(limit_mw, "ndim", 0) > 0
        limit_mw = _limits(limit_mw) if per_user else scalars.real("max_power_mw", limit_mw)
        arguments: dict[str, Any] = {
            "antennas": scalars.whole("antennas", self.antennas, 1),
            "coherence_symbols": scalars.whole("coherence_symbols", self.coherence_symbols, 2),
            "noise_dbm": scalars.real("noise_dbm", self.noise_dbm),
            "max_power_mw": limit_mw,
            "pilot_symbols": None,
            "scheme": scalars.choice("scheme", self.scheme, _native.CHOICES["scheme"]),
            "link": scalars.choice("link", self.link, _native.CHOICES["link"]),
            "bs_power_mw": _positive_or_none("bs_power_mw", self.bs_power_mw),
            "circuit_power_mw": _positive_or_none("circuit_power_mw", self.circuit_power_mw),
            "amplifier_efficiency": scalars.real("amplifier_efficiency", self.amplifier_efficiency),
        }
        if self.pilot_symbols is not None:
            arguments["pilot_symbols"] = scalars.whole("pilot_symbols", self.pilot_symbols, 1)
        core = _native.System(**arguments | {"max_power_mw": 0.0 if per_user else limit_mw})
        snr = float(np.max(np.asarray(limit_mw), initial=0)) * 10 ** (-arguments["noise_dbm"] / 10)
        with np.errstate(over="ignore"):  # the kernels refuse the infinities by index
            typed = {x: np.asarray(limit_mw, x) for x in ("float32", "float64") if per_user}
        vars(self).update(arguments, _arguments=arguments)
        vars(self).update(_core=core, _snr_per_gain=snr, _typed_limits_mw=typed)

    def __repr__(self) -> str:
        # Checkpoints are known by this text, so later fields appear only where they are set.
        shown = [
            f"{field.name}={getattr(self, field.name)!r}"
            for place, field in enumerate(fields(self))
            if place < _FIRST_FIELDS or getattr(self, field.name) != field.default
        ]
        return f"{type(self).__qualname__}({', '.join(shown)})"

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, System)
            and self._numbers() == other._numbers()
            and np.array_equal(self.max_power_mw, other.max_power_mw)
            and getattr(self.max_power_mw, "axes", 0) == getattr(other.max_power_mw, "axes", 0)
        )

    def __hash__(self) -> int:
        return hash(self._numbers())

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _ARGUMENTS}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: state[name] for name in _ARGUMENTS if name in state})
        self.__post_init__()

    def _numbers(self) -> tuple[Any, ...]:
        return tuple(x for x in self.__getstate__().values() if not isinstance(x, np.ndarray))


def _positive_or_none(name: str, value: Any) -> float | None:
    if value is not None and (value := scalars.real(name, value)) == 0:
        raise ValueError(f"{name} must be positive, got 0")  # the core reads that as not given
    return value  # type: ignore[no-any-return]


def _limits(values: Any) -> NDArray[Any]:
    values, axes = labelled("max_power_mw", values) if has_labels(values) else (values, None)
    limits_mw = np.array(host_array("max_power_mw", values))
    bad = ~(np.isfinite(limits_mw) & (limits_mw >= 0))
    if bad.any():
        index = np.argwhere(bad)[0].tolist()
        raise ValueError(
            f"max_power_mw{index} is {limits_mw[tuple(index)]}; limits must be finite and not "
            "negative, in mW and not dBm"
        )
    limits_mw.flags.writeable = False
    return limits_mw if axes is None else with_axes(limits_mw, axes)


def as_plain_values(system: System) -> dict[str, Any]:
    """The constructor's arguments, ready for JSON."""
    return system._arguments | {"max_power_mw": np.asarray(system.max_power_mw).tolist()}


def as_metadata(system: System) -> dict[str, Any]:
    """The same for a solution, which gives too many limits by their shape."""
    values = system._arguments.copy()
    if system._typed_limits_mw:
        values["max_power_mw"] = listed_limits(system.max_power_mw)
    return values


def listed_limits(limit_mw: Any) -> Any:
    if is_on_gpu(limit_mw) or math.prod(limit_mw.shape) > _MOST_LISTED_LIMITS:
        return f"shape {tuple(limit_mw.shape)}"
    return host_array("max_power_mw", limit_mw).tolist()


_MOST_LISTED_LIMITS = 1024  # so that the metadata fits a spreadsheet's cell
_FIRST_FIELDS = 5
_ARGUMENTS = [f.name for f in fields(System)]
DEFAULT_SYSTEM = System()


def system_or_default(system: System | None) -> System:
    if system is None:
        return DEFAULT_SYSTEM
    if not isinstance(system, System):
        raise TypeError(f"system must be a powernet_ext.System, got {type(system).__name__}")
    return system
