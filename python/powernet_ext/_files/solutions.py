"""Reading solution files of any version."""

import csv
import json
import math
import os
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._output.solution_files import EXACT_LABEL, FORMAT_VERSION, LAYOUT, LINK_COLUMN, fit_float32
from .._solution import PER_USER_FIELDS, FlatSolution, Solution
from .cells import TRUTHS
from .containers import list_variables, read_array, with_fields
from .containers.text import MOST_BYTES
from .options import ReadOptions, naming
from .tables.stacking import first_repeat
from .tables.table import Table
from .tables.top import Known

_Fields = dict[str, Any]
_NEEDED = ("data_mw", "se", "sum_se", "iterations", "converged")
_FLAT = ("label", "cell", "pilot", "pilot_symbols")
_PER_USER = (*PER_USER_FIELDS, "cell", "pilot")
_REALS = (*PER_USER_FIELDS, "sum_se", "trace", "objective", "gap")
_OTHERS = {"iterations": np.int32, "converged": bool, "feasible": bool, "cell": int, "pilot": int}


def load_solution(path: str | os.PathLike[str]) -> Solution:
    """Read what `Solution.save` or `powernet solve` wrote, in any format and version.

    The arrays are NumPy's. Fields that the file's version lacks are None. Flat gains' solution
    comes back as a `FlatSolution`.
    """
    path = Path(path)
    with naming(path):
        return _checked_solution(path, _stored(path))


def read_warm_start(path: Path, shape: tuple[int, ...], flat: bool) -> Solution:
    """A solution file, or any with `pilot_mw` and `data_mw`. `shape` is that of the users."""
    with naming(path):
        stored = _stored(path)
        if "format_version" in stored:
            return _checked_solution(path, stored)
    if not {"pilot_mw", "data_mw"} <= stored.keys():
        raise ValueError(f"{path} is not a solution: it needs both pilot_mw and data_mw")

    def adapted(values: NDArray[Any]) -> NDArray[Any]:
        if flat:  # MATLAB has no 1-D arrays
            return values.ravel() if values.ndim == 2 and 1 in values.shape else values
        drops_last = values.ndim == 3 and values.shape == (*shape[1:], shape[0])
        by_gateway = path.suffix.lower() == ".mat" and ("sum_se" in stored or values.shape != shape)
        return np.moveaxis(values, -1, 0) if drops_last and by_gateway else values

    absent: Any = [None] * 4
    if stored["pilot_mw"].size == 0 < stored["data_mw"].size:  # the gateway's, of a matrix
        data_mw = stored["data_mw"].T
        return Solution(absent[0], data_mw[0] if len(data_mw) == 1 else data_mw, *absent)
    return Solution(adapted(stored["pilot_mw"]), adapted(stored["data_mw"]), *absent)


def _checked_solution(path: Path, stored: _Fields) -> Solution:
    if missing := [name for name in ("format_version", *_NEEDED) if name not in stored]:
        raise ValueError(f"{path} is not a solution file: it has no {', '.join(missing)}")
    try:
        return _solution(stored, path.suffix.lower())
    except (KeyError, TypeError, IndexError, AttributeError) as error:
        raise ValueError(f"{path} is a damaged solution file: {error!r}") from None


def _stored(path: Path) -> _Fields:
    if path.suffix.lower() == ".json":
        fields = json.loads(path.read_bytes())
        return fields if isinstance(fields, dict) else {}
    usual_limit = csv.field_size_limit(MOST_BYTES)  # version 2 may have all labels in one cell
    try:
        variables = with_fields(path, list_variables(path, ReadOptions()))
        if variables and variables[0].kind == "table":
            options = ReadOptions(decimal=",", header=True)
            return _from_rows(Table.of(path, variables[0], options, Known()))
    finally:
        csv.field_size_limit(usual_limit)
    names = {*_NEEDED, *_FLAT, *_REALS, *_OTHERS, "format_version", "metadata", "ap_label"}
    return {  # the gateway's solution may be saved as one struct
        name: read_array(path, variable, "logical", "text", "char")
        for variable in variables
        if (name := variable.name.replace("/", ".").rpartition(".")[2]) in names
    }


