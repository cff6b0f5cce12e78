"""Signal levels that no radio system has, which point to a wrong unit."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays.host import host_array
from .._system import System

_LOW_SNR, _HIGH_SNR = 0.1, 1e6  # ordinary ones lie between
_HIGHEST_MEDIAN_DB = 80.0
_LOUDEST_PHYSICAL_NOISE_DBM = -30.0


def has_physical_noise(system: System) -> bool:
    """If not, the gains are meant to be divided by it."""
    return system.noise_dbm < _LOUDEST_PHYSICAL_NOISE_DBM


def own_snr_db(gains: Any, system: System) -> NDArray[Any]:
    """Of each active user at the highest limit. `gains` is `[..., bs, cell, user]`."""
    own = host_array("gains", gains.diagonal(0, -3, -2))
    scale = system._snr_per_gain
    if scale == 0:
        return np.empty(0)
    return np.asarray(10 * np.log10(own[own > 0], dtype=float) + 10 * math.log10(scale))


def doubts(gains: Any, system: System) -> list[str]:
    """For contiguous, valid gains."""
    scale = system._snr_per_gain
    # The first user mostly tells, and the first cell nearly always.
    if type(gains) is np.ndarray and gains.size and _LOW_SNR < gains.item(0) * scale < _HIGH_SNR:
        return []
    for gain in gains.ravel()[: gains.shape[-1]].tolist():
        if _LOW_SNR < gain * scale < _HIGH_SNR:
            return []
    networks = gains.reshape(-1, *gains.shape[-3:])
    if len(networks) > 16 and _doubt(own_snr_db(networks[:16], system), system) == "":
        return []
    doubt = _doubt(own_snr_db(networks, system), system)
    return [doubt] if doubt else []


def _doubt(snr_db: NDArray[Any], system: System) -> str | None:
    """Empty if the levels are ordinary, and None if nobody is active."""
    if not snr_db.size:
        return None
    best_db, median_db, noise_dbm = snr_db.max(), np.median(snr_db), system.noise_dbm
    physical_noise = has_physical_noise(system)
    if median_db > _HIGHEST_MEDIAN_DB:
        return f"the median SNR at full power is {median_db:.0f} dB, which no radio has; " + (
            "if the gains are already divided by the noise power, set noise_dbm=0 (--noise-dbm 0)"
            if physical_noise
            else "check that the gains are linear, and no losses"
        )
    limit_mw = system._snr_per_gain * 10 ** (noise_dbm / 10)
    # A few users may be this weak by chance, unless a setting is odd too.
    if not physical_noise and best_db - 10 * math.log10(system._snr_per_gain) < -50:
        least_db, hint = -10, f"noise_dbm is {noise_dbm:g}, and must be in dBm, such as -96"
    elif physical_noise and limit_mw < 2.1:
        least_db, hint = -15, f"max_power_mw is {limit_mw:.4g}, and must be in mW, not in W"
    else:
        least_db = -25 if snr_db.size >= 8 else -50
        hint = "check the units of the gains, of noise_dbm and of max_power_mw"
    if best_db >= least_db:
        return ""
    return f"every user is {-best_db:.0f} dB or more below the noise at full power; {hint}"
