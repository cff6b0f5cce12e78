"""pandas and xarray objects as plain arrays, put in order by their names and labels."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import strays, vocabulary
from .labels import Axis, as_labels, counted, first_repeated, order_of, paired

_UNITS_OF_OTHERS = ("w", "db", "dbm", "dbw")


class Labelled(np.ndarray[Any, Any]):
    """An array that remembers its axes. Arithmetic keeps them, and indexing does not."""

    axes: tuple[Axis, ...] | None = None

    def __array_wrap__(self, result: Any, *_: Any, **__: Any) -> Any:
        result = np.asarray(result)
        if result.shape == self.shape and self.axes:
            return with_axes(result, self.axes)
        return result if result.ndim else result[()]

    def __reduce__(self) -> Any:
        return with_axes, (np.asarray(self), self.axes)

    def __deepcopy__(self, _: Any) -> Any:
        return with_axes(np.array(self), self.axes)


def with_axes(values: NDArray[Any], axes: tuple[Axis, ...] | None) -> Labelled:
    result = values.view(Labelled)
    result.axes = axes
    return result


def has_labels(value: Any) -> bool:
    while isinstance(value, list | tuple) and value:
        value = value[0]
    if isinstance(value, Labelled):
        return value.axes is not None
    return hasattr(type(value), "reindex_like") and hasattr(type(value), "to_numpy")


def labelled(name: str, value: Any) -> tuple[NDArray[Any], tuple[Axis, ...]]:
    """The values and axes of something that `has_labels`."""
    if isinstance(value, Labelled):
        return np.asarray(value), value.axes or ()
    if isinstance(value, list | tuple):
        parts = [labelled(name, part) if has_labels(part) else (part, None) for part in value]
        if any(axes != parts[0][1] for _, axes in parts):
            raise ValueError(f"the items of {name} differ in their labels; align them first")
        return np.stack([part for part, _ in parts]), (Axis(), *(parts[0][1] or ()))
    unit = value.attrs.get("units")
    if isinstance(unit, str) and unit.lower() in _UNITS_OF_OTHERS:
        raise ValueError(f"{name} has the units {unit!r}; powers must be in mW, and gains linear")
    if hasattr(type(value), "dims"):
        indexes = [(dim, value.indexes.get(dim)) for dim in value.dims]
        return value.data, tuple(_axis(name, *index) for index in indexes)
    kinds = [dtype.kind for dtype in (value.dtypes if value.ndim == 2 else [value.dtype])]
    values = value.to_numpy()
    if values.dtype == object and set(kinds) <= set("fiub"):  # nullable or Arrow
        values = value.to_numpy(float, na_value=np.nan)
    return values, tuple(_axis(name, index.name, index) for index in value.axes)


def _axis(owner: str, name: Any, index: Any) -> Axis:
    name = None if name is None or re.fullmatch(r"dim_\d+", str(name)) else str(name)
    meaning = name and vocabulary.axis(name)
    if index is None:
        return Axis(name, meaning)
    for level in index.names if index.nlevels > 1 else ():
        if vocabulary.axis(str(level)) == "drop" and meaning != "drop":
            raise ValueError(
                f"{owner} has several drops stacked along its index level {level!r}; make that "
                "an axis, as with .stack().to_xarray()"
            )
    labels = as_labels(index)
    return Axis(name, meaning, labels, labels == counted(len(labels)))


def in_order(
    name: str, values: Any, axes: tuple[Axis, ...], last: tuple[str, ...]
) -> tuple[Any, tuple[Axis, ...]]:
    """Gains with the axes that mean `last` moved to the end. Unnamed axes keep their places."""
    if len(axes) < len(last):
        return values, axes
    meanings = [axis.meaning for axis in axes]
    if "cell" not in last and "bs" not in meanings:
        meanings = ["bs" if meaning == "cell" else meaning for meaning in meanings]
    found = {meaning: meanings.index(meaning) for meaning in last if meaning in meanings}
    rest = [place for place in range(len(axes)) if place not in found.values()]
    if len(found) < len(last) - 1 or any(meanings[place] in last for place in rest):
        order = list(range(len(axes)))
    else:  # one axis without a telling name is the last that is no drop
        rest.sort(key=lambda place: len(found) < len(last) and meanings[place] != "drop")
        ends = [found[meaning] if meaning in found else rest.pop() for meaning in last]
        order = [*sorted(rest), *ends]
    for place, meaning in zip(order, [*["drop"] * (len(axes) - len(last)), *last], strict=True):
        if meanings[place] not in (None, meaning) and {meanings[place], meaning} != {"bs", "cell"}:
            raise ValueError(
                f"{name} has the dimensions {', '.join(str(axis.name) for axis in axes)}, but "
                f"needs [..., {', '.join(last)}]; rename or transpose them"
            )
    axes = tuple(axes[place] for place in order)
    ordered = [a._replace(meaning=m) for a, m in zip(axes[-len(last) :], last, strict=True)]
    for axis in ordered:
        if (repeated := first_repeated(axis.labels or ())) is not None:
            raise ValueError(f"{name} has the {axis.meaning} label {repeated!r} more than once")
    if order != sorted(order):
        values = values.transpose(order)
    return values, (*axes[: -len(last)], *ordered)


def user_by_station(gains: Any) -> tuple[Any, tuple[Axis, ...]]:
    """Labelled gains as `[..., user, bs]`. A table with other columns among them is refused."""
    values, axes = in_order("gains", *labelled("gains", gains), ("user", "bs"))
    from_file = isinstance(gains, Labelled)  # whose columns have been judged
    if not from_file and len(axes) == 2 and axes[1].labels is not None and 0 not in values.shape:
        strays.refuse(list(axes[1].labels), values)
    return values, axes


def rx_by_tx(gains: Any) -> tuple[Any, tuple[Axis, ...]]:
    """Labelled gains as `[..., rx, tx]`, with each receiver's own transmitter on the diagonal."""
    values, axes = labelled("gains", gains)
    if len(axes) < 2:
        return values, axes
    ends = [vocabulary.link_end(axis.name or "") for axis in axes]
    meanings = {"rx": "user", "tx": "bs"}
    axes = tuple(
        x._replace(meaning=meanings.get(end or "")) for x, end in zip(axes, ends, strict=True)
    )
    values, axes = in_order("gains", values, axes, ("user", "bs"))
    if (order := paired("gains", axes[-2], axes[-1], "receiver", "transmitter")) is not None:
        labels = axes[-1].labels or ()
        values = values.take(order, -1)
        axes = (*axes[:-1], axes[-1]._replace(labels=tuple(labels[i] for i in order)))
    return values, axes


