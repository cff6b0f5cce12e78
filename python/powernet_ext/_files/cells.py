"""The number in a cell."""

import re
import unicodedata
from functools import lru_cache

_SIGNS = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f", "")
    | {"\u221e": "inf"}
)
_SIZE = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?"
_NUMBER = re.compile(rf"([+-]?(?:{_SIZE}|inf(?:inity)?|nan)) ?(db[mw]?|m?w|)", re.ASCII)
_ACCOUNTANTS = re.compile(rf"\(({_SIZE})\)|({_SIZE})-", re.ASCII)
_NOT_AVAILABLE = {"na", "n/a", "#n/a"}
TRUTHS = {"true": True, "1": True, "false": False, "0": False}


@lru_cache(1024)
def parse(cell: str) -> tuple[str, str] | None:
    """A trimmed cell's number, as `float` reads it but for a decimal comma, and any unit."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS).strip()
    cell = cell.lower()
    if number := _NUMBER.fullmatch(cell):
        return number[1], number[2]
    if negative := _ACCOUNTANTS.fullmatch(cell):
        return f"-{negative[1] or negative[2]}", ""
    return ("nan", "") if cell in _NOT_AVAILABLE else None


def is_text(cell: str) -> bool:
    return bool(cell) and parse(cell) is None


def number(cell: str) -> float | None:
    parsed = parse(cell.strip())
    return None if parsed is None else float(parsed[0].replace(",", "."))
