"""Files with a value for each user, aligned with the gains by their labels."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import scalars, vocabulary
from .._arrays.labelled import aligned, per_user_axes, with_axes
from .._arrays.labels import Axis, stations_by_name
from .._cell_free import checked_serves, users_by_aps
from .._flat import FlatGains
from . import selection
from .containers import axes_in_file, list_variables, read_array
from .containers.text import is_unicode
from .options import ReadOptions, flags, naming, split_variable
from .tables import per_user
from .tables.table import Table
from .tables.top import Known

# Words by which a column or a variable shows that it is meant for an argument.
_CALLED = {
    "weights": {"weight", "priority", "w"},
    "min_se": {"min", "target", "rate", "se"},
    "max_se": {"max", "cap", "rate", "se"},
    "max_power_mw": {"max", "pmax", "limit", "budget"},
    "pilot_mw": {"pilot"},
    "pilots": {"pilot"},
    "serves": {"serves", "serving", "cluster", "clusters", "d"},
    "p0_dbm": {"p"},
    "resource_blocks": {"resource", "blocks", "rb", "rbs", "prb", "prbs"},
    "serving_bs": {"serving", "bs", "cell", "station", "association"},
}
_TO_MW: dict[str, Callable[[Any], Any]] = {
    "w": lambda values: values * 1000.0,
    "dbm": lambda values: 10 ** (values / 10),
    "dbw": lambda values: 10 ** (values / 10 + 3),
}

_OF_AN_SE = vocabulary.word_set("se spectral efficiency rate r value user ue per")
_OF_A_BOUND = {
    "min_se": vocabulary.word_set("min minimum least target required req guaranteed qos"),
    "max_se": vocabulary.word_set("max maximum most cap top peak"),
}


def _names_an_se(caption: str, name: str) -> bool:
    """Only names that are known to be right: a list of wrong ones would never end."""
    in_bits = re.search(r"(?<![a-z])(b|bits?)[/_ p]?(s|sec)[/_ p]?hz", caption, re.I)
    said = {word for word in vocabulary.words(caption.rpartition(".")[2]) if not word.isdigit()}
    of_the_other = any(said & words for other, words in _OF_A_BOUND.items() if other != name)
    return (bool(in_bits) and not of_the_other) or said <= _OF_AN_SE | _OF_A_BOUND[name]


class _Side(NamedTuple):
    values: NDArray[Any]
    caption: str


class SideFiles:
    """Each method takes `FILE` or `FILE:VAR`. `notes` gathers the choices to report."""

    def __init__(
        self, gains: Any, labels: dict[str, tuple[str, ...]], options: ReadOptions
    ) -> None:
        if options.index_base is not None:
            scalars.whole("index_base", options.index_base, 0, 1)
        self._gains, self._options, self._flat = gains, options, isinstance(gains, FlatGains)
        self.notes: list[str] = []
        if self._flat:
            self._axes, self.shape = gains._user_axes(), gains.serving_bs.shape
        else:
            self.shape = (*gains.shape[:-3], *gains.shape[-2:])
            axes = per_user_axes(gains.ndim - 3, "cell", "user")
            self._axes = tuple(x._replace(labels=labels.get(x.meaning or "")) for x in axes)

    def weights(self, source: str) -> NDArray[Any]:
        values, caption = self._read(source, "weights")
        if (vocabulary.unit(caption) or "").startswith("db"):
            raise ValueError(f"{source} has {caption!r}, but weights must be linear")
        return values

    def se(self, source: str, name: str) -> NDArray[Any]:
        """`name` is min_se or max_se."""
        values, caption = self._read(source, name)
        of_file = caption == split_variable(source)[0].stem  # an array without a name of its own
        tells = (
            vocabulary.unit(caption)
            or vocabulary.quantity(caption)
            or vocabulary.holds_no_gains(caption)
        )
        if (tells or not of_file) and not _names_an_se(caption, name):
            raise ValueError(
                f"{source} has {caption!r}, but {name} must be in b/s/Hz; if it is, call it "
                f"{name}, or put b/s/Hz in its name"
            )
        return values

    def power_mw(self, source: str, name: str) -> NDArray[Any]:
        values, caption = self._read(source, name)
        unit = vocabulary.unit(caption)
        if unit == "db":
            raise ValueError(f"{source} has {caption!r}; say dBm, dBW, mW or W in that name")
        if unit is None or unit == "mw":
            return values
        self.notes.append(f"converted {caption!r} to mW")
        with np.errstate(over="ignore"):  # an infinite power is refused by its index
            return np.asarray(_TO_MW[unit](values.astype(float)))

    def open_loop(self, source: str, name: str) -> NDArray[Any]:
        """`name` is p0_dbm or resource_blocks."""
        values, caption = self._read(source, name)
        if vocabulary.unit(caption) not in (None, vocabulary.unit(name)):
            raise ValueError(f"{source} has {caption!r}, whose unit is not that of {name}")
        return values

    def pilots(self, source: str, pilot_symbols: int | None) -> NDArray[Any]:
        values = self._read(source, "pilots").values.astype(float)
        # With a fixed length, an unused pilot 0 costs nothing.
        costs = pilot_symbols is None or values.max() >= pilot_symbols
        return self._from_zero(source, values, bool(values.min() == 1 and costs))

    def serves(self, source: str) -> NDArray[Any]:
        """A value for each user and station of a flat matrix."""
        path, var = split_variable(source)
        if not path.is_file():
            raise ValueError(f"--serves must be auto or a file, got {source!r}")
        gains, axes = users_by_aps(with_axes(self._gains.gains, self._gains._axes or None))
        with naming(path):
            values, its_axes, _ = self._stored(path, var, "serves")
            if values.shape[-2:] != gains.shape[-2:]:
                raise ValueError(
                    f"{path} has shape {values.shape}, but serves needs [drop,] user, ap = "
                    f"{gains.shape}"
                )
            serves = checked_serves(with_axes(values, its_axes), axes, gains.shape)
        self.notes.append(f"serves from {path}")
        return serves

    def served_by(self, source: str) -> FlatGains:
        if not self._flat:
            raise ValueError("--serving-bs is for flat matrices; these gains have a cell axis")
        flat: FlatGains = self._gains
        if source.isdecimal() and not Path(source).exists():  # one station for everybody
            station = int(source) - (self._options.index_base or 0)
            return FlatGains(with_axes(flat.gains, flat._axes), station)
        values, base = self._read(source, "serving_bs").values, self._options.index_base
        stations = flat._axes[-1] if flat._axes else Axis()
        indices = stations_by_name(source, values, stations, flat.gains, base or 0)
        if indices is not None:
            self.notes.append(f"took the values in {source} as the stations' names")
        else:
            values, best = values.astype(float), flat.gains.argmax(-1)
            shifted = values.min() > 0 and (values - 1 == best).sum() > (values == best).sum()
            indices = self._from_zero(
                source, values, shifted or values.max() == flat.gains.shape[-1]
            )
        with naming(split_variable(source)[0]):
            return FlatGains(with_axes(flat.gains, flat._axes), indices)

    def _from_zero(self, source: str, values: NDArray[Any], seem_from_one: bool) -> NDArray[Any]:
        base = self._options.index_base
        if base is None and seem_from_one:
            raise ValueError(
                f"the indices in {source} run from {values.min():g} to {values.max():g}, and seem "
                "to count from 1; say which with --index-base 1 or --index-base 0"
            )
        return np.where(values == -1, -1, values - (base or 0))

    def _read(self, source: str, name: str) -> _Side:
        path, var = split_variable(source)
        if not path.is_file():
            raise ValueError(f"{flags(**{name: True})} must be a number or a file, got {source!r}")
        with naming(path):
            values, axes, caption = self._stored(path, var, name)
            if self._flat and values.ndim == 2 and 1 in values.shape:
                # MATLAB and tables have no 1-D arrays.
                longer = int(values.shape[0] == 1 and (values.size > 1 or not axes[0].labels))
                values, axes = values.ravel(), axes[longer : longer + 1]
            values = aligned(str(path), with_axes(values, axes), self._axes)
            try:
                np.broadcast_to(values, self.shape)
            except ValueError:
                wanted = "[drop,] user" if self._flat else "[drop,] cell, user"
                raise ValueError(
                    f"{path} has shape {values.shape}, but {name} needs {wanted} = {self.shape}"
                ) from None
        self.notes.append(f"{name} from {repr(caption) + ' in ' if caption else ''}{path}")
        return _Side(np.asarray(values), caption)

    def _stored(
        self, path: Path, var: str | None, name: str
    ) -> tuple[NDArray[Any], tuple[Axis, ...], str]:
        def suits(text: str) -> bool:
            said = set(vocabulary.words(text))
            if name in _OF_A_BOUND and any(
                said & x for key, x in _OF_A_BOUND.items() if key != name
            ):
                return False
            power = vocabulary.unit(text) is not None and said != {"w"}
            return bool(said & _CALLED[name]) and (name.endswith(("_mw", "_dbm")) or not power)

        # The gains' flags settle only what this file leaves open.
        encoding = (
            self._options.encoding if self._options.encoding and not is_unicode(path) else None
        )
        options = ReadOptions(encoding=encoding)
        variables, column = list_variables(path, options), None
        if var is not None:
            tables = all(variable.kind == "table" for variable in variables)
            if tables and not selection.find(path, variables, var):
                column = var
            else:
                variables = selection.narrowed(path, variables, var, "variable")
        variable = selection.choose_side(path, variables, name, suits)
        if variable.kind != "table":
            values = read_array(path, variable, "logical", *["text"] * (name == "serving_bs"))
            if variable.remark:  # each element of a struct array is a matrix, even a number
                own = [size for size in values.shape[1:] if size > 1]
                values = values.reshape(len(values), *own) if own or self._flat else values
            axes = axes_in_file(path, variable) or (Axis(),) * values.ndim
            return values, axes, f"{variable.name} {variable.unit}".strip()
        users = self._axes[-1] if self._flat else None
        stations = self._gains._axes[-1].labels if self._flat and self._gains._axes else None
        named = () if users is None or users.numbered else users.labels
        known = Known(frozenset(named or ()), frozenset((name != "serves" and stations) or ()))
        options = replace(options, decimal=self._options.decimal)
        if name == "serves":
            in_digits = replace(variable, load=lambda: per_user.truths_as_digits(variable.load()))
            return per_user.read_links(Table.of(path, in_digits, options, known), users or Axis())
        table = Table.of(path, variable, options, known)
        return per_user.read(table, users, column, suits, may_be_text=name == "serving_bs")
