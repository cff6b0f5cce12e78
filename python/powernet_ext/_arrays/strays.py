"""Finding the columns of a matrix that hold no gains, by their names and by their values."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import vocabulary
from .host import host_array
from .vocabulary import Role

_Mask = NDArray[np.bool_]
#: No passive channel is stronger, and no simulated one weaker.
STRONGEST_DB, WEAKEST_DB = -20.0, -300.0


class Strays(NamedTuple):
    certain: list[int]  # both the name and the values say so
    by_name: list[int]  # the values could be gains
    by_values: list[int]


def find(names: list[str], stored: NDArray[Any], gains: NDArray[Any], stations: bool) -> Strays:
    """`stored` and linear `gains` are `[row, column]`, and `stored` is NaN where there is no path.

    `stations` says that the columns are stations. If not they are users, who differ more.
    """
    columns = _Columns(stored, gains)
    named = np.array([vocabulary.holds_no_gains(name) for name in names], bool)
    patterns = [vocabulary.pattern(name) for name in names]
    if named.all() and len(set(patterns)) == 1 and columns.are_physical():
        # Stations called X, Y and Z, or X1 and X2. Positions look like losses, though.
        named[:] = len(names) == 1 or ("?" in patterns[0] and bool((stored > 1).any()))
    apart = columns.apart_from(~named)
    usual = {pattern for pattern, odd in zip(patterns, named, strict=True) if not odd}
    alike = named & ~apart & np.array([pattern not in usual for pattern in patterns], bool)
    # No height is -120 or 1e-12, so Heights is a place.
    signed = np.array([vocabulary.may_be_negative(name, names) for name in names], bool)
    alike &= signed | ~(np.fmax.reduce(stored) < 1e-3)
    roles = [vocabulary.role(name) for name in names]
    vouched = np.array([role in (Role.ONE_STATION, Role.ONE_USER) for role in roles], bool)
    odd = columns.unlike_gains(~named, stations) | (~named & stations & columns.far_from(vouched))
    odd &= ~vouched
    return Strays(*(np.flatnonzero(mask).tolist() for mask in (named & apart, alike, odd)))


def refuse(names: list[str], values: NDArray[Any]) -> None:
    """For a caller's table of linear gains, `[user, column]`."""
    if values.dtype == object:
        odd = [i for i, column in enumerate(values.T) if isinstance(column[0], str)]
    else:
        values = host_array("gains", values).astype(float)
        found = find(names, values, values, stations=True)
        odd = sorted(found.certain + found.by_values)
    if odd:
        raise ValueError(
            f"the columns {vocabulary.listed([repr(names[i]) for i in odd])} do not look like "
            "gains; drop them, or make them the index. If they are, pass .to_numpy()"
        )


class _Columns:
    def __init__(self, stored: NDArray[Any], gains: NDArray[Any]) -> None:
        present = np.isfinite(stored) & ((stored != 0) | (gains > 0))
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # of columns with no value
            # What no gain can be counts as too strong.
            level_db = np.nan_to_num(10 * np.log10(gains), nan=999, posinf=999, neginf=-999)
            self.level_db = level_db = np.where(present, level_db, np.nan)
            self.low, self.high = np.fmin.reduce(level_db), np.fmax.reduce(level_db)
            self.middle = np.nanmedian(level_db, 0)
            self.whole = ((stored == stored.round()) | ~present).all(0)
            self.counting = (np.diff(stored, axis=0) == 1).all(0) & (len(stored) > 3)
        self.stored = stored
        self.count, self.spread = present.sum(0), self.high - self.low

    def are_physical(self) -> bool:
        return bool(np.all((self.high < STRONGEST_DB) & (self.low > WEAKEST_DB)))

    def apart_from(self, others: _Mask) -> _Mask:
        """Enough to bear out a name."""
        others = others & (self.count > 0)
        if not others.any():
            return np.zeros(len(others), bool)
        low, high = self.low[others].min(), self.high[others].max()
        outside = (self.middle < low - 10) | (self.middle > high + 10)
        outside |= (self.low < low - 30) | (self.high > high + 30)
        whole = self.whole & (self.count > 3) & (not self.whole[others].any())
        return np.asarray(outside | whole | self.counting | self._flat(others) | (self.count == 0))

    def far_from(self, sure: _Mask) -> _Mask:
        """Enough beside columns that are surely stations."""
        if (sure & (self.count > 0)).sum() < 2:
            return np.zeros(len(sure), bool)
        low, high = np.fmin.reduce(self.low[sure]), np.fmax.reduce(self.high[sure])
        return np.asarray(self._varies_below(low - 60) | (self.high > high + 80))

    def unlike_gains(self, among: _Mask, stations: bool) -> _Mask:
        """Enough without a name. A station that is far from everybody is not odd."""
        among = among & (self.count > 0)
        if among.sum() < 2:
            return np.zeros(len(among), bool)
        flat = self._flat(among)
        strongest = np.fmax.reduce(self.level_db[:, among & ~flat], 1, keepdims=True)
        serves = (self.level_db > strongest).any(0)
        # Latitudes vary a little. Users on a circle around a station do not vary at all.
        odd = flat & (self.spread > 1e-6) & serves & stations
        fractional = among & ~self.whole
        if fractional.any():
            far = abs(self.middle - np.median(self.middle[fractional])) > 40
            odd |= self.whole & (self.count > 4) & (self.spread > 0) & far
        odd |= self.counting & ~self.counting[among].all()
        odd |= (self.middle < WEAKEST_DB) & self._varies_below(WEAKEST_DB)
        absurd = among & (self.middle > 200) & (self.spread > 0) & (self.high[among].min() < 100)
        usual = among & ~odd & (self.high < STRONGEST_DB) & (self.middle > WEAKEST_DB)
        if usual.any():
            wide = self.spread > max(120, 3 * np.median(self.spread[usual]))
            above = self.high > self.high[usual].max() + 40
            between = among & ~odd & ~usual & ~above
            odd |= above & ((self.high > STRONGEST_DB) | wide) & (not between.any())
            if (narrow := usual & ~wide).any():  # distances pass the losses at both ends
                beyond = self._varies_below(self.low[narrow].min() - 60)
                odd |= wide & beyond & (self.high > self.high[narrow].max())
        return np.asarray((odd & among & usual.any()) | absurd)

    def _flat(self, others: _Mask) -> _Mask:
        typical_db = np.quantile(self.spread[others], 0.75)
        return np.asarray((self.count > 3) & (self.spread < typical_db / 50) & (typical_db > 5))

    def _varies_below(self, level_db: float) -> _Mask:
        """One value that is repeated marks no path."""
        below = np.where(self.level_db < level_db, self.stored, np.nan)
        return np.asarray(np.fmax.reduce(below) > np.fmin.reduce(below))
