"""From a file to linear gains in the standard axis order."""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native, _scalars
from .._flat import FlatGains
from .axes import axes_of, in_standard_order, parse_axes, sizes_of
from .formats import choose_variable, list_variables, read_variable
from .table import TextOptions
from .units import CONVERSIONS, to_linear
from .variable import Variable


@dataclass(frozen=True)
class GainFile:
    gains: NDArray[Any] | FlatGains
    variable: Variable
    axes: tuple[str, ...]  # as stored


def load_gains(
    path: str | os.PathLike[str],
    *,
    var: str | None = None,
    axes: str | None = None,
    unit: str = "linear",
    nan_is_no_path: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    labels: bool | None = None,
) -> NDArray[Any] | FlatGains:
    """Read gains from a MATLAB (v5 to v7.3), HDF5, .npy, .npz, CSV or tab-separated file.

    Gives linear gains that `solve` takes: an array `[drop,] bs, cell, user`, or `FlatGains` where
    `axes` has no cell. Neither the unit nor the axis order is ever guessed from the values.

    Args:
        path: The file.
        var: The variable, where the file has several that could be meant.
        axes: The stored order, such as `"user,cell,bs"` or `"drop,user,bs"`. By default,
            `[drop,] bs, cell, user`.
        unit: `"linear"`, `"db"`, `"loss"` (linear) or `"loss-db"`.
        nan_is_no_path: Read NaN as no path, as `"loss-db"` always does.
        encoding: For text: the code page. By default, what the file marks, or else UTF-8.
        decimal: For text: `"."` or `","`, where the file leaves it unclear.
        header: For text: whether the first row of numbers is a header, likewise.
        labels: For text: whether the first column holds labels, likewise.
    """
    text = TextOptions(encoding, decimal, header, labels)
    return read_gain_file(Path(path), var, axes, unit, nan_is_no_path, text).gains


def read_gain_file(
    path: Path,
    var: str | None,
    axes: str | None,
    unit: str,
    nan_is_no_path: bool,
    text: TextOptions,
) -> GainFile:
    _scalars.choice("unit", unit, CONVERSIONS)
    given_axes = None if axes is None else parse_axes(axes)
    ranks = (3, 4) if given_axes is None else (len(given_axes),)
    variable = choose_variable(path, list_variables(path, text), var, "gains", ranks)
    stored_axes = axes_of(variable, given_axes)
    sizes = sizes_of(variable.shape, stored_axes)
    _native.check_size(sizes["bs"], sizes["user"] if "cell" in sizes else 1)
    values = to_linear(read_variable(path, variable), unit, variable, nan_is_no_path)
    gains: Any = np.ascontiguousarray(in_standard_order(values, stored_axes))
    if "cell" in sizes:
        own = np.diagonal(gains, axis1=-3, axis2=-2)
    else:
        names = variable.labels[stored_axes.index("user")] if variable.labels else None
        own, gains = gains, FlatGains(gains, labels=names)
    if own.size and not own.any():
        warnings.warn(
            f"nobody is active in {variable.name}: every gain to a user's own BS is zero; check "
            "--var and --unit",
            stacklevel=3,
        )
    return GainFile(gains, variable, stored_axes)
