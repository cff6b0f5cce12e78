"""Signal levels that no radio system has, which point to a wrong unit."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays.host import host_array
from .._system import System

LOW_SNR, HIGH_SNR = 0.1, 1e6  # ordinary ones lie between
_HIGHEST_MEDIAN_DB = 80.0
_LOUDEST_PHYSICAL_NOISE_DBM = -30.0
_FIRST_NETWORKS = 16  # if these are ordinary, the others are not looked at


def is_physical(noise_dbm: float) -> bool:
    """If not, the gains are meant to be divided by the noise."""
    return noise_dbm < _LOUDEST_PHYSICAL_NOISE_DBM


def could_be_over_noise(median_gain: float, limit_mw: float) -> bool:
    """Whether this own gain would give an ordinary SNR with noise_dbm=0."""
    return median_gain * limit_mw > LOW_SNR


def own_snr_db(gains: Any, system: System) -> NDArray[Any]:
    """Of each active user at the highest limit. `gains` is `[..., bs, cell, user]`."""
    return _in_db(gains.diagonal(0, -3, -2), system._snr_per_gain)


def doubts_of_cells(gains: Any, system: System) -> list[str]:
    """For contiguous, valid gains `[..., bs, cell, user]`."""
    scale = system._snr_per_gain
    # An active user of the first cell nearly always tells.
    if type(gains) is np.ndarray and gains.size:
        for user in range(gains.shape[-1]):
            if LOW_SNR < gains.item(user) * scale < HIGH_SNR:
                return []
    elif any(LOW_SNR < x * scale < HIGH_SNR for x in gains.ravel()[: gains.shape[-1]].tolist()):
        return []
    own = gains.reshape(-1, *gains.shape[-3:]).diagonal(0, -3, -2)
    return doubts_of_own(own, system.noise_dbm, system.max_power_mw)


def doubts_of_own(own: Any, noise_dbm: float | None, max_power_mw: Any) -> list[str]:
    """`own` is each user's gain, `[network, ...]`. Without `noise_dbm`, it is over the noise."""
    limit_mw = float(np.max(host_array("max_power_mw", max_power_mw), initial=0))
    scale = limit_mw * 10 ** (-(noise_dbm or 0) / 10)
    first = _in_db(own[:_FIRST_NETWORKS], scale)
    if first.size and (_is_ordinary(first[0]) or not _doubt(first, noise_dbm, limit_mw)):
        return []
    snr_db = _in_db(own, scale)
    return [doubt] if snr_db.size and (doubt := _doubt(snr_db, noise_dbm, limit_mw)) else []


def doubts_of_terms(terms: dict[str, Any]) -> list[str]:
    """For the valid terms of an `Interference`, each with the whole batch."""
    signal, noise = (host_array(name, terms[name]) for name in ("signal", "noise"))
    limit_mw = host_array("max_power_mw", terms.get("max_power_mw", math.inf))
    with np.errstate(all="ignore"):
        if signal.size and "usage" not in terms:
            if LOW_SNR < signal.flat[0] * limit_mw.flat[0] / noise.flat[0] < HIGH_SNR:
                return []
        elif signal.size and terms["usage"].shape[-2]:  # the first network's budgets stand for all
            first = (0,) * (signal.ndim - 1)
            usage, budget_mw = (host_array(x, terms[x][first]) for x in ("usage", "budget_mw"))
            limit_mw = np.fmin(limit_mw, np.fmin.reduce(budget_mw[:, None] / usage))
        snr = np.divide(signal, noise, dtype=float) * limit_mw
    return doubts_of_own(np.atleast_2d(np.where(np.isfinite(snr), snr, 0)), None, 1.0)


def _is_ordinary(snr_db: float) -> bool:
    return 10 * math.log10(LOW_SNR) < snr_db < 10 * math.log10(HIGH_SNR)


def _in_db(own: Any, scale: float) -> NDArray[Any]:
    """Of the active users."""
    own = host_array("gains", own)
    if not 0 < scale < math.inf:
        return np.empty(0)
    return np.asarray(10 * np.log10(own[own > 0], dtype=float) + 10 * math.log10(scale))


def _doubt(snr_db: NDArray[Any], noise_dbm: float | None, limit_mw: float) -> str:
    """Empty if the levels are ordinary."""
    best_db, median_db = snr_db.max(), np.median(snr_db)
    physical = noise_dbm is not None and is_physical(noise_dbm)
    hint = "check the units of the gains, of noise_dbm and of max_power_mw"
    if noise_dbm is None:
        hint = "check that signal and noise are linear and in one unit, and the limits in mW"
    gain_db = (noise_dbm or 0) - 10 * math.log10(limit_mw)  # the gain that gives an SNR of 0 dB
    if median_db > _HIGHEST_MEDIAN_DB:
        if physical and could_be_over_noise(10 ** min((median_db + gain_db) / 10, 99), limit_mw):
            hint = "if the gains are already divided by the noise power, set noise_dbm=0"
            hint += " (--noise-dbm 0)"
        elif noise_dbm is not None and not physical:
            hint = "check that the gains are linear, and no losses"
        return f"the median SNR at full power is {median_db:.0f} dB, which no radio has; {hint}"
    # A few users may be this weak by chance, unless a setting is odd too.
    least_db = -25 if snr_db.size >= 8 else -50
    if noise_dbm is not None and not physical and best_db + gain_db < -50:
        least_db, hint = -10, f"noise_dbm is {noise_dbm:g}, and must be in dBm, such as -96"
    elif physical and limit_mw < 2.1:
        least_db, hint = -15, f"max_power_mw is {limit_mw:.4g}, and must be in mW, not in W"
    if best_db >= least_db:
        return ""
    return f"every user is {-best_db:.0f} dB or more below the noise at full power; {hint}"
