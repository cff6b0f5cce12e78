"""Solutions as .npz, .mat, .csv or .json files."""

import csv
import json
import math
import re
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._escape import escaped
from .._solution import FlatSolution, Solution
from .atomic import replacing
from .containers import list_variables, read_array, with_fields
from .matlab_writer import write_mat
from .options import ReadOptions

FORMAT_VERSION = 2
_Fields = dict[str, NDArray[Any]]
# Readers may go by position, so each version's fields follow those of the one before.
_ORDER = (
    *("pilot_mw", "data_mw", "se", "sum_se", "iterations", "converged", "trace"),
    *("label", "cell", "pilot", "pilot_symbols"),
    *("sinr", "objective", "gap", "feasible", "metadata"),
)
_CSV_ORDER = (
    *("cell", "pilot", "pilot_mw", "data_mw", "se", "sum_se", "iterations", "converged"),
    *("pilot_symbols", "format_version"),
    *("sinr", "objective", "gap", "feasible"),
)


def write_solution(path: Path, solution: Solution) -> None:
    """`solution` holds NumPy arrays with at most one batch axis."""
    values = vars(solution) | {"metadata": json.dumps(solution.metadata)}
    fields = {name: np.asarray(values[name]) for name in _ORDER if values.get(name) is not None}
    with replacing(path) as partial:
        _WRITERS[path.suffix.lower()](partial, fields)


def read_warm_start(path: Path, flat: bool) -> Solution:
    """The powers in a .npz or .mat solution and any labels, cells and pilots."""
    variables = {x.name: x for x in with_fields(path, list_variables(path, ReadOptions()))}
    if not {"pilot_mw", "data_mw"} <= variables.keys():
        raise ValueError(f"{path} is not a solution: it needs both pilot_mw and data_mw")

    def read(name: str) -> NDArray[Any]:
        values = read_array(path, variables[name])  # MATLAB has no 1-D arrays
        return values.ravel() if flat and values.ndim == 2 and 1 in values.shape else values

    start = (read("pilot_mw"), read("data_mw"), None, None, None, None)
    if not {"cell", "pilot"} <= variables.keys():
        return Solution(*start)
    labelled = "label" in variables and variables["label"].kind == "text"
    label = read_array(path, variables["label"], "text") if labelled else None
    return FlatSolution(
        *start, label=label, cell=read("cell"), pilot=read("pilot"), pilot_symbols=0
    )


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
    labels = [_as_text(label) for label in fields.get("label", [])]
    shape = fields["se"].shape[fields["sum_se"].ndim :]
    drops, users = fields["sum_se"].size, math.prod(shape)
    if labels:
        places = {"user": list(range(users)), "label": labels}
    else:
        places = dict(zip(("cell", "user"), np.indices(shape).reshape(2, -1).tolist(), strict=True))
    fields = fields | {"format_version": np.array(FORMAT_VERSION)}
    table = {
        name: np.broadcast_to(values.reshape(drops, -1) if values.ndim else values, (drops, users))
        for name in _CSV_ORDER
        if drops and (values := fields.get(name)) is not None
    }
    # It is the same for all rows and longer than any, so only the first has it.
    metadata = chain([fields["metadata"].item()], repeat(""))
    # Without the mark, Excel reads other letters in the local code page.
    encoding = "utf-8" if all(map(str.isascii, labels)) else "utf-8-sig"
    with path.open("w", newline="", encoding=encoding) as file:
        writer = csv.writer(file)
        writer.writerow(["drop", *places, *(n for n in _CSV_ORDER if n in fields), "metadata"])
        for drop in range(drops):
            columns = [values[drop].tolist() for values in table.values()]
            rows = zip(*places.values(), *columns, strict=True)
            writer.writerows([drop, *row, next(metadata)] for row in rows)


def _as_text(label: str) -> str:
    """The label, so that no spreadsheet runs it as a formula and no terminal obeys it.

    A spreadsheet that splits at semicolons would begin a new cell after one.
    """
    return re.sub(r"(^|;)(?=[\s\"]*[-=+@\uff0d\uff1d\uff0b\uff20])", r"\1'", escaped(label))


_WRITERS = {".npz": _write_npz, ".mat": _write_mat, ".csv": _write_csv, ".json": _write_json}
SUFFIXES = tuple(_WRITERS)
