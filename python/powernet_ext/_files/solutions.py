"""Solutions as .npz, .mat, .csv or .json files."""

import csv
import json
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._escape import escaped
from .._solution import Solution
from .atomic import replacing
from .formats import list_variables, read_variable

FORMAT_VERSION = 1
_Fields = dict[str, NDArray[Any]]
_PER_NETWORK = ("sum_se", "iterations", "converged")


def write_solution(path: Path, solution: Solution) -> None:
    """`solution` holds NumPy arrays with at most one batch axis."""
    fields = {
        name: np.asarray(value) for name, value in vars(solution).items() if value is not None
    }
    with replacing(path) as partial:
        _WRITERS[path.suffix.lower()](partial, fields)


def read_powers(path: Path) -> Solution:
    """The powers in a .npz or .mat solution, as a warm start. The other fields are None."""
    variables = {variable.name: variable for variable in list_variables(path)}
    if not {"pilot_mw", "data_mw"} <= variables.keys():
        raise ValueError(f"{path} is not a solution: it needs both pilot_mw and data_mw")
    pilot_mw, data_mw = (read_variable(path, variables[name]) for name in ("pilot_mw", "data_mw"))
    return Solution(pilot_mw, data_mw, None, None, None, None)


def _write_npz(path: Path, fields: _Fields) -> None:
    contents: dict[str, Any] = {"format_version": FORMAT_VERSION, **fields}
    with path.open("wb") as file:
        np.savez(file, **contents)


def _write_mat(path: Path, fields: _Fields) -> None:
    import scipy.io

    if any(value.nbytes >= 2**31 for value in fields.values()):
        raise ValueError("a .mat file holds arrays of under 2 GiB; write .npz instead")
    if "label" in fields:  # a cell array; a character matrix would pad the names
        fields = {**fields, "label": fields["label"].astype(object)}
    with path.open("wb") as file:
        scipy.io.savemat(file, {"format_version": FORMAT_VERSION, **fields}, oned_as="column")


def _write_json(path: Path, fields: _Fields) -> None:
    lists = {name: value.tolist() for name, value in fields.items()}
    with path.open("w", encoding="utf-8") as file:
        json.dump({"format_version": FORMAT_VERSION, **lists}, file, allow_nan=False)


def _write_csv(path: Path, fields: _Fields) -> None:
    fields = dict(fields)
    labels = [_as_text(label) for label in fields.pop("label", [])]
    constants = {"format_version": FORMAT_VERSION}
    if labels:
        constants = {"pilot_symbols": int(fields.pop("pilot_symbols")), **constants}
    if fields["sum_se"].ndim == 0:
        fields = {name: value[np.newaxis] for name, value in fields.items()}
    if labels:
        places = {"user": list(range(len(labels))), "label": labels}
    else:
        cells, users = np.indices(fields["se"].shape[1:]).reshape(2, -1).tolist()
        places = {"cell": cells, "user": users}
    per_user = [name for name in ("cell", "pilot", "pilot_mw", "data_mw", "se") if name in fields]
    # Without the mark, Excel reads other letters in the local code page.
    encoding = "utf-8" if all(map(str.isascii, labels)) else "utf-8-sig"
    with path.open("w", newline="", encoding=encoding) as file:
        writer = csv.writer(file)
        writer.writerow(["drop", *places, *per_user, *_PER_NETWORK, *constants])
        for drop in range(len(fields["se"])):
            columns = [fields[name][drop].ravel().tolist() for name in per_user]
            shared = [*(fields[name][drop].item() for name in _PER_NETWORK), *constants.values()]
            rows = zip(*places.values(), *columns, strict=True)
            writer.writerows([drop, *row, *shared] for row in rows)


def _as_text(label: str) -> str:
    """The label, so that no spreadsheet runs it as a formula and no terminal obeys it.

    A spreadsheet that splits at semicolons would begin a new cell after one.
    """
    return re.sub(r"(^|;)(?=[\s\"]*[-=+@\uff0d\uff1d\uff0b\uff20])", r"\1'", escaped(label))


_WRITERS = {".npz": _write_npz, ".mat": _write_mat, ".csv": _write_csv, ".json": _write_json}
SUFFIXES = tuple(_WRITERS)
