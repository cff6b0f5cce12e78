"""Where one drop of a wide table ends and the next begins."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._solving.seats import rank_among_equals
from ..options import REMEDY, Unclear, flags
from .column import Column
from .roles import Roles
from .stacking import first_repeat, keys_of, places
from .table import Table


def places_of_rows(
    table: Table,
    roles: Roles,
    label: Column | None,
    rows: NDArray[Any],
    width: int,
    axes: tuple[str, ...],
) -> tuple[NDArray[Any], list[int]]:
    """Each row's offset along `[drop,] row`, and that shape."""
    stacked = ",".join(("drop", *axes))
    codes = None if label is None else keys_of(table, label, rows).codes
    drops = None
    if roles.drop is not None:
        drops = keys_of(table, roles.drop, rows).codes
    elif "drop" in axes and (table.breaks or codes is None):
        drops = np.searchsorted(sorted(table.breaks), rows, "right")
    elif "drop" in axes and codes is not None:
        drops = _by_repeats(codes)
    elif codes is None:
        _check_blocks(table, stacked)
    if codes is None:
        codes = np.arange(len(rows)) if drops is None else rank_among_equals(drops)
    offsets, shape = places(table, [codes] if drops is None else [drops, codes], width)
    if label is None or (repeat := first_repeat(offsets)) is None:
        return offsets, shape
    row, earlier = rows[list(repeat)]
    fault = (
        f"{table.where}, line {table.lines[row]} repeats the label {table.cell(row, label)!r} of "
        f"line {table.lines[earlier]}"
    )
    if drops is not None:
        raise ValueError(f"{fault} in one drop")
    alone: dict[str, Any] = {"ignore_columns": roles.ignoring(label)}
    if 2 * shape[0] > len(rows):  # too few repeats for whole drops
        raise Unclear(f"{fault}; rename one, or do without labels by {REMEDY}", **alone)
    raise Unclear(
        f"{fault}; if a new drop begins there, use {REMEDY}, and if not, {flags(**alone)}",
        axes=stacked,
    )


def _by_repeats(codes: NDArray[Any]) -> NDArray[Any]:
    """A drop ends before the first label that it already has."""
    drops, drop, seen = [], 0, set[int]()
    for code in codes.tolist():
        if code in seen:
            drop, seen = drop + 1, set()
        seen.add(code)
        drops.append(drop)
    return np.array(drops)


def _check_blocks(table: Table, stacked: str) -> None:
    """Without labels, only the layout shows where a drop ends or a user has no path."""
    lengths = np.diff([0, *sorted(table.breaks), table.size])
    if len(lengths) > 1 and lengths.min() > 1:
        unclear = Unclear(
            f"{table.where} is split at line {min(table.breaks.values())} by a blank line or a "
            f"header; if each block is a drop, use {REMEDY}, and if not, delete such lines",
            axes=stacked,
        )
        if lengths.min() == lengths.max():
            raise unclear
        if not table.bare_lines:
            warnings.warn(f"{unclear}. It was read as one network", stacklevel=2)
    for line in table.bare_lines[:1]:
        warnings.warn(
            f"{table.where}, line {line} has only empty cells and was skipped; to keep it as a "
            "row with no path, add a column of labels",
            stacklevel=2,
        )
