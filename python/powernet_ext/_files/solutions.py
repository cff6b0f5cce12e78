"""Solutions as .npz, .mat, .csv or .json files."""

import csv
import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._solution import Solution
from .atomic import replacing
from .variables import list_variables, read_variable

FORMAT_VERSION = 1
_Fields = dict[str, NDArray[Any]]
_PER_NETWORK = ("sum_se", "iterations", "converged")


def write_solution(path: Path, solution: Solution) -> None:
    """`solution` holds NumPy arrays with at most one batch axis."""
    fields = {name: value for name, value in vars(solution).items() if value is not None}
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
    with path.open("wb") as file:
        scipy.io.savemat(file, {"format_version": FORMAT_VERSION, **fields}, oned_as="column")


def _write_json(path: Path, fields: _Fields) -> None:
    lists = {name: value.tolist() for name, value in fields.items()}
    with path.open("w", encoding="utf-8") as file:
        json.dump({"format_version": FORMAT_VERSION, **lists}, file, allow_nan=False)


def _write_csv(path: Path, fields: _Fields) -> None:
    if fields["sum_se"].ndim == 0:
        fields = {name: value[np.newaxis] for name, value in fields.items()}
    cells, users = np.indices(fields["se"].shape[1:]).reshape(2, -1).tolist()
    per_user = [name for name in fields if name not in _PER_NETWORK]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["drop", "cell", "user", *per_user, *_PER_NETWORK, "format_version"])
        for drop in range(len(fields["se"])):
            columns = [fields[name][drop].ravel().tolist() for name in per_user]
            shared = [fields[name][drop].item() for name in _PER_NETWORK]
            rows = zip(cells, users, *columns, strict=True)
            writer.writerows([drop, *row, *shared, FORMAT_VERSION] for row in rows)


_WRITERS = {".npz": _write_npz, ".mat": _write_mat, ".csv": _write_csv, ".json": _write_json}
SUFFIXES = tuple(_WRITERS)
