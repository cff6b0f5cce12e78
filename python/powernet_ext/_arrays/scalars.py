"""Type checks for single settings, with errors that name them."""

import math
import numbers
import reprlib
import textwrap
from collections.abc import Collection
from typing import Any

import numpy as np

LARGEST_INT = 2**31 - 1
LARGEST_SEED = 2**64 - 1


def real(name: str, value: Any) -> float:
    """`value` as a finite float. Arrays of no dimensions count as numbers."""
    if type(value) is not float:
        value = _unwrapped(value)
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise TypeError(f"{name} must be a real number, got {shown(value)}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, got {value}")
    return float(value)


def whole(name: str, value: Any, least: int = 0, most: int = LARGEST_INT) -> int:
    """`value` as an int. Whole floats pass, since MATLAB stores counts that way."""
    if type(value) is not int:
        value = _unwrapped(value)
        if real(name, value) != int(value):
            raise TypeError(f"{name} must be a whole number, got {shown(value)}")
    if not least <= value <= most:
        bound = f"at least {least}" if value < least else f"at most {most}"
        raise ValueError(f"{name} must be {bound}, got {value}")
    return int(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {shown(value)}")
    return bool(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if isinstance(value, str) and value in options:
        return str(value)
    raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, got {shown(value)}")


def thread_count(threads: Any) -> int:
    """The native code's form of `threads`, where 0 asks for the default."""
    return 0 if threads is None else whole("threads", threads, 1)


def shown(value: Any) -> str:
    """For an error, which an array's or a table's own text would swamp."""
    if getattr(value, "ndim", 0):
        return f"an array of shape {tuple(value.shape)}"
    return textwrap.shorten(reprlib.repr(value), 60, placeholder=" ...")


def _unwrapped(value: Any) -> Any:
    has_unit = hasattr(type(value), "unit") or hasattr(type(value), "units")
    return value.item() if getattr(value, "ndim", None) == 0 and not has_unit else value
