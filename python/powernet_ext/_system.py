"""The radio system."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import scalars
from ._arrays.host import host_array, is_on_gpu
from ._arrays.labelled import has_labels, labelled, with_axes
from ._arrays.types import Array

PER_CELL = ("antennas", "bs_power_mw")
#: The fields that may be arrays, with the test of their values and its words.
_ARRAY_RULES: dict[str, tuple[Callable[[Any], Any], str]] = {
    "max_power_mw": (
        lambda x: (x >= 0) & (x < np.inf),
        "limits must be finite and not negative, in mW and not dBm",
    ),
    "antennas": (
        lambda x: (x >= 1) & (x <= 1e6) & (x == x.round()),
        "it must be a whole number from 1 to 1000000",
    ),
    "bs_power_mw": (
        lambda x: (x >= 1e-12) & (x <= 1e12),
        "it must be from 1e-12 to 1e12, in mW and not dBm",
    ),
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class System:
    """What all networks of a call share. The defaults are the paper's.

    Attributes:
        antennas: Antennas at each base station: one number, or `[cell]`.
        coherence_symbols: Pilot plus data symbols in a coherence block.
        noise_dbm: Noise power. Use 0 for gains that are already divided by the noise in mW.
        max_power_mw: The limit on both pilot and data power: one number, or an array that
            broadcasts to `[..., cell, user]`. A pandas or xarray object keeps its labels.
        pilot_symbols: The pilot length. By default it is the number of users in a cell, or with
            `pilots=` the call's largest index plus one.
        scheme: `"mr"` for maximum-ratio combining, `"zf"` for zero-forcing of a cell's own active
            users, or `"full_zf"` of all pilots. A BS needs more antennas than it nulls pilots.
        link: `"uplink"` or `"downlink"`. On the latter, data powers are what a BS spends on each
            user, and pilots are held: at `pilot_mw=`, or else at `max_power_mw`.
        bs_power_mw: Each BS's budget, which the downlink needs: one number, or `[cell]`.
        circuit_power_mw: What a cell draws besides its users' amplifiers, for energy efficiency.
        amplifier_efficiency: The fraction of an amplifier's draw that is sent, likewise.
    """

    antennas: int | NDArray[Any] = 200
    coherence_symbols: int = 200
    noise_dbm: float = -96.0
    max_power_mw: float | NDArray[Any] = 200.0
    pilot_symbols: int | None = None
    scheme: str = "mr"
    link: str = "uplink"
    bs_power_mw: float | NDArray[Any] | None = None
    circuit_power_mw: float | None = None
    amplifier_efficiency: float = 1.0
    # Each instance has its own of these, which spare every call some work.
    _core: ClassVar[_native.System]
    _snr_per_gain: ClassVar[float]  # at the highest limit
    _arrays: ClassVar[dict[str, NDArray[Any]]]  # the fields that are no single numbers
    _per_user: ClassVar[dict[str, dict[str, NDArray[Any]]]]  # those by float type, for the core
    _arguments: ClassVar[dict[str, Any]]

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            antennas: Array = ...,
            coherence_symbols: int = ...,
            noise_dbm: float = ...,
            max_power_mw: Array = ...,
            pilot_symbols: int | None = ...,
            scheme: str = ...,
            link: str = ...,
            bs_power_mw: Array | None = ...,
            circuit_power_mw: float | None = ...,
            amplifier_efficiency: float = ...,
        ) -> None: ...

    @property
    def _unlike_papers(self) -> str:
        """In what its link is not the paper's, for a message. Empty if it is."""
        if (self.scheme, self.link) != ("mr", "uplink"):
            return f"{self.scheme} on link {self.link}"
        return "antennas for each cell" * ("antennas" in self._arrays)

    def __post_init__(self) -> None:
        arrays = {
            name: _array(name, value)
            for name in _ARRAY_RULES
            if isinstance(value := getattr(self, name), list | tuple)
            or getattr(value, "ndim", 0) > 0
        }
        # The core takes the largest of each, and the array with the problem.
        given = self.__getstate__() | {
            name: np.asarray(x).max(initial=0) for name, x in arrays.items()
        }
        numbers: dict[str, Any] = {
            "antennas": scalars.whole("antennas", given["antennas"], 1),
            "coherence_symbols": scalars.whole("coherence_symbols", self.coherence_symbols, 2),
            "noise_dbm": scalars.real("noise_dbm", self.noise_dbm),
            "max_power_mw": scalars.real("max_power_mw", given["max_power_mw"]),
            "pilot_symbols": None,
            "scheme": scalars.choice("scheme", self.scheme, _native.CHOICES["scheme"]),
            "link": scalars.choice("link", self.link, _native.CHOICES["link"]),
            "bs_power_mw": positive_or_none("bs_power_mw", given["bs_power_mw"]),
            "circuit_power_mw": positive_or_none("circuit_power_mw", self.circuit_power_mw),
            "amplifier_efficiency": scalars.real("amplifier_efficiency", self.amplifier_efficiency),
        }
        if self.pilot_symbols is not None:
            numbers["pilot_symbols"] = scalars.whole("pilot_symbols", self.pilot_symbols, 1)
        core = _native.System(
            **numbers | ({"max_power_mw": 0.0} if "max_power_mw" in arrays else {})
        )
        snr = numbers["max_power_mw"] * 10 ** (-numbers["noise_dbm"] / 10)
        per_user = {
            dtype: {name: _per_user(name, values, dtype) for name, values in arrays.items()}
            for dtype in ("float32", "float64")
        }
        vars(self).update(numbers | arrays, _arguments=numbers | arrays, _core=core)
        vars(self).update(_snr_per_gain=snr, _arrays=arrays, _per_user=per_user)

    def __repr__(self) -> str:
        # Checkpoints are known by this text, so later fields appear only where they are set.
        shown = [
            f"{field.name}={getattr(self, field.name)!r}"
            for place, field in enumerate(fields(self))
            if place < _FIRST_FIELDS or np.any(getattr(self, field.name) != field.default)
        ]
        return f"{type(self).__qualname__}({', '.join(shown)})"

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, System)
            and self._numbers() == other._numbers()
            and self._arrays.keys() == other._arrays.keys()
            and all(_are_equal(x, other._arrays[name]) for name, x in self._arrays.items())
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


