"""Writing solutions as .npz, .mat, .csv or .json files."""

import csv
import json
import math
import re
from collections.abc import Iterable
from itertools import chain, islice, repeat
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays.host import host_array
from .._arrays.labels import as_labels
from .atomic import check_output, replacing
from .escape import escaped
from .matlab import write_mat

FORMAT_VERSION = 3
#: A key of the stored metadata, for what the format alone would lose.
LAYOUT = "layout"
#: A CSV column with each label as a JSON list of one, where `label` had to be made harmless.
EXACT_LABEL = "exact_label"
#: The CSV columns of a cell-free downlink's powers, whose `data_mw` column has their sums.
LINK_COLUMN = "ap_{}_mw"
_Fields = dict[str, NDArray[Any]]
# Readers may go by position, so each version's fields follow those of the one before.
_ORDER = (
    *("pilot_mw", "data_mw", "se", "sum_se", "iterations", "converged", "trace"),
    *("label", "cell", "pilot", "pilot_symbols"),
    *("sinr", "objective", "gap", "feasible"),
    "ap_label",
)
_CSV_ORDER = (
    *("cell", "pilot", "pilot_mw", "data_mw", "se", "sum_se", "iterations", "converged"),
    *("pilot_symbols", "format_version"),
    *("sinr", "objective", "gap", "feasible"),
)


def check_solution_output(path: Path, traced: bool, inputs: list[Path]) -> None:
    check_output(path, _WRITERS, inputs)
    if traced and path.suffix.lower() == ".csv":
        raise ValueError("a trace does not fit a CSV row; write .npz, .mat or .json")


def write_solution(path: Path, values: dict[str, Any]) -> None:
    """`values` are a solution's fields."""
    check_solution_output(path, values.get("trace") is not None, [])
    fields = {
        name: np.asarray(values[name], str)
        if name.endswith("label")
        else host_array(name, values[name])
        for name in _ORDER
        if values.get(name) is not None
    }
    # Before version 3, only flat gains' solutions had these.
    late = {
        x: fields.pop(x)
        for x in ("label", "pilot", "ap_label")
        if x in fields and "cell" not in fields
    }
    suffix, metadata = path.suffix.lower(), values.get("metadata")
    if layout := _lost_by(suffix, fields | late):
        metadata = (metadata or {}) | {LAYOUT: layout}
    # A spreadsheet that splits at semicolons would begin a new cell after one.
    fields["metadata"] = np.array(json.dumps(metadata).replace(";", "\\u003b"))
    with replacing(path) as partial:
        _WRITERS[suffix](partial, fields | late)


def _lost_by(suffix: str, fields: _Fields) -> dict[str, Any]:
    batch = fields["sum_se"].shape
    layout: dict[str, Any] = {}
    if suffix != ".npz" and (0 in batch or batch[1:] or (batch == (1,) and suffix != ".json")):
        layout["shapes"] = {name: values.shape for name, values in fields.items()}
    if suffix == ".csv" and "ap_label" in fields:
        layout["ap_label"] = fields["ap_label"].tolist()
    reals = {name: values for name, values in fields.items() if values.dtype.kind == "f"}
    # Text has no float type, and is read as float32 where that loses nothing.
    if suffix in (".csv", ".json") and fields["se"].itemsize > 4 and fit_float32(reals.values()):
        layout["float_type"] = "float64"
    infinite = {name: np.flatnonzero(np.isinf(x)) for name, x in reals.items() if suffix == ".json"}
    if signs := {
        name: {"places": places.tolist(), "signs": np.sign(reals[name].flat[places]).tolist()}
        for name, places in infinite.items()
        if places.size
    }:
        layout["infinite"] = signs
    return layout


def fit_float32(arrays: Iterable[NDArray[Any]]) -> bool:
    with np.errstate(over="ignore"):
        return all(np.array_equal(values.astype(np.float32), values, True) for values in arrays)