def aligned(name: str, value: Any, wanted: tuple[Axis, ...]) -> Any:
    """`value` in the order of the gains' axes and labels, ready to broadcast."""
    if not has_labels(value):
        return value
    values, axes = labelled(name, value)
    if len(axes) > len(wanted) or not axes:
        return values
    places = [_place(name, axis, wanted, i - len(axes)) for i, axis in enumerate(axes)]
    if len(set(places)) < len(places):
        raise ValueError(
            f"{name} has the dimensions {', '.join(str(axis.name) for axis in axes)}, which do not "
            f"fit [{', '.join(axis.name or axis.meaning or '...' for axis in wanted)}]"
        )
    for index, (axis, place) in enumerate(zip(axes, places, strict=True)):
        if (order := order_of(name, axis, wanted[place])) is not None:
            values = values.take(order, index)
    sizes = dict(zip(places, values.shape, strict=True))
    shape = [sizes.get(place, 1) for place in range(min(places), 0)]
    return values.transpose(np.argsort(places).tolist()).reshape(shape)


def _place(owner: str, axis: Axis, wanted: tuple[Axis, ...], by_position: int) -> int:
    """Which of the `wanted` axes this is, counting from the end."""
    meaning = "cell" if axis.meaning == "bs" else axis.meaning
    labels = set(() if axis.numbered else axis.labels or ())
    for fits in (
        [axis.name is not None and axis.name == other.name for other in wanted],
        [meaning is not None and meaning == (other.meaning or "drop") for other in wanted],
        [bool(labels) and labels == set(other.labels or ()) for other in wanted],
    ):
        if sum(fits) == 1:
            return fits.index(True) - len(wanted)
    if meaning is not None or (axis.name and axis.labels is None and wanted[by_position].name):
        raise ValueError(
            f"{owner} has the dimension {axis.name!r}, which is not one of "
            f"[{', '.join(other.name or other.meaning or '...' for other in wanted)}]"
        )
    return by_position


def per_user_axes(leading: int, *last: str) -> tuple[Axis, ...]:
    """For gains that carry no labels."""
    return (*[Axis()] * leading, *(Axis(meaning=meaning) for meaning in last))
