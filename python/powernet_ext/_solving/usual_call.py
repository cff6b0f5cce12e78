"""One small network with nothing to lay out, where a `Problem` would take as long as the solve.

It decides nothing: a call with anything to convert, refuse or warn of goes the long way.
"""

from typing import Any

from .. import _native
from .._solution import Solution, solution_of
from .._system import DEFAULT_SYSTEM, System, as_metadata
from .levels import HIGH_SNR, LOW_SNR
from .settings import Settings


def solution_if_usual(gains: Any, system: Any, settings: Settings) -> Solution[Any] | None:
    """`gains` is a NumPy array."""
    if system is None:
        system = DEFAULT_SYSTEM
    elif type(system) is not System or system._arrays:
        return None
    scale = system._snr_per_gain
    results = _native.run_usual(gains, system._core, settings.core, scale, LOW_SNR, HIGH_SNR)
    return None if results is None else solution_of(results, as_metadata(system), settings.plain)
