"""Whether valid gains can be what was meant."""

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import vocabulary
from .._arrays.host import index_at
from .._arrays.strays import STRONGEST_DB
from .._solving import levels
from .._system import System
from .options import REMEDY, ReadOptions, Unclear
from .units import likeliest_unit
from .variable import Stored

# Raising the noise by the transmitter's power has the effect of a reference.
_HIGHEST_THERMAL_NOISE_DBM = -90.0


def lone_peak(gains: NDArray[Any]) -> bool:
    """Whether the greatest value is unphysical and far above all others, as a mark would be."""
    peak = float(gains.max(initial=0))
    if not 10 ** (STRONGEST_DB / 10) < peak < math.inf:
        return False
    below = (gains < peak) & (gains > 0)
    second = float(gains.max(where=below, initial=0))
    if gains.min(where=below, initial=peak) >= second:  # such as in Wyner's model
        return False
    return second < peak * 1e-10 or (second < 1e-3 and second < peak * 1e-3)


def check_values(
    stored: Stored, gains: NDArray[Any], options: ReadOptions, system: System | None
) -> None:
    """`gains` are linear, in the file's layout."""
    values = np.ma.getdata(stored.values)
    if options.unit.endswith("db") and values.size > 1 and not values.any():
        message = f"every value of {stored.name} is 0 dB, as in an array that was never filled"
        if system is not None and levels.is_physical(system.noise_dbm):
            raise ValueError(message)
        warnings.warn(message, stacklevel=2)
    if options.no_path_value == "none" or not lone_peak(gains):
        return
    peaks = gains == gains.max()
    index = index_at(peaks.shape, peaks.argmax())
    value = float(str(values[tuple(index)])) + 0.0  # as written: float32 has no 99.9, and no -0
    if gains.max() == 1:
        along_bs = stored.arrange(peaks).sum(-3 if "cell" in stored.axes else -1)
        if (along_bs == 1).all() and not options.unit.endswith("db"):
            return  # each user's gains were divided by its own
    raise Unclear(
        f"{stored.place(index)} is {value:g}, a gain of "
        f"{10 * math.log10(gains.max()):.0f} dB and far above all other values; if it means not "
        f"heard, use {REMEDY}, and if it is true, --no-path-value none",
        no_path_value=value,
    )


def check_own_gains(stored: Stored, own: NDArray[Any]) -> None:
    if own.size and not own.any():
        warnings.warn(
            f"nobody is active in {stored.name}: every gain to a user's own BS is zero; check "
            "--var and --unit",
            stacklevel=2,
        )
    lowest = own.min(where=own > 0, initial=1)
    if lowest < 1e-25 and own.min(where=own > lowest, initial=np.inf) > lowest * 1e6 < own.max():
        warnings.warn(
            f"some users in {stored.name} count as active at {10 * math.log10(lowest):.0f} dB, far "
            "below all others; if the file's value there means not heard, use --no-path-value",
            stacklevel=2,
        )


def check_reference(stored: Stored, options: ReadOptions, system: System | None) -> None:
    """Without a system, the caller may yet allow for the transmitter's power."""
    received = vocabulary.quantity(stored.caption) == "received power"
    if options.reference_dbm is not None or not received:
        return
    message = (
        f"{stored.caption!r} is received power, and no gain; give the transmitter's power, for "
        "RSRP that of one reference signal, as in "
    )
    if system is not None and system.noise_dbm <= _HIGHEST_THERMAL_NOISE_DBM:
        raise Unclear(message + REMEDY, reference_dbm=18.0)
    warnings.warn(message + "--reference-dbm 18", stacklevel=2)


def check_unit(stored: Stored, own: NDArray[Any], options: ReadOptions, system: System) -> None:
    """Refuse a unit whose gains would mean nothing. The solver warns of odd levels otherwise."""
    if not own.any() or not levels.is_physical(system.noise_dbm) or np.median(own[own > 0]) < 1:
        return
    likeliest = likeliest_unit(np.ma.filled(stored.values, 0), stored.caption)
    if likeliest != options.unit:
        raise Unclear(
            f"with --unit {options.unit}, most users' gains exceed 1, which no passive channel's "
            f"do; use {REMEDY}, or if they are already divided by the noise, --noise-dbm 0",
            unit=likeliest,
        )
