"""From a file to linear gains in the standard axis order."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays.labelled import with_axes
from .._arrays.labels import Axis, counted, paired
from .._flat import FlatGains
from .._system import System
from . import arrays, datasets, plausibility, selection, units, verdict
from .axes import MATRIX_AXES, axes_as_flat, parse_axes
from .containers import list_variables
from .options import ReadOptions, naming, split_variable
from .side import SideFiles
from .tables import links, wide
from .tables.table import Table
from .variable import Stored, Variable

_Labels = dict[str, tuple[str, ...]]  # by axis


@dataclass(frozen=True)
class GainFile:
    gains: NDArray[Any] | FlatGains
    name: str
    axes: tuple[str, ...]  # as stored
    shape: tuple[int, ...]
    labels: _Labels
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()  # that it was read as it was meant

    @property
    def is_of_pairs(self) -> bool:
        """If so, `gains` has a receiver for each user, and a transmitter for each station."""
        return "rx" in self.axes

    @property
    def own_gains(self) -> NDArray[Any]:
        """Each user's, to its strongest station or from its own transmitter."""
        if not isinstance(self.gains, FlatGains):
            return np.diagonal(self.gains, axis1=-3, axis2=-2)
        gains = self.gains.gains
        return gains.diagonal(0, -2, -1) if self.is_of_pairs else gains.max(-1)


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
    columns: str | Sequence[str] | None = None,
    ignore_columns: str | Sequence[str] | None = None,
    link_columns: str | Mapping[str, str] | None = None,
    drop_column: str | None = None,
    reference_dbm: float | None = None,
    no_path_value: float | str | None = None,
    sheet: str | None = None,
    serving_bs: str | os.PathLike[str] | None = None,
    index_base: int | None = None,
) -> NDArray[Any] | FlatGains:
    """Read gains from MATLAB, HDF5, netCDF-4, NumPy, Excel or text, or from a data set's folder.

    Gives linear gains that `solve` takes: an array `[drop,] bs, cell, user`, or `FlatGains` where
    the file has no cell axis. With `axes="rx,tx"`, it gives `[drop,] rx, tx` for
    `Interference.from_gains`. Neither the unit nor the axis order is ever guessed from the values.
    Messages spell these keywords as the command line's flags.

    Args:
        path: The file, or `"FILE:VAR"`.
        var: The variable or the struct's field, such as `"sim.gain_db"`.
        axes: The stored order, such as `"user,cell,bs"` or `"drop,user,bs"`. By default, the
            names that the file gives, or else `[drop,] bs, cell, user`.
        unit: `"linear"`, `"db"`, `"loss"` (linear) or `"loss-db"`.
        nan_is_no_path: Read NaN as no path, as `"loss-db"` always does.
        encoding: For text: the code page. By default, what the file marks, or else UTF-8.
        decimal: For tables: `"."` or `","`, where the file leaves it unclear.
        header: For tables: whether the first row of numbers is a header, likewise.
        labels: For tables: whether the first column holds labels, likewise.
        columns: The columns that hold gains: names, patterns such as `"rsrp_*"`, or positions
            from 1. They keep the file's order.
        ignore_columns: The columns, or the labelled rows, that hold none.
        link_columns: For a table with a row for each link, such as
            `"user=imsi,bs=cell,gain=loss,drop=time"`. `drop` is optional. An interference
            channel has `rx=` and `tx=` for the first two.
        drop_column: The column that tells stacked drops apart.
        reference_dbm: The values are power received from a transmitter of this power, in dBm with
            `"db"` and in mW with `"linear"`.
        no_path_value: The number or text that means not heard.
        sheet: The sheet of a workbook.
        serving_bs: For a flat matrix: a file with each user's station, by index or name.
        index_base: 0 or 1, from which those indices count.
    """
    keywords = locals()
    options = ReadOptions(**{field.name: keywords[field.name] for field in fields(ReadOptions)})
    found = read_gain_file(os.fspath(path), options)
    if found.is_of_pairs:
        if serving_bs is not None:
            raise ValueError("serving_bs has no meaning for an interference matrix")
        return np.array(vars(found.gains)["gains"])
    if serving_bs is None:
        return found.gains
    return SideFiles(found.gains, found.labels, options).served_by(os.fspath(serving_bs))


