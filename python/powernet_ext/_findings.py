"""Errors and warnings for what the kernels found in the input."""

import math
from typing import Any, NamedTuple

import numpy as np

from ._arrays import Array, index_at, is_float16
from ._batch import Batch
from ._flat import FlatGains
from ._levels import has_physical_noise
from ._settings import Settings
from ._system import System

# In the order of the native Fault enumeration.
_GAIN, _MAX_POWER, _FIXED_PILOT, _START_PILOT, _START_DATA, _GAIN_OVERFLOW = range(6)
_WEIGHT, _PILOT_RANGE, _PILOT_REPEATED = range(6, 9)
_NOISE_HINT = "if they are already divided by the noise power, set noise_dbm=0"


class Findings(NamedTuple):
    fault: tuple[int, int, int] | None  # kind, network and element
    gains_above_one: bool
    axes_look_swapped: bool
    unconverged: int


def raise_any_fault(
    outcome: tuple[Any, ...], batch: Batch, power_names: tuple[str, str]
) -> Findings:
    """`power_names` is what the caller calls the given pilot and data powers."""
    findings = Findings._make(outcome)
    if findings.fault is None:
        return findings
    kind, network, element = findings.fault
    if kind in (_GAIN, _GAIN_OVERFLOW):
        raise ValueError(_gain_message(batch, kind, network, element))
    names = {
        _MAX_POWER: "max_power_mw",
        _FIXED_PILOT: "pilot_mw",
        _START_PILOT: power_names[0],
        _START_DATA: power_names[1],
        _WEIGHT: "weights",
    }
    raise ValueError(_per_user_message(batch, kind, names.get(kind, "pilots"), network, element))


def doubts(findings: Findings, gains: Array, system: System) -> list[str]:
    """Signs that `gains`, as the caller gave them, are valid but not what was meant."""
    messages = []
    flat, physical = isinstance(gains, FlatGains), has_physical_noise(system)
    if physical and (gains._was_float16 if flat else is_float16(gains)):
        messages.append(
            "gains are float16, which turns every gain below -75 dB into zero; keep them in "
            "float32, or divide them by the noise power first and set noise_dbm=0"
        )
    if physical and findings.gains_above_one:
        messages.append(
            f"some gains exceed 1, which no passive channel does; {_NOISE_HINT}, and if they are "
            "losses or dB, convert them to linear gains"
        )
    if findings.axes_look_swapped and not flat:  # flat gains have no cell axis to swap
        messages.append(
            "the bs and cell axes of gains look swapped: users' own gains are the largest along "
            "the cell axis and not along the bs axis; gains[..., i, l, k] must be from user k of "
            "cell l to BS i"
        )
    return messages


def unconverged_message(count: int, networks: int, single: bool, settings: Settings) -> str:
    """For `count` networks that met the default iteration limit. `single` says float32."""
    remedies = ["raise max_iter"]
    if settings.tol or settings.rtol:
        remedies.insert(0, f"loosen {'tol' if settings.tol else 'rtol'}")
    if settings.method == "wmmse":
        remedies.append("use method mm, which needs far fewer")
    elif single:
        remedies.append("use float64 gains, in case rounding is what holds them back")
    proof = "" if settings.objective == "sum" else ", and gap bounds its distance to the optimum"
    return (
        f"{count:,} of {networks:,} networks did not converge in {settings.iteration_limit():,} "
        f"iterations; each has the best powers seen{proof}. To converge, {', or '.join(remedies)}"
    )


def _gain_message(batch: Batch, kind: int, network: int, element: int) -> str:
    shape = tuple(batch.gains.shape)
    index = index_at(shape, network * math.prod(shape[-3:]) + element)
    value = float(batch.gains[tuple(index)])
    # Zeros may stand for absent users even in a file of dB values.
    own_network = batch.gains[tuple(index[:-3])]
    if kind == _GAIN_OVERFLOW:
        mend = f"that is too far above the noise for {batch.dtype}; {_NOISE_HINT}"
        mend += ", or else use float64" if batch.dtype == "float32" else ""
    elif value < 0 and not bool((own_network > 0).any()):
        mend = "no value is positive, so these look like dB: pass 10 ** (gains / 10), or --unit db"
    elif value < 0:
        mend = "gains are linear power ratios and cannot be negative; convert any dB values"
    else:
        mend = "gains must be finite; use 0 where there is no path"
    return f"gains{index} is {value:g}: {mend}"


def _per_user_message(batch: Batch, kind: int, name: str, network: int, element: int) -> str:
    values = batch.inputs[name]
    cell, user = divmod(element, batch.users)
    value = values if isinstance(values, float) else float(values[network, cell, user])
    index = index_at(batch.user_shape, (network * batch.cells + cell) * batch.users + user)
    if kind == _PILOT_RANGE:
        rule = "pilots count from 0 and must stay below the system's pilot_symbols"
    elif kind == _PILOT_REPEATED:
        rule = f"that pilot is repeated inside cell {cell}; each user of a cell needs its own"
    elif kind == _WEIGHT:
        rule = "weights must be finite and not negative"
    elif not 0 <= value <= float(np.finfo(batch.dtype).max):
        rule = "powers must be finite and not negative, in mW and not dBm"
    else:
        rule = "that is above this user's max_power_mw; lower it or raise the limit"
    return f"{name}{index} is {value:g}: {rule}"