def positive_or_none(name: str, value: Any) -> float | None:
    if value is not None and (value := scalars.real(name, value)) == 0:
        raise ValueError(f"{name} must be positive, got 0")  # the core reads that as not given
    return value  # type: ignore[no-any-return]


def _array(name: str, values: Any) -> NDArray[Any]:
    """A read-only copy, which keeps any labels."""
    values, axes = labelled(name, values) if has_labels(values) else (values, None)
    values = np.array(host_array(name, values))
    is_valid, rule = _ARRAY_RULES[name]
    if name != "max_power_mw" and (values.ndim != 1 or not values.size):
        raise ValueError(f"{name} must be one number or have shape [cell], got {values.shape}")
    if (bad := ~is_valid(values.astype(float))).any():
        index = np.argwhere(bad)[0].tolist()
        raise ValueError(f"{name}{index} is {values[tuple(index)]}; {rule}")
    values = values.astype({"antennas": int, "bs_power_mw": float}.get(name, values.dtype))
    values.flags.writeable = False
    return values if axes is None else with_axes(values, axes)


def _per_user(name: str, values: NDArray[Any], dtype: str) -> NDArray[Any]:
    with np.errstate(over="ignore"):  # the kernels refuse the infinities by index
        typed = np.asarray(values, "int32" if name == "antennas" else dtype)
    return typed if name == "max_power_mw" else typed[:, None]


def _are_equal(one: NDArray[Any], other: NDArray[Any]) -> bool:
    return np.array_equal(one, other) and getattr(one, "axes", 0) == getattr(other, "axes", 0)


def require_cells(system: System, cells: int, called: str = "cells") -> None:
    """Values for each cell must be as many as these."""
    for name in PER_CELL:
        if name in system._arrays and (count := len(system._arrays[name])) != cells:
            raise ValueError(f"{name} has {count} values, but the gains have {cells} {called}")


def as_plain_values(system: System) -> dict[str, Any]:
    """The constructor's arguments, ready for JSON."""
    return system._arguments | {name: np.asarray(x).tolist() for name, x in system._arrays.items()}


def as_metadata(system: System) -> dict[str, Any]:
    """The same for a solution, which gives too many limits by their shape."""
    values = system._arguments.copy()
    for name in system._arrays:
        values[name] = listed_limits(values[name])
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
