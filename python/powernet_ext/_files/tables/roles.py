"""What each column of a wide table is for: labels, the drop, notes or gains."""

from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arrays import vocabulary
from ..._arrays.vocabulary import ENTITIES, OCCASIONS, Role
from .. import matrix
from ..names import Names
from ..options import REMEDY, ReadOptions, Unclear, flags, items
from .column import Column
from .stacking import are_distinct
from .table import Table
from .top import look_like_names


class Roles:
    def __init__(self, table: Table, options: ReadOptions) -> None:
        self._table, self._options, names = table, options, table.names
        patterns = items(options.ignore_columns)
        self._ignored_rows = [pattern for pattern in patterns if not names.matching(pattern)]
        taken = names.all_of("--ignore-columns", [x for x in patterns if names.matching(x)])
        self.drop = None
        if options.drop_column is not None:
            self.drop = table.column("--drop-column", str(options.drop_column))
        self.usable = [x for x in table.columns if x.place not in taken and x is not self.drop]
        chosen = set(names.all_of("--columns", items(options.columns)))
        self.chosen = [column for column in self.usable if column.place in chosen]
        if not self.usable or (chosen and not self.chosen):
            raise ValueError("the flags leave no column of gains")

    def ignoring(self, *columns: Column) -> str:
        return matrix.ignoring(self._options, self._table.names, [x.place for x in columns])

    def label_column(self, own: Role) -> Column | None:
        """`own` is what the rows are."""
        first = self.usable[0]
        if self._options.labels is not None or len(self.usable) < 2:
            return first if self._options.labels else None
        chosen = set(self.chosen)
        free = [x for x in self.usable if x not in chosen and not x.is_empty]
        ranks = {x: rank for x in free if (rank := self._rank_as_labels(x, own)) is not None}
        kind, after = (vocabulary.pattern(x.name) for x in self.usable[:2])
        named = first.role is not None or (kind == after and kind not in ("", "#"))
        if ranks or first not in free or named or self.chosen:
            return min(ranks, key=ranks.__getitem__, default=None)
        beside = [cell for x in self.usable[1:9] for cell in islice(x.cells(), 8)]
        mostly_text = 2 * first.numbers.text.sum() > self._table.size and not first.is_text
        if mostly_text or (first.is_whole and look_like_names(list(first.cells()), beside)):
            raise Unclear(
                f"{self._table.where}, column {first.index + 1} could be labels or gains; say "
                f"which with {REMEDY} or --no-labels",
                labels=True,
            )
        return None

    def rows(self, label: Column | None) -> NDArray[Any]:
        """Those whose label --ignore-columns does not name."""
        kept = np.ones(self._table.size, bool)
        for pattern in self._ignored_rows:
            found = [] if label is None else Names(label.keys.labels).named(pattern)
            if label is None or not found:
                raise self._table.names.unknown("--ignore-columns", pattern)
            kept &= ~np.isin(label.keys.codes, found)
        if not kept.any():
            raise ValueError("--ignore-columns leaves no row")
        return np.flatnonzero(kept)

    def gain_columns(
        self, label: Column | None, rows: NDArray[Any], stations: bool
    ) -> tuple[list[Column], list[int]]:
        """And the places of the columns that were left out unasked."""
        table = self._table
        if self.chosen:
            return self.chosen, []
        others = [column for column in self.usable if column is not label]
        if self.drop is None:
            self._refuse_unnamed_drops(others, label)
        pure = [
            x.numbers.values for x in others if not (x.numbers.text.any() or x.role in ENTITIES)
        ]
        span = (
            np.fmin.reduce(pure, None, initial=np.inf),
            np.fmax.reduce(pure, None, initial=-np.inf),
        )
        notes = {column for column in others if _is_note(column, *span)}
        numeric = [column for column in others if column not in notes]
        if not numeric:
            raise ValueError(f"{table.where} has no column of numbers; choose with --columns")
        values = np.stack([column.numbers.values[rows] for column in numeric], 1)
        places = [column.place for column in numeric]
        strays = matrix.stray_columns(
            table.where, np.ma.masked_invalid(values), table.names, places, stations, self._options
        )
        left_out = strays + [x.place for x in notes if not table.is_of_units(x)]
        return [column for column in numeric if column.place not in strays], sorted(left_out)

    def _rank_as_labels(self, column: Column, own: Role) -> int | None:
        """The lowest wins."""
        first, text = column is self.usable[0], column.numbers.text.any()
        if column.role in (own, Role.IDENTITY) or (first and column.role in ENTITIES):
            if text:
                return 0 if column.role is own else 1
            if column.is_whole or column.role is own:
                return 2 if column.role is own else 4
        elif column.role is None and column.is_text and not self._table.is_of_units(column):
            labels, codes = column.keys
            cycles = len(labels) > 2 and (codes == np.arange(len(codes)) % len(labels)).all()
            if (first and len(labels) > 1) or (cycles and "" not in labels):
                return 3
            return 3 if len(labels) == len(codes) and "" not in labels else None
        elif first and not column.name and self._table.has_header:
            return 4 if column.is_whole or text else None
        elif column.role is not Role.NOTE and column.is_text:  # such as a place or a time
            labels = column.keys.labels
            return 5 if len(labels) == self._table.size and "" not in labels else None
        return None

    def _refuse_unnamed_drops(self, columns: list[Column], label: Column | None) -> None:
        size = self._table.size
        repeated = [label] if label is not None and len(label.keys.labels) < size else []
        for column in sorted(columns[:64], key=lambda x: x.role not in OCCASIONS):
            if repeated:
                tells = column.role in OCCASIONS or column.is_whole or column.is_text
            else:  # users with names of their own may well be measured at different times
                tells = column.role is Role.DROP or (column.role is Role.TIME and label is None)
            if (
                not tells
                or column.role is Role.STATION
                or not 1 < len(column.keys.labels) <= size / 2
            ):
                continue
            if not repeated or are_distinct(column, *repeated):
                raise Unclear(
                    f"{self._table.where} seems to stack several drops, which {column} tells "
                    f"apart; use {REMEDY}, or if it is one network, "
                    + flags(ignore_columns=self.ignoring(column, *repeated)),
                    drop_column=self._table.names.typed(column.place),
                )


def _is_note(column: Column, lowest: float, highest: float) -> bool:
    """Text among gains is a slip or a mark for no path, and must not cost them their column."""
    values, empty, text, *_ = column.numbers
    if column.role in (Role.ONE_STATION, Role.ONE_USER):
        return False
    if column.role is Role.NOTE or (column.role and (empty.all() or text.any())):
        return True
    if column.is_text:
        return any(map(str.isalnum, "".join(column.keys.labels[:9])))
    like_gains = (values >= lowest - 30) & (values <= highest + 30)
    return bool(lowest <= highest and 2 * text.sum() > (~empty).sum() and not like_gains.any())