def _from_rows(table: Table) -> _Fields:
    """A spreadsheet may have sorted them, and saved them in its own dialect."""
    columns = {column.name.lower(): column for column in table.columns}
    places = (
        ("drop", "user")
        if "label" in columns or "cell" not in columns
        else ("drop", "cell", "user")
    )
    if not columns.keys() >= {*places, "format_version"}:
        return {}

    def values(name: str) -> NDArray[Any]:
        column = columns[name]
        if name == "label" and EXACT_LABEL in columns:
            return np.array([json.loads(cell)[0] for cell in columns[EXACT_LABEL].cells()])
        if name == "label":
            return np.array(list(column.cells()))
        if _OTHERS.get(name) is bool:
            truths = [TRUTHS.get(cell.lower()) for cell in column.cells()]
            if None in truths:
                place = table.place(truths.index(None), column)
                raise ValueError(f"{place} must be True or False")
            return np.array(truths)
        numbers = table.values([column], marks_no_path=False)[:, 0]
        if (empty := np.ma.getmaskarray(numbers)).any():
            raise ValueError(f"{table.place(int(empty.argmax()), column)} is empty")
        return np.asarray(numbers)

    indices = (
        [values(name).astype(int) for name in places]
        if all(columns[x].is_whole for x in places)
        else []
    )
    shape = [int(index.max()) + 1 for index in indices]
    whole = indices and math.prod(shape) == table.size
    if not whole or first_repeat(offsets := np.ravel_multi_index(indices, shape)):
        raise ValueError(f"{table.where} does not have one row for each {', '.join(places)}")
    fields: _Fields = {}
    for name in columns.keys() & {*_FLAT, *_REALS, *_OTHERS, "format_version"} - {*places}:
        grid = values(name)[offsets.argsort()].reshape(shape)
        if name in _PER_USER:
            fields[name] = grid if shape[0] > 1 else grid[0]
        else:
            fields[name] = grid[0] if name == "label" else grid.reshape(shape[0], -1)[:, 0]
    link_names = takewhile(columns.__contains__, map(LINK_COLUMN.format, count()))
    if by_ap := [values(name) for name in link_names]:
        fields["data_mw"] = np.stack(by_ap, -1)[offsets.argsort()]
    texts = columns["metadata"].cells() if "metadata" in columns else ()
    return fields | {"metadata": next(filter(None, texts), "null")}


def _solution(stored: _Fields, suffix: str) -> Solution:
    version = float(np.ravel(stored["format_version"])[0])
    if version not in range(1, FORMAT_VERSION + 1):
        raise ValueError(f"it has format version {version:g}; a newer powernet-ext reads it")
    metadata = stored.get("metadata")
    if isinstance(metadata, str | np.ndarray):
        try:
            metadata = json.loads("".join(np.ravel(metadata)))
        except json.JSONDecodeError as error:
            raise ValueError(f"its metadata is not JSON: {error}") from None
    layout = (metadata or {}).pop(LAYOUT, {})
    arrays = {
        name: np.array(
            stored[name],
            _OTHERS.get(name, float) if suffix in (".csv", ".json") else _OTHERS.get(name),
        )
        for name in stored.keys() & {*_REALS, *_OTHERS}
    }
    labels, ap_labels = (
        np.ravel(layout.get(name, stored.get(name))).astype(str)
        if name in stored.keys() | layout
        else None
        for name in ("label", "ap_label")
    )
    networks, system = arrays["sum_se"].size, (metadata or {}).get("system", {})
    has_cells = "aps" not in system and system.get("link") != "interference"
    if has_cells and "pilot_mw" not in arrays:
        raise ValueError("it has no pilot_mw, and no metadata of an Interference")
    users = arrays["se"].shape[-2:] if labels is None else labels.shape
    if not has_cells:
        users = (arrays["se"].size // max(networks, 1),)
    aps = (system["aps"],) if "aps" in system and system["link"] == "downlink" else ()
    batched = networks != 1 or (
        arrays["se"].ndim > len(users)
        and arrays["se"].shape[:1] == (1,)
        and arrays["se"].shape != (*users, 1)
    )
    batch = arrays["sum_se"].shape if suffix in (".npz", ".json") else (networks,) * batched
    for name, values in arrays.items():
        own = users if name in _PER_USER else (values.size // max(networks, 1),) * (name == "trace")
        own = values.shape[len(batch) :] if suffix == ".npz" else own + aps * (name == "data_mw")
        arrays[name] = values.reshape(layout.get("shapes", {}).get(name, (*batch, *own)))
    for name, infinite in layout.get("infinite", {}).items():
        arrays[name].flat[infinite["places"]] = np.multiply(infinite["signs"], np.inf)
    reals = {name: arrays[name] for name in arrays.keys() & {*_REALS}}
    if suffix in (".csv", ".json") and "float_type" not in layout and fit_float32(reals.values()):
        arrays |= {name: values.astype(np.float32) for name, values in reals.items()}
    fields: _Fields = {"pilot_mw": None, **arrays, "metadata": metadata or None, "label": labels}
    if labels is None or not has_cells:
        return Solution(**fields, ap_label=ap_labels)
    return FlatSolution(**fields, pilot_symbols=int(np.ravel(stored["pilot_symbols"])[0]))
