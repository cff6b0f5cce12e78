"""Putting a table's rows in their places along the drop, user and station axes."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .column import Column, Keys
from .table import Table

MOST_GAINS = 2**26


def keys_of(table: Table, column: Column, rows: NDArray[Any] | None = None) -> Keys:
    """Of those rows, none of which may lack a label."""
    labels, codes = column.keys
    if rows is not None and len(rows) < table.size:
        used, codes = np.unique(codes[rows], return_inverse=True)
        labels = tuple(labels[code] for code in used.tolist())
    if "" in labels:
        row = int(np.argmax(codes == labels.index("")))
        raise ValueError(
            f"{table.place(row if rows is None else rows[row], column)} has no label in {column}; "
            "fill it in, or delete that line if it is a total or a remark"
        )
    return Keys(labels, codes)


def places(
    table: Table, codes: list[NDArray[Any]], each: int = 1
) -> tuple[NDArray[Any], list[int]]:
    """Each row's offset in an array with these axes, and its shape. A row holds `each` gains."""
    shape = [int(x.max()) + 1 for x in codes]
    if math.prod(shape) * each > MOST_GAINS:
        sizes = " x ".join(f"{size:,}" for size in [*shape, each] if size > 1)
        raise ValueError(
            f"{table.where} would expand to {sizes} gains, past the size limit of {MOST_GAINS:,}; "
            "check its columns, or split the file"
        )
    return np.ravel_multi_index(codes, shape), shape


def first_repeat(offsets: NDArray[Any]) -> tuple[int, int] | None:
    """The first row whose offset an earlier one has, and that one."""
    if offsets.max() < MOST_GAINS:
        taken = np.zeros(offsets.max() + 1, bool)
        taken[offsets] = True
        if np.count_nonzero(taken) == len(offsets):
            return None
    later = np.ones(len(offsets), bool)
    later[np.unique(offsets, return_index=True)[1]] = False
    row = int(later.argmax())
    return (row, int(np.argmax(offsets == offsets[row]))) if later.any() else None


def are_distinct(*columns: Column) -> bool:
    offsets = np.zeros(len(columns[0].keys.codes), np.int64)
    for column in columns:
        offsets = offsets * len(column.keys.labels) + column.keys.codes
    return first_repeat(offsets) is None


def scattered(offsets: NDArray[Any], shape: list[int], rows: NDArray[Any]) -> NDArray[Any]:
    result = np.zeros((math.prod(shape), *rows.shape[1:]), rows.dtype)
    result[offsets] = rows
    return result.reshape(*shape, *rows.shape[1:])
