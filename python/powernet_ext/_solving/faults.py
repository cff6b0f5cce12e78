"""Wording the first bad value that the kernels found."""

import math
from typing import Any

import numpy as np

from .. import _native
from .._arrays.host import index_at
from .inputs import SPELLED

NOISE_HINT = "if they are already divided by the noise power, set noise_dbm=0"
_FIELDS = {
    "max_power": "max_power_mw",
    "fixed_pilot": "pilot_mw",
    "start_pilot": "start_pilot_mw",
    "start_data": "start_data_mw",
    "weight": "weights",
    "target": "min_se",
    "pilot_range": "pilots",
    "pilot_repeated": "pilots",
}


def message(
    error: _native.InputError, gains: Any, inputs: dict[str, Any], solving: bool, downlink: bool
) -> str:
    """`inputs` broadcast to `[network, cell, user]`."""
    fault, shape = error.fault.name, tuple(gains.shape)
    single = gains.itemsize == 4
    if fault == "too_few_antennas":
        network, cell = index_at(shape[:-3], error.network), error.element // shape[-1]
        users = int((gains[(*network, cell, cell)] > 0).sum())
        return (
            f"scheme zf needs more antennas than a cell has active users, but cell {cell}"
            f"{f' of network {network}' * bool(network)} has {users}; raise antennas, or use mr"
        )
    if fault not in _FIELDS:
        index = index_at(shape, error.network * math.prod(shape[-3:]) + error.element)
        return (
            f"gains{index} is {float(gains[tuple(index)]):g}: {_mend(fault, gains, index, single)}"
        )
    name, place = _FIELDS[fault], (error.network, *divmod(error.element, shape[-1]))
    if name == "pilot_mw" and name not in inputs:  # the downlink's are held elsewhere
        name = "max_power_mw" if solving else "start_pilot_mw"
    if name not in inputs:
        return f"{name} is too far above bs_power_mw for this float type"
    value = inputs[name]
    if not isinstance(value, float):
        value = float(value[place[3 - value.ndim :]])
    if fault == "pilot_range" and value < 0:
        rule = "pilots are whole numbers from 0"
    elif fault == "pilot_range":
        rule = "pilots count from 0 and must stay below the system's pilot_symbols"
    elif fault == "pilot_repeated":
        rule = f"that pilot is repeated inside cell {place[1]}; each user of a cell needs its own"
    elif fault == "weight":
        rule = "weights must be finite and not negative"
    elif fault == "target":
        rule = "targets are in b/s/Hz, finite and not negative, and 0 is no target"
    elif not 0 <= value <= float(np.finfo("float32" if single else "float64").max):
        rule = "powers must be finite and not negative, in mW and not dBm"
    else:
        rule = "that is above this user's max_power_mw; lower it or raise the limit"
        if fault == "start_data" and downlink:
            rule = "that is above bs_power_mw"
    index = [*index_at(shape[:-3], error.network), *place[1:]] if shape[:-3] else list(place[1:])
    name = SPELLED.get(name, name) if solving else name.removeprefix("start_")
    return f"{name}{index} is {value:g}: {rule}"


def _mend(fault: str, gains: Any, index: list[int], single: bool) -> str:
    if fault == "gain_overflow":
        mend = f"that is too far above the noise for float{32 if single else 64}; {NOISE_HINT}"
        return mend + ", or else use float64" * single
    if not float(gains[tuple(index)]) < 0:
        return "gains must be finite; use 0 where there is no path"
    # Zeros may stand for absent users even in a file of dB values.
    if bool((gains[tuple(index[:-3])] > 0).any()):
        return "gains are linear power ratios and cannot be negative; convert any dB values"
    return "no value is positive, so these look like dB: pass 10 ** (gains / 10), or --unit db"
