"""Warnings of valid calls that may not be what was meant."""

from typing import Any

from .. import _native
from .._arrays.host import is_float16
from .._flat import FlatGains
from .._system import System
from .batch import Batch
from .faults import NOISE_HINT
from .levels import has_physical_noise
from .settings import Settings


def doubts(report: _native.Report | None, gains: Any, system: System) -> list[str]:
    """Signs that `gains`, as the caller gave them, are valid but not what was meant."""
    messages: list[str] = []
    flat, physical = isinstance(gains, FlatGains), has_physical_noise(system)
    if physical and (gains._was_float16 if flat else is_float16(gains)):
        messages.append(
            "gains are float16, which turns every gain below -75 dB into zero; keep them in "
            "float32, or divide them by the noise power first and set noise_dbm=0"
        )
    if physical and report and report.gains_above_one:
        messages.append(
            f"some gains exceed 1, which no passive channel does; {NOISE_HINT}, and if they are "
            "losses or dB, convert them to linear gains"
        )
    if report and report.axes_look_swapped and not flat:  # those have no cell axis to swap
        messages.append(
            "the bs and cell axes of gains look swapped: users' own gains are the largest along "
            "the cell axis and not along the bs axis; gains[..., i, l, k] must be from user k of "
            "cell l to BS i"
        )
    return messages


def shortcomings(
    report: _native.Report, batch: Batch, settings: Settings, has_targets: bool
) -> list[str]:
    """Of networks that ran out of iterations, or that miss their targets."""
    messages = []
    if report.unconverged and settings.plain["max_iter"] is None:
        messages.append(
            _unconverged(report.unconverged, batch, settings, settings.iteration_limit(has_targets))
        )
    if report.infeasible:
        messages.append(
            f"{report.infeasible:,} of {batch.networks:,} networks miss min_se; they have "
            "feasible=False and the powers that come nearest"
        )
    return messages


def _unconverged(count: int, batch: Batch, settings: Settings, limit: int) -> str:
    """For `count` networks that met the default iteration limit."""
    remedies, asked = ["raise max_iter"], settings.plain
    if asked["tol"] or asked["rtol"]:
        remedies.insert(0, f"loosen {'tol' if asked['tol'] else 'rtol'}")
    if asked["method"] == "wmmse":
        remedies.append("use method mm, which needs far fewer")
    elif batch.dtype == "float32":
        remedies.append("use float64 gains, in case rounding is what holds them back")
    proof = ", and gap bounds its distance to the optimum where that is known" * (
        settings.core.logarithmic or asked["objective"] == "min_power"
    )
    return (
        f"{count:,} of {batch.networks:,} networks did not converge in {limit:,} "
        f"iterations; each has the best powers seen{proof}. To converge, {', or '.join(remedies)}"
    )
