"""Tables with a row for each link."""

import math
import unicodedata
import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import combinations, islice

import numpy as np

from ... import _native
from ..._arrays import vocabulary
from ..._arrays.vocabulary import OCCASIONS, Role
from ..axes import axes_as_flat
from ..options import REMEDY, ReadOptions, Unclear, items
from ..variable import Stored
from .column import Column
from .stacking import are_distinct, first_repeat, keys_of, places, scattered
from .table import Table

_MOST_COLUMNS = 40
_Chosen = dict[str, Column]


def read(table: Table, options: ReadOptions) -> Stored:
    chosen = {part: table.column("--link-columns", x) for part, x in _parts(options).items()}
    if len(set(chosen.values())) < len(chosen):
        raise ValueError("--link-columns names one column twice")
    gain = chosen.pop("gain")
    if "rx" in chosen:
        chosen["user"], chosen["bs"] = chosen.pop("rx"), chosen.pop("tx")
    elif flat_axes := axes_as_flat(options.axes):
        chosen |= _ends(table, chosen, flat_axes.replace("drop,", "").startswith("user"))
    axes = tuple(axis for axis in ("drop", "user", "bs") if axis in chosen)
    keys = {axis: keys_of(table, chosen[axis]) for axis in axes}
    offsets, shape = places(table, [keys[axis].codes for axis in axes])
    _native.check_size(shape[-1], 1)
    if repeat := first_repeat(offsets):
        raise _repeated(table, chosen, gain, *repeat, are_of_pairs(options))
    for axis in axes:
        _refuse_two_spellings(table, chosen, axis)
    values = table.values([gain])[:, 0]
    if (
        shape[-1] > 1
        and table.size <= math.prod(shape[:-1])
        and not first_repeat(offsets // shape[-1])
    ):
        warnings.warn(
            f"{table.where} has one link for each user, so no cell disturbs another; check that "
            "it holds more than the serving cell",
            stacklevel=2,
        )
    return Stored(
        gain.name or "gains",
        values,
        lambda index: table.place(index[0], gain),
        axes,
        tuple(shape),
        partial(scattered, offsets, shape),
        table.caption(gain),
        {axis: keys[axis].labels for axis in ("user", "bs")},
    )


def are_of_pairs(options: ReadOptions) -> bool:
    return options.link_columns is not None and "rx" in _parts(options)


def likely_columns(table: Table, columns: list[Column]) -> Iterator[str]:
    """Values of --link-columns that give each row a link of its own, the likeliest first."""
    if len(columns) > _MOST_COLUMNS or (gain := _only_gain(columns)) is None:
        return
    keys = [x for x in columns if x is not gain and _could_be_a_key(x, gain, table.size)]
    # Users come first, and usually outnumber stations.
    ends = [column for column in keys if column.role not in OCCASIONS]
    ends.sort(key=lambda x: (x.role is not Role.USER, x.role is Role.STATION, -len(x.keys.labels)))
    stations = [column for column in ends if column.role is Role.STATION]
    drops = sorted(keys, key=lambda x: (x.role not in OCCASIONS, x.role is Role.OTHER))
    for drop in [None, *drops[:4]]:
        for user, bs in combinations([x for x in ends if x is not drop][:6], 2):
            if vocabulary.link_end(user.name) == "tx" and vocabulary.link_end(bs.name) == "rx":
                user, bs = bs, user
            found = {"user": user, "bs": bs} | ({"drop": drop} if drop else {})
            sizes = [len(column.keys.labels) for column in found.values()]
            dense = 2 * max(sizes) <= table.size and math.prod(sizes) < 3 * table.size
            named = bs in stations and (user.role is not None or not drop or dense)
            if (named or (dense and not stations)) and are_distinct(*found.values()):
                paired = sizes[0] == sizes[1] and not stations
                said = vocabulary.link_end(user.name) == "rx"
                for of_pairs in (said, not said) if paired else (False,):
                    yield _typed(table, found, gain, of_pairs)


def _could_be_a_key(column: Column, gain: Column, rows: int) -> bool:
    if column.role is Role.OTHER:  # a position may be all that tells the users apart
        fits = vocabulary.quantity(gain.name) is not None
    else:
        fits = (
            bool(column.role or column.is_text or column.is_whole) and column.role is not Role.NOTE
        )
    return fits and (column.role is not Role.STATION) < len(column.keys.labels) < rows


def refuse_if_links(table: Table, columns: list[Column]) -> None:
    """For a table that is about to be read as a matrix."""
    _refuse_neighbour_lists(table, columns[:_MOST_COLUMNS])
    for link_columns in islice(likely_columns(table, columns), 1):
        raise Unclear(
            f"{table.where} seems to have a row for each link, and no matrix of gains; read it "
            f"with {REMEDY}",
            link_columns=link_columns,
        )
    if len(columns) > _MOST_COLUMNS or (gain := _only_gain(columns)) is None:
        return
    stations = [
        x for x in columns if x.role is Role.STATION and _could_be_a_key(x, gain, table.size)
    ]
    if stations and len(columns) > 2 and vocabulary.quantity(gain.name):
        others = [str(column) for column in columns if column not in (gain, stations[0])]
        raise ValueError(
            f"{table.where} holds no matrix of gains: a row has {gain} for the one station in "
            f"{stations[0]}, as in a drive test of the serving cell, beside "
            f"{vocabulary.listed(others)}. Power control needs each user's gain to the "
            "neighbours too: in columns, or in rows for --link-columns"
        )


def _refuse_neighbour_lists(table: Table, columns: list[Column]) -> None:
    levels = [column for column in columns if vocabulary.quantity(column.name)]
    stations = [
        column
        for column in columns
        if column not in levels
        and vocabulary.mentions_a_station(column.name)
        and (column.is_text or column.is_whole)
        and len(column.keys.labels) > 1
    ]
    # Lists draw their stations from one pool, while a measure's values seldom repeat.
    pool = {label for column in stations for label in column.keys.labels}
    pooled = 4 * len(pool) <= 3 * sum(len(column.keys.labels) for column in stations)
    if len(levels) > 1 and len(stations) > 1 and pooled:
        raise ValueError(
            f"{table.where} holds no matrix of gains: each row lists its own stations in "
            f"{vocabulary.listed([*map(str, stations)])}, so a column such as {levels[1]} mixes "
            "several. Reshape it to a row for each link, and use --link-columns"
        )


def _only_gain(columns: list[Column]) -> Column | None:
    """The column of gains, unless several of one kind suggest a column for each station."""
    measures = [x for x in columns if not (x.is_text or vocabulary.holds_no_gains(x.name))]
    measures = [column for column in measures if not column.is_empty]
    if not any(vocabulary.quantity(x.name) for x in measures):  # "mean_rsrp" then sums up no others
        measures += [x for x in columns if vocabulary.quantity(x.name) and not x.is_text]
    if any(column.role in (Role.ONE_STATION, Role.ONE_USER) for column in measures):
        return None
    named = [column for column in measures if vocabulary.quantity(column.name)]
    kinds = {vocabulary.quantity(column.name) for column in named}
    if len(kinds) == len(named) > 0:
        return named[0]
    measures = [column for column in measures if not column.is_whole] or measures[-1:]
    # With a column for each station, the station's column says which one serves.
    keyed = Role.USER in {column.role for column in columns} and any(
        x.role is Role.STATION and (len(kinds) > 1 or len(x.keys.labels) != len(measures))
        for x in columns
    )
    return (named or measures)[0] if len(measures) == 1 or (measures and keyed) else None


def _parts(options: ReadOptions) -> dict[str, str]:
    given = options.link_columns
    pairs = (
        given.items()
        if isinstance(given, Mapping)
        else [x.partition("=")[::2] for x in items(given)]
    )
    parts = {str(part).strip().lower(): str(name).strip() for part, name in pairs}
    fitting = parts.keys() - {"drop"} in ({"user", "bs", "gain"}, {"rx", "tx", "gain"})
    if not fitting or len(parts) < len(pairs) or not all(parts.values()):
        raise ValueError(
            "--link-columns needs user=, bs= and gain= once each, and may have drop=, such as "
            "user=imsi,bs=cell,gain=loss, or for pairs rx= and tx= for the first two; "
            f"got {given!r}"
        )
    if options.drop_column and parts.setdefault("drop", options.drop_column) != options.drop_column:
        raise ValueError("--drop-column and --link-columns name different columns for the drop")
    return parts


def _ends(table: Table, chosen: _Chosen, rx_first: bool) -> _Chosen:
    """The receivers as "user" and the transmitters as "bs", where --axes names rx and tx."""
    first, second = chosen["user"], chosen["bs"]
    named = vocabulary.link_end(first.name), vocabulary.link_end(second.name)
    if named == ("rx", "tx") or (rx_first and named[0] != "tx" and named[1] != "rx"):
        return {"user": first, "bs": second}
    if named == ("tx", "rx") and not rx_first:
        return {"user": second, "bs": first}
    raise ValueError(
        f"{table.where}: user= and bs= leave open whether {first} or {second} holds the receivers; "
        "in --link-columns, name them with rx= and tx="
    )


def _typed(table: Table, keys: _Chosen, gain: Column, of_pairs: bool = False) -> str:
    ends = ("rx", "tx") if of_pairs else ("user", "bs")
    chosen = dict(zip((*ends, "gain"), (keys["user"], keys["bs"], gain), strict=True))
    chosen |= {"drop": keys["drop"]} if "drop" in keys else {}
    return ",".join(f"{part}={table.names.typed(x.place)}" for part, x in chosen.items())


def _repeated(
    table: Table, chosen: _Chosen, gain: Column, row: int, earlier: int, of_pairs: bool
) -> ValueError:
    link = ", ".join(f"{axis} {table.cell(row, column)!r}" for axis, column in chosen.items())
    fault = (
        f"{table.where}, line {table.lines[row]} repeats the link of line "
        f"{table.lines[earlier]}: {link}"
    )
    others = [x for x in table.columns[:_MOST_COLUMNS] if x not in (*chosen.values(), gain)]
    for column in sorted(others, key=lambda x: x.role not in OCCASIONS):
        few = "drop" not in chosen and 2 * len(column.keys.labels) <= table.size
        if few and are_distinct(column, *chosen.values()):
            return Unclear(
                f"{fault}; if {column} tells drops apart, use {REMEDY}",
                link_columns=_typed(table, chosen | {"drop": column}, gain, of_pairs),
            )
    return ValueError(f"{fault}; keep one value for each link, such as the mean linear gain")


def _refuse_two_spellings(table: Table, chosen: _Chosen, axis: str) -> None:
    """They would split one user's or station's links between two."""
    column, first_of = chosen[axis], dict[str, int]()
    labels, codes = column.keys
    for code, label in enumerate(labels):
        plain = " ".join(unicodedata.normalize("NFKC", label).casefold().split())
        plain = plain.removesuffix(".0").rstrip(".")
        other = first_of.setdefault(plain.lstrip("0") if plain.isdecimal() else plain, code)
        if other == code:
            continue
        rows = (codes == code) | (codes == other)
        partners = [x.keys.codes[rows] for x in chosen.values() if x is not column]
        if np.unique(partners, axis=1).shape[1] < rows.sum():
            return  # both have a link to one partner, so in this file the spelling counts
        raise ValueError(
            f"{table.where}: {column} has both {labels[other]!r} and {label!r}, which look like "
            "one label; spell it one way, or tell the two further apart"
        )
