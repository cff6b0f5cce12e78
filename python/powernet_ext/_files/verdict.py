"""Judging what a reading yields, whatever the file's format and however it was read."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

_BY_CHANCE = 1e-3  # a pattern that is less likely than this in true gains is reported
_FAR_ABOVE_DB, _FAR_BELOW_DB = 30.0, 60.0
_FEWEST_USERS = 3
_MOST_GAINS = 2**18  # the first drops tell
_NO_STATIONS = "so the columns may be ranked neighbours or paths, and not stations"


def doubts(gains: NDArray[Any], stations: list[str]) -> list[str]:
    """Signs that the columns of linear gains `[drop, user, station]` are not all stations."""
    gains = gains[: max(1, _MOST_GAINS // max(1, math.prod(gains.shape[1:])))]
    rows = gains[gains.any(-1)]
    if gains.shape[-1] < 2 or not rows.size:
        return []
    # Drops may show the same users over again, so only one drop's count as evidence.
    fullest = gains[gains.any(-1).sum(-1).argmax()]
    levels = np.array([len(np.unique(row[row > 0])) for row in fullest[fullest.any(-1)][:64]])
    if len(levels) >= _FEWEST_USERS and (far := _far_column(rows, stations)):
        return [far]
    steps = np.diff(rows)
    in_any_order = sum(math.lgamma(count + 1) for count in levels)
    if ((steps <= 0).all() or (steps >= 0).all()) and in_any_order > math.log(2 / _BY_CHANCE):
        return [f"every user's values are sorted by size, {_NO_STATIONS}"]
    best = rows.argmax(-1)
    if (best == best[0]).all() and np.log(levels).sum() > math.log(levels.max() / _BY_CHANCE):
        return [f"one station, {stations[best[0]]}, serves everybody, {_NO_STATIONS}"]
    return []


def _far_column(rows: NDArray[Any], stations: list[str]) -> str:
    with np.errstate(divide="ignore"):
        lowest_db = 10 * np.log10(rows.min(0, where=rows > 0, initial=np.inf), dtype=float)
        highest_db = 10 * np.log10(rows.max(0), dtype=float)
    heard = np.flatnonzero(highest_db > -np.inf)
    if len(heard) < 2:
        return ""
    *_, second, top = heard[highest_db[heard].argsort()]
    bottom, next_up, *_ = heard[lowest_db[heard].argsort()]
    above_db, below_db = (
        lowest_db[top] - highest_db[second],
        lowest_db[next_up] - highest_db[bottom],
    )
    if above_db > _FAR_ABOVE_DB and (rows[:, top] > 0).all():
        place, fault = top, f"{above_db:.0f} dB above"
    elif below_db > _FAR_BELOW_DB and lowest_db[bottom] < highest_db[bottom]:  # one value is a mark
        place, fault = bottom, f"{below_db:.0f} dB below"
    else:
        return ""
    return (
        f"all values of {stations[place]} are {fault} those of the others, so it may be no station"
    )
