"""Choosing the columns and rows of a user-by-station matrix that hold gains."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import strays, vocabulary
from .names import Names
from .options import REMEDY, ReadOptions, Unclear, flags, items
from .units import converted

_SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|mean|average|avg|median):?", re.IGNORECASE)
_EDGE_ROWS = 8


def ignoring(options: ReadOptions, names: Names, places: Sequence[int]) -> str:
    """The value of --ignore-columns that leaves these out too."""
    return ",".join([*items(options.ignore_columns), *map(names.typed, places)])


def warn_of_left_out(where: str, names: Names, places: list[int], options: ReadOptions) -> None:
    if places:
        shown = vocabulary.listed([names.shown(place) for place in places])
        silencer = flags(ignore_columns=ignoring(options, names, places))
        warnings.warn(
            f"{where}: left out {shown} as holding no gains; confirm that with {silencer}, or "
            "choose with --columns",
            stacklevel=2,
        )


def stray_columns(
    where: str,
    stored: NDArray[Any],
    names: Names,
    places: list[int],
    stations: bool,
    options: ReadOptions,
) -> list[int]:
    """Those of `places`, the columns of `stored`, that surely hold no gains. Doubt is an error."""
    own = [names.names[place] for place in places]
    if places[0] == 0 and not own[0] and any(own):  # pandas and R number the rows under no name
        own[0] = "index"
    for place in places[-1:] if len(places) > 1 else ():
        _refuse_summary(where, names, place, options)
    found = strays.find(own, *_judged(stored, options), stations)
    certain, by_name, by_values = ([places[i] for i in part] for part in found)
    kept = sorted(set(places).difference(certain, by_name, by_values))
    if not kept:
        raise ValueError(
            f"{where} holds no matrix of gains, by the names and values of "
            f"{vocabulary.listed([names.shown(place) for place in places])}; if it does, name "
            "the columns with --columns"
        )
    if doubtful := sorted(by_name + by_values):
        reason = "named like" if by_name else "unlike the others, and more like"
        raise Unclear(
            f"{where}: {vocabulary.listed([names.shown(place) for place in doubtful])} may hold "
            f"no gains, being {reason} positions, identifiers or other measures; leave out with "
            f"{REMEDY}, or name all that hold gains with --columns",
            ignore_columns=ignoring(options, names, sorted(certain + doubtful)),
        )
    quantities = {vocabulary.quantity(names.names[place]): place for place in reversed(kept)}
    if len(quantities.keys() - {None}) > 1:
        first = vocabulary.quantity(names.names[min(v for k, v in quantities.items() if k)])
        others = [x for x in kept if vocabulary.quantity(names.names[x]) not in (first, None)]
        raise Unclear(
            f"{where} mixes {' and '.join(sorted(filter(None, quantities)))}, as in "
            f"{names.shown(others[0])}; choose with --columns, or use {REMEDY}",
            ignore_columns=ignoring(options, names, sorted(certain + others)),
        )
    return certain


def check_rows(
    where: str, stored: NDArray[Any], labels: Sequence[str], stations: bool, options: ReadOptions
) -> None:
    """Totals and the stations' positions stand at the edges."""
    rows = range(len(labels))
    edge = sorted({*rows[:_EDGE_ROWS], *rows[-_EDGE_ROWS:]})
    names = Names([labels[row] for row in edge])
    if len(edge) > 1:
        _refuse_summary(where, names, len(edge) - 1, options)
    if not any(map(vocabulary.holds_no_gains, names.names)):
        return
    found = strays.find(list(names.names), *_judged(stored[edge].T, options), stations)
    # A user may be called Max.
    if odd := sorted(found.certain + found.by_name * stations):
        raise Unclear(
            f"{where}: the rows {vocabulary.listed([names.shown(x) for x in odd])} seem to "
            f"hold no gains; leave them out with {REMEDY}, or rename them if they do",
            ignore_columns=ignoring(options, names, odd),
        )


def _refuse_summary(where: str, names: Names, place: int, options: ReadOptions) -> None:
    if _SUMMARY.fullmatch(names.names[place]):
        raise Unclear(
            f"{where} ends in a row or column named {names.shown(place)}, which looks like a "
            f"summary of the others; leave it out with {REMEDY}, or rename it if it holds gains",
            ignore_columns=ignoring(options, names, [place]),
        )


def _judged(stored: NDArray[Any], options: ReadOptions) -> tuple[NDArray[Any], NDArray[Any]]:
    """Values and gains, without an undeclared mark for no path, which is reported later."""
    values, no_path, gains = converted(stored, options)
    physical = (gains > 0) & (gains < 10 ** (strays.STRONGEST_DB / 10))
    odd = np.where(physical | no_path | (gains == 0), np.nan, values)[:, physical.any(0)]
    lowest, highest = np.fmin.reduce(odd), np.fmax.reduce(odd)
    # It is the one value that is no gain, in the columns that also have gains.
    if len(marks := np.unique(lowest[lowest == highest])) == 1:
        no_path = no_path | ((values == marks[0]) & ~(values == marks[0]).all(0))
    return np.where(no_path, np.nan, values).astype(float), gains.astype(float)
