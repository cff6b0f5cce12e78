"""The top of a table: its titles, its header and its width."""

import re
from collections import Counter
from typing import NamedTuple

from ..._arrays import vocabulary
from ..._arrays.vocabulary import ENTITIES, Role
from ..cells import is_text, number, parse
from ..options import REMEDY, Unclear

COMMENT_MARKS = ("#", "%")
_UNIT = re.compile(r"[-\u2013\u2014]*|\[.*\]|\(.*\)|db[mwi]?|m?w|k?m|m?s|deg|\u00b0|units?", re.I)


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed


class Known(NamedTuple):
    """The gains' labels, which a side file may hold. Its numbers may also be indices."""

    users: frozenset[str] = frozenset()
    stations: frozenset[str] = frozenset()

    def are_in_a_row(self, cells: list[str]) -> bool:
        """As a row of values has them. A header may name many users."""
        users = self.users.intersection(cell for cell in cells if is_text(cell))
        return len(users) == 1 or (not users and not self.stations.isdisjoint(cells))


class Top(NamedTuple):
    width: int
    names: list[str] | None
    captions: list[str] | None  # each name with the header's other lines
    titles: list[Row]  # that no header follows
    body_line: int  # the first below all of them


def look_like_names(cells: list[str], others: list[str]) -> bool:
    """Whether these numbers could be 1, 2, 3 or other identifiers, and not measurements."""
    if len(cells) < 2 or len(set(cells)) < len(cells):
        return False
    if not all(cell.isascii() and cell.isdecimal() and len(cell) < 40 for cell in cells):
        return False
    counting = [int(cell) for cell in cells] == [int(cells[0]) + i for i in range(len(cells))]
    return counting or not all(cell.isdecimal() for cell in others if parse(cell))


def is_comment(cells: list[str], width: int) -> bool:
    """A label may begin with the mark too."""
    return cells[0].startswith(COMMENT_MARKS) and not (
        len(cells) == width and any(map(parse, cells[1:]))
    )


def find_top(where: str, rows: list[Row], header: bool | None, known: Known | None) -> Top:
    """From the first rows that are not blank. `known` is for a side file."""
    labels = known or Known()
    holds_values = [any(map(parse, x.cells[::-1])) or labels.are_in_a_row(x.cells) for x in rows]
    valued = [row for row, holds in zip(rows, holds_values, strict=True) if holds]
    valued = valued or (rows[1:] if known is not None else [])
    if not valued:
        raise ValueError(f"{where} has no numbers in a table with commas, semicolons or tabs")
    widths = Counter(len(r.cells) for r in valued if not r.cells[0].startswith(COMMENT_MARKS))
    width = max(widths, key=lambda w: (widths[w], w), default=len(valued[0].cells))
    fitting = {row.line for row in valued if len(row.cells) == width}
    start = next(i for i, row in enumerate(rows) if row.line in fitting)
    start = _below_details(rows, start, width, labels)
    body = [row.cells for row in rows[start : start + 9] if len(row.cells) == width]
    numeric = {i for cells in body for i, cell in enumerate(cells) if parse(cell)}

    above = [Row(row.line, _uncommented(row.cells, body[0])) for row in rows[:start]]
    headers = [row for row in above if _is_header(row.cells, width, numeric, labels)]
    if not headers and (header or (header is None and _is_numbered(where, rows[start:], known))):
        headers = [rows[start]]
    if not headers:
        begins = (i for i, row in enumerate(rows[:start]) if parse(row.cells[0]))
        start = next(begins, start)
        titles = [row for row in rows[:start] if not is_comment(row.cells, width)]
        return Top(width, None, None, titles, rows[start].line)

    line, names = max(headers, key=lambda row: _merit_as_names(row.cells))
    if len(names) < width:  # R leaves out the corner, and others end each row with a separator
        names = [""] * any(cells[-1] for cells in body) + names
    width = max(width, len(names))
    names = names + [""] * (width - len(names))
    lines = [cells for _, cells in headers if len(cells) == width and cells != names]
    for below in above:
        if below.line > line:
            if not all(map(_UNIT.fullmatch, below.cells)) or len(below.cells) != width:
                break
            line, lines = below.line, [*lines, below.cells]
    captions = [" ".join(filter(None, cells)) for cells in zip(names, *lines, strict=True)]
    return Top(width, names, captions, [], line + 1)