def _write_npz(path: Path, fields: _Fields) -> None:
    contents: dict[str, Any] = {"format_version": FORMAT_VERSION, **fields}
    with path.open("wb") as file:
        np.savez(file, **contents)


def _write_mat(path: Path, fields: _Fields) -> None:
    write_mat(path, {"format_version": np.array(FORMAT_VERSION), **fields})


def _write_json(path: Path, fields: _Fields) -> None:
    values = {name: _finite_or_none(value).tolist() for name, value in fields.items()}
    values["metadata"] = json.loads(values["metadata"])
    with path.open("w", encoding="utf-8") as file:
        json.dump({"format_version": FORMAT_VERSION, **values}, file, allow_nan=False)


def _finite_or_none(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind != "f" or np.isfinite(values).all():
        return values
    return np.where(np.isfinite(values), values, np.array(None))


def _write_csv(path: Path, fields: _Fields) -> None:
    if not fields["sum_se"].size:
        raise ValueError("a solution of no networks has no CSV row; write .npz, .mat or .json")
    labels = [_as_text(label) for label in fields.get("label", [])]
    shape = fields["se"].shape[fields["sum_se"].ndim :]
    drops, users = fields["sum_se"].size, math.prod(shape)
    last: dict[str, Any] = {}
    places: dict[str, Any]
    if len(shape) == 1 and "cell" not in fields:  # of an Interference or a CellFree
        places, last = {"user": list(range(users))}, {"label": labels} if labels else {}
    elif labels:
        places = {"user": list(range(users)), "label": labels}
    else:
        places = dict(zip(("cell", "user"), np.indices(shape).reshape(2, -1).tolist(), strict=True))
    exact = fields.get("label", np.array([])).tolist()
    if as_labels(map(str.strip, labels)) != tuple(exact):
        last[EXACT_LABEL] = [json.dumps([label]).replace(";", "\\u003b") for label in exact]
    fields = fields | {"format_version": np.array(FORMAT_VERSION)}
    by_ap = {}
    if fields["data_mw"].ndim > fields["se"].ndim:
        columns = np.moveaxis(fields["data_mw"].reshape(drops, users, -1), -1, 0)
        by_ap = {LINK_COLUMN.format(ap): values for ap, values in enumerate(columns)}
        fields["data_mw"] = columns.sum(0)
    table = {
        name: np.broadcast_to(values.reshape(drops, -1) if values.ndim else values, (drops, users))
        for name in _CSV_ORDER
        if (values := fields.get(name)) is not None
    }
    late = {"pilot": table.pop("pilot")} if "pilot" in table and "cell" not in table else {}
    late |= by_ap
    # It is the same for all rows and longer than any, so only the first has it.
    metadata = chain([fields["metadata"].item()], repeat(""))
    # Without the mark, Excel reads other letters in the local code page.
    encoding = "utf-8" if all(map(str.isascii, labels)) else "utf-8-sig"
    with path.open("w", newline="", encoding=encoding) as file:
        writer = csv.writer(file)
        writer.writerow(["drop", *places, *table, "metadata", *last, *late])
        for drop in range(drops):
            listed = [values[drop].tolist() for values in table.values()]
            parts = *places.values(), *listed, islice(metadata, users), *last.values()
            parts += tuple(values[drop].tolist() for values in late.values())
            writer.writerows([drop, *row] for row in zip(*parts, strict=True))


def _as_text(label: str) -> str:
    """The label, so that no spreadsheet runs it as a formula and no terminal obeys it.

    A spreadsheet that splits at semicolons would begin a new cell after one.
    """
    return re.sub(r"(^|;)(?=[\s\"]*[-=+@\uff0d\uff1d\uff0b\uff20])", r"\1'", escaped(label))


_WRITERS = {".npz": _write_npz, ".mat": _write_mat, ".csv": _write_csv, ".json": _write_json}
