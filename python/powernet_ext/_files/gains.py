"""From a file to linear gains in the standard axis order."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._arrays import host_array
from .axes import axes_of, in_standard_order, parse_axes, sizes_of
from .units import to_linear
from .variables import Variable, list_variables, read_variable


@dataclass(frozen=True)
class GainFile:
    gains: NDArray[Any]  # [drop,] bs, cell, user
    name: str
    shape: tuple[int, ...]  # as stored
    axes: tuple[str, ...]  # as stored


def read_gain_file(path: Path, var: str | None, axes: str | None, unit: str) -> GainFile:
    given_axes = None if axes is None else parse_axes(axes)
    ranks = (3, 4) if given_axes is None else (len(given_axes),)
    variable = choose_variable(path, var, "gains", ranks)
    stored_axes = axes_of(variable, given_axes)
    sizes = sizes_of(variable.shape, stored_axes)
    _native.check_size(sizes["cell"], sizes["user"])
    values = host_array(variable.name, read_variable(path, variable))
    gains = in_standard_order(to_linear(values, unit, variable.name), stored_axes)
    return GainFile(np.ascontiguousarray(gains), variable.name, variable.shape, stored_axes)


def choose_variable(
    path: Path, name: str | None, usual_name: str, ranks: tuple[int, ...]
) -> Variable:
    """The named variable, or the only one that could be meant."""
    variables = list_variables(path)
    listing = "; ".join(map(str, variables)) or "nothing"
    for variable in variables:
        if variable.name == (usual_name if name is None else name):
            return variable
    if name is not None:
        raise ValueError(f"{path} has no variable {name!r}. It holds: {listing}")
    if len(variables) == 1:
        return variables[0]
    arrays = [v for v in variables if v.kind == "real" and math.prod(v.shape) > 1]
    candidates = [v for v in arrays if len(v.shape) in ranks] or arrays
    if not candidates:
        raise ValueError(f"{path} has no array of real numbers. It holds: {listing}")
    if len(candidates) > 1:
        raise ValueError(
            f"{path} has several arrays that could be {usual_name}; choose one with --var: "
            + "; ".join(map(str, candidates))
        )
    return candidates[0]