def _merit_as_names(cells: list[str]) -> tuple[bool, int, int]:
    """Against a line of groups or units, and a first row with words in place of its numbers."""
    names = {cell for cell in cells if not _UNIT.fullmatch(cell)}
    telling = sum(map(vocabulary.holds_no_gains, names))
    return 2 * len(names) > len(cells), telling, len(names)


def _uncommented(cells: list[str], data: list[str]) -> list[str]:
    """NumPy and ns-3 put a comment mark before the header. A # may also head row numbers."""
    if len(cells) > 1 and re.match(r"[#%] *\w", cells[0]):
        return [cells[0][1:].strip(), *cells[1:]]
    if cells[0] in COMMENT_MARKS and len(cells) == len(data) + 1:
        return cells[1:]
    heads_labels = data[0].isdecimal() or is_text(data[0])
    return cells[:1] if cells[0] in COMMENT_MARKS and not heads_labels else cells


def _is_header(cells: list[str], width: int, numeric: set[int], labels: Known) -> bool:
    if any(map(parse, cells)) or labels.are_in_a_row(cells) or len(cells) < max(width - 1, 1):
        return False
    if len(cells) > width:  # rows may leave out notes, but a title may have commas
        return all(vocabulary.role(x) is Role.NOTE or not x for x in cells[width:])
    if len(cells) < width:
        return len(cells) > 1 and sum(map(bool, cells)) > 1
    under = numeric or set(range(width))
    named = sum(bool(cells[i].strip("-")) for i in under)
    return named >= min(len(under), max(2, len(under) / 2)) and any(cells[1:] or cells)


def _below_details(rows: list[Row], start: int, width: int, labels: Known) -> int:
    """Where the data begins, if lines such as "Carrier,3.5,," lie above the header."""
    for place, (_, cells) in enumerate(rows[start:-1], start):
        filled = list(filter(None, cells))
        if len(set(filled)) >= max(3, width - 1) and all(map(is_text, filled)):
            fitting = (i for i in range(place + 1, len(rows)) if len(rows[i].cells) == width)
            data = (i for i in fitting if any(map(parse, rows[i].cells)))
            return start if labels.are_in_a_row(filled) else next(data, start)
        if len(filled) > 2 or not is_text(filled[0]):
            break
    return start


def _is_numbered(where: str, rows: list[Row], known: Known | None) -> bool:
    """Whether the first row that has numbers is a header all the same."""
    line, cells = rows[0]
    below = [row.cells for row in rows[1:9] if len(row.cells) == len(cells)]
    if not below:
        return False
    if cells == ["", "0"] and all(row[0] for row in below):  # a pandas Series without a name
        return True
    texts = [i for i, cell in enumerate(cells) if is_text(cell)]
    numbers = [i for i, cell in enumerate(cells) if parse(cell) and (texts or i > 0)]
    others = [row[i] for row in below for i in numbers]
    names = [cells[i] for i in numbers]
    whole = all(map(str.isdecimal, names)) and len(set(names)) == len(names)
    if whole and any(vocabulary.role(cells[i]) in ENTITIES for i in texts):
        return known is None or not known.are_in_a_row([cells[i] for i in texts])
    if known and len(cells) > 2 and len(below) == 1 and set(cells) == known.users:
        return True
    if not look_like_names(names, others):
        return False
    values = [x for x in map(number, others) if x is not None]
    counts = int(names[0]) < 2 and int(names[-1]) < len(cells) + 1
    unlike = all(x < 0 for x in values) or (counts and all(x > 30 or x < 1e-3 for x in values))
    if not cells[0] or (known is None and unlike and (texts or cells[:2] == ["0", "1"])):
        return True
    if known is not None:
        return False
    raise Unclear(
        f"{where}, line {line} could be a header of numbers or a row of gains; say which with "
        f"{REMEDY} or --no-header",
        header=True,
    )