def read_gain_file(source: str, options: ReadOptions, system: System | None = None) -> GainFile:
    """With a system, gains whose solution would mean nothing are refused."""
    path, var = split_variable(source)
    if var is not None:
        options = replace(options, var=var)
    units.check_options(options)
    is_of_pairs = axes_as_flat(options.axes) is not None or links.are_of_pairs(options)
    if datasets.is_data_set(path):
        return _data_set(path, options)
    with naming(path):
        stored = _stored(path, options)
        linear = units.to_linear(stored, options)
        plausibility.check_values(stored, linear, options, system)
        plausibility.check_reference(stored, options, system)
        gains: Any = np.ascontiguousarray(stored.arrange(linear))
        labels = stored.labels
        if "cell" in stored.axes:
            gains, labels = _stations_paired(path, gains, labels)
        else:
            gains = _flat(gains, labels)
        found = GainFile(gains, stored.name, stored.axes, stored.shape, labels, stored.notes)
        plausibility.check_own_gains(stored, found.own_gains)
        if system is not None:
            plausibility.check_unit(stored, found.own_gains, options, system)
        found = _as_pairs(found, path, options) if is_of_pairs else found
    doubts = tuple(f"{path}: {doubt}" for doubt in _doubts(found))
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return replace(found, doubts=doubts)


def chosen_variable(path: Path, options: ReadOptions) -> Variable:
    ranks = (
        (3, 4)
        if options.axes is None
        else (len(parse_axes(axes_as_flat(options.axes) or options.axes)),)
    )
    return selection.choose_gains(path, list_variables(path, options), options, ranks)


def _stored(path: Path, options: ReadOptions) -> Stored:
    axes = None if options.axes is None else parse_axes(axes_as_flat(options.axes) or options.axes)
    variable = chosen_variable(path, options)
    if variable.kind != "table":
        return arrays.read(path, variable, axes, options)
    table = Table.of(path, variable, options)
    if options.link_columns is not None:
        return links.read(table, options)
    return wide.read(table, variable.name, axes, options)


def _doubts(found: GainFile) -> list[str]:
    if isinstance(found.gains, FlatGains):
        gains, names = found.gains.gains, found.gains._axes[-1].labels
    else:
        *leading, stations, cells, users = found.gains.shape
        gains = found.gains.reshape(*leading, stations, cells * users).swapaxes(-1, -2)
        names = found.labels.get("bs")
    shown = [*map(repr, names)] if names else [f"number {n + 1}" for n in range(gains.shape[-1])]
    return verdict.doubts(gains if gains.ndim == 3 else gains[None], shown)


def _side(labels: tuple[str, ...] | None, may_count: bool = True) -> Axis:
    return Axis(labels=labels, numbered=may_count and labels == counted(len(labels or ())))


def _stations_paired(path: Path, gains: NDArray[Any], labels: _Labels) -> tuple[Any, _Labels]:
    """With each cell's own station on the diagonal."""
    stations = labels.get("bs")
    order = paired(str(path), _side(labels.get("cell")), _side(stations), "cell", "station")
    if order is None or stations is None:
        return gains, labels
    return gains.take(order, -3), labels | {"bs": tuple(stations[i] for i in order)}


def _as_pairs(flat: GainFile, path: Path, options: ReadOptions) -> GainFile:
    """With each receiver's own transmitter on the diagonal."""
    gains, labels = vars(flat.gains)["gains"], flat.labels
    receivers, transmitters = gains.shape[-2:]
    if receivers != transmitters:
        raise ValueError(
            f"{path} has {receivers} receivers but {transmitters} transmitters, not pairs"
        )
    # In a list of links, even 0, 1, 2 are names: their order is only that of first appearance.
    rows, columns = (_side(labels.get(x), options.link_columns is None) for x in ("user", "bs"))
    if order := paired(str(path), rows, columns, "receiver", "transmitter"):
        gains, labels = gains[..., order], labels | {"bs": tuple(labels["bs"][i] for i in order)}
    names = {flat: own for own, flat in MATRIX_AXES.items()}
    axes = tuple(names.get(axis, axis) for axis in flat.axes)
    return replace(flat, gains=_flat(gains, labels), axes=axes, labels=labels)


def _flat(gains: NDArray[Any], labels: _Labels) -> FlatGains:
    stations = labels.get("bs")
    named = Axis(None, "bs", stations, stations == counted(gains.shape[-1]))
    axes = (*[Axis()] * (gains.ndim - 2), Axis(None, "user", labels.get("user")), named)
    return FlatGains(with_axes(gains, axes))


def _data_set(folder: Path, options: ReadOptions) -> GainFile:
    axes = ("drop", "bs", "cell", "user")
    if replace(options, index_base=None, axes=None) != ReadOptions() or options.axes not in (
        None,
        ",".join(axes),
    ):
        raise ValueError(f"{folder} is a data set, whose axes and unit are known; leave those out")
    gains = datasets.read_all_gains(folder)
    return GainFile(gains, "a data set", axes, gains.shape, {})
