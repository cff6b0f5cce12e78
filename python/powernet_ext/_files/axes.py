"""Axis orders, as `--axes` names them."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays.labels import Axis
from .options import REMEDY, Unclear
from .variable import Variable

_ORDER = ("drop", "bs", "cell", "user")
MATRIX_AXES = {"rx": "user", "tx": "bs"}
_FLAT_ORDER = ("drop", "user", "bs")


def parse_axes(text: str) -> tuple[str, ...]:
    if not isinstance(text, str):
        raise TypeError(f"axes must be a string such as 'user,bs', got {text!r}")
    axes = tuple(name.strip().lower() for name in text.split(","))
    once = [name for name in axes if name != "user" or "cell" in axes]
    if len(set(once)) < len(once) or set(axes) - {"drop", "cell"} != {"bs", "user"}:
        raise ValueError(
            "axes must name bs once, user once or for a radio map several times, and cell and "
            f"drop at most once, got {text!r}"
        )
    return axes


def axes_as_flat(text: str | None) -> str | None:
    """An interference matrix is read as a flat one. None for any other axes."""
    axes = [name.strip().lower() for name in text.split(",")] if isinstance(text, str) else []
    if not MATRIX_AXES.keys() & axes:
        return None
    if sorted(axes) not in (["rx", "tx"], ["drop", "rx", "tx"]):
        raise ValueError(f"axes must name rx and tx once each, and drop at most once, got {text!r}")
    return ",".join(MATRIX_AXES.get(name, name) for name in axes)


def axes_of(
    variable: Variable, given: tuple[str, ...] | None, named: tuple[Axis, ...]
) -> tuple[str, ...]:
    """The given axes, or the file's own, or the default, once they are known to fit."""
    rank, own = len(variable.shape), _own_axes(named)
    if own is not None and given not in (None, own):
        raise Unclear(
            f"{variable} names its dimensions {', '.join(str(axis.name) for axis in named)}, "
            f"which --axes contradicts; use {REMEDY}",
            axes=",".join(own),
        )
    axes = given or own or _ORDER[-rank:]
    if given is own is None and rank not in (3, 4):
        fault = "is not [drop,] bs, cell, user"
    elif rank > len(axes) or (rank < len(axes) and not variable.from_matlab):
        fault = f"has {rank} axes, but --axes names {len(axes)}"
    elif (sizes := sizes_of(variable.shape, axes))["bs"] != sizes.get("cell", sizes["bs"]):
        fault = (
            f"read as {', '.join(axes)} has {sizes['bs']} base stations but {sizes['cell']} cells"
        )
    else:
        return axes
    if not 2 <= rank <= 4:
        raise ValueError(f"{variable} {fault}; average or flatten it to the axes of gains")
    likeliest = likely_axes(variable)[0]
    if given and variable.remark and "drop" not in given and len(given) + 1 == rank:
        likeliest = ",".join(("drop", *given))
    radio_map = ""
    if rank == 3 and "cell" not in likeliest:
        radio_map = "; for a radio map, whose points are all users, --axes bs,user,user"
    raise Unclear(f"{variable} {fault}; give its axes, such as {REMEDY}{radio_map}", axes=likeliest)


def likely_axes(variable: Variable) -> list[str]:
    """The orders that fit the shape, the likeliest first. Users usually outnumber stations."""
    shape, drop_last = variable.shape, variable.from_matlab and not variable.remark
    if len(shape) == 2:
        return _of_one_network(shape)
    ends = [(shape[1:], "drop,{}"), (shape[:-1], "{},drop")][:: -1 if drop_last else 1]
    native, other = ([form.format(x) for x in _of_one_network(core)] for core, form in ends)
    if len(shape) == 4:
        return [*native, *other] or [ends[0][1].format("bs,user,user")]
    batches = [native[0], *other, *native[1:]] if drop_last else [*native, *other]
    pairs = [order for order in batches if "rx" in order]
    cellular = _of_one_network(shape)
    return list(dict.fromkeys([*cellular, *pairs, *batches] if cellular else batches))


def _of_one_network(shape: tuple[int, ...]) -> list[str]:
    if len(shape) == 3:
        orders = {(0, 1): "bs,cell,user", (1, 2): "user,cell,bs", (0, 2): "bs,user,cell"}
        return [text for (a, b), text in orders.items() if shape[a] == shape[b]][:1]
    flat = ["user,bs", "bs,user"][:: 1 if shape[0] >= shape[1] else -1]
    return [flat[0], "rx,tx", flat[1]] if shape[0] == shape[1] else flat


def sizes_of(shape: tuple[int, ...], axes: tuple[str, ...]) -> dict[str, int]:
    sizes = list(zip(axes, shape + (1,) * (len(axes) - len(shape)), strict=True))
    return {name: math.prod(size for axis, size in sizes if axis == name) for name in axes}


def in_standard_order(axes: tuple[str, ...], values: NDArray[Any]) -> NDArray[Any]:
    """Several user axes merge into one, the last running fastest."""
    sizes = sizes_of(values.shape, axes)
    order = [name for name in (_ORDER if "cell" in axes else _FLAT_ORDER) if name in axes]
    values = values.reshape(values.shape + (1,) * (len(axes) - values.ndim))
    places = sorted(range(len(axes)), key=lambda place: order.index(axes[place]))
    return np.transpose(values, places).reshape([sizes[name] for name in order])


def _own_axes(named: tuple[Axis, ...]) -> tuple[str, ...] | None:
    meanings = [axis.meaning or "?" for axis in named]
    if "bs" not in meanings:
        meanings = ["bs" if meaning == "cell" else meaning for meaning in meanings]
    try:
        return parse_axes(",".join(meanings))
    except ValueError:
        return None
