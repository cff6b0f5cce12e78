"""The radio system."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from . import _native, _scalars
from ._arrays import Array, host_array
from ._labelled import has_labels, labelled, with_axes


@dataclass(frozen=True, kw_only=True, eq=False)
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
    """

    antennas: int = 200
    coherence_symbols: int = 200
    noise_dbm: float = -96.0
    max_power_mw: float | Array = 200.0
    pilot_symbols: int | None = None
    _native_fields: tuple[Any, ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        limit_mw = self.max_power_mw
        per_user = isinstance(limit_mw, list | tuple) or getattr(limit_mw, "ndim", 0) > 0
        limit_mw = _limits(limit_mw) if per_user else _scalars.real("max_power_mw", limit_mw)
        checked = {
            "antennas": _scalars.whole("antennas", self.antennas, 1),
            "coherence_symbols": _scalars.whole("coherence_symbols", self.coherence_symbols, 2),
            "noise_dbm": _scalars.real("noise_dbm", self.noise_dbm),
        }
        symbols = self.pilot_symbols
        symbols = None if symbols is None else _scalars.whole("pilot_symbols", symbols, 1)
        native_fields = (*checked.values(), 0.0 if per_user else limit_mw, symbols or 0)
        _native.check_system(native_fields)
        vars(self).update(
            checked, max_power_mw=limit_mw, pilot_symbols=symbols, _native_fields=native_fields
        )

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, System)
            and self._native_fields == other._native_fields
            and np.array_equal(self.max_power_mw, other.max_power_mw)
            and getattr(self.max_power_mw, "axes", 0) == getattr(other.max_power_mw, "axes", 0)
        )

    def __hash__(self) -> int:
        return hash(self._native_fields)


def _limits(values: Array) -> Array:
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


def as_plain_values(system: System, most_limits: float = math.inf) -> dict[str, Any]:
    """The constructor's arguments, ready for JSON. Too many limits are given by their shape."""
    values = {name: getattr(system, name) for name in _ARGUMENTS}
    if isinstance(limit_mw := system.max_power_mw, np.ndarray):
        listed = limit_mw.size <= most_limits
        values["max_power_mw"] = limit_mw.tolist() if listed else f"shape {limit_mw.shape}"
    return values


_ARGUMENTS = [f.name for f in fields(System) if f.init]
_DEFAULT = System()


def system_or_default(system: System | None) -> System:
    if system is None:
        return _DEFAULT
    if not isinstance(system, System):
        raise TypeError(f"system must be a powernet_ext.System, got {type(system).__name__}")
    return system
