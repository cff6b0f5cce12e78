"""Axis orders, as `--axes` names them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .variable import Variable

_ORDER = ("drop", "bs", "cell", "user")
_FLAT_ORDER = ("drop", "user", "bs")


def parse_axes(text: str) -> tuple[str, ...]:
    if not isinstance(text, str):
        raise TypeError(f"axes must be a string such as 'user,bs', got {text!r}")
    axes = tuple(name.strip().lower() for name in text.split(","))
    if len(set(axes)) < len(axes) or set(axes) - {"drop", "cell"} != {"bs", "user"}:
        raise ValueError(
            f"axes must name bs and user once each, and cell and drop at most once, got {text!r}"
        )
    return axes


def axes_of(variable: Variable, given: tuple[str, ...] | None) -> tuple[str, ...]:
    """The given axes or the default ones, once they are known to fit the variable."""
    rank = len(variable.shape)
    if given is None:
        if rank not in (3, 4):
            raise ValueError(
                f"{variable} is not [drop,] bs, cell, user; say what its axes are with --axes"
                + (", such as user,bs or bs,user" if rank == 2 else "")
            )
        given = _ORDER[-rank:]
    if rank > len(given) or (rank < len(given) and not variable.from_matlab):
        raise ValueError(f"{variable} has {rank} axes, but --axes names {len(given)}")
    sizes = sizes_of(variable.shape, given)
    if sizes["bs"] != sizes.get("cell", sizes["bs"]):
        raise ValueError(
            f"{variable} read as {', '.join(given)} has {sizes['bs']} base stations but "
            f"{sizes['cell']} cells; give its real axis order with --axes"
        )
    return given


def sizes_of(shape: tuple[int, ...], axes: tuple[str, ...]) -> dict[str, int]:
    return dict(zip(axes, shape + (1,) * (len(axes) - len(shape)), strict=True))


def in_standard_order(values: NDArray[Any], axes: tuple[str, ...]) -> NDArray[Any]:
    values = values.reshape(tuple(sizes_of(values.shape, axes).values()))
    order = _ORDER if "cell" in axes else _FLAT_ORDER
    return np.transpose(values, [axes.index(name) for name in order if name in axes])
