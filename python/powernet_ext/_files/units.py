"""The units that gains are stored in."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import scalars, vocabulary
from .._arrays.host import NumpyArrays, host_array, index_at, is_float16
from .cells import number
from .options import REMEDY, ReadOptions, Unclear
from .variable import Stored

CONVERSIONS: dict[str, Callable[[Any], Any]] = {
    "linear": lambda values: values,
    "db": lambda values: 10 ** (values / 10),
    "loss": lambda values: 1 / values,
    "loss-db": lambda values: 10 ** (values / -10),
}
_LARGEST_COEFFICIENT = 6.0
_COEFFICIENTS = (
    "small values of both signs may be the real and imaginary parts of channel coefficients; a "
    "gain is the mean of re**2 + im**2 over fading and antennas, so save that"
)


def check_options(options: ReadOptions) -> None:
    scalars.choice("unit", options.unit, CONVERSIONS)
    if not isinstance(options.no_path_value, str | None):
        scalars.real("no_path_value", np.nan_to_num(options.no_path_value))
    if options.reference_dbm is not None:
        if abs(scalars.real("reference_dbm", options.reference_dbm)) > 200:
            raise ValueError(f"reference_dbm is {options.reference_dbm}, which no transmitter has")
        if options.unit.startswith("loss"):
            raise ValueError("--reference-dbm is for received power: --unit db or --unit linear")


def converted(stored: NDArray[Any], options: ReadOptions) -> tuple[NDArray[Any], Any, NDArray[Any]]:
    """The values as floats, where they mark no path, and their linear gains. Nothing is checked."""
    values = host_array("gains", np.ma.getdata(stored))
    no_path = np.ma.getmask(stored)
    mark = options.no_path_value
    mark = number(mark) if isinstance(mark, str) else mark
    with np.errstate(all="ignore"):
        if mark is not None:  # float32 holds -999.9 as another number
            no_path = no_path | (
                values == (values.dtype.type if values.dtype.kind == "f" else float)(mark)
            )
        values = values.astype(NumpyArrays().float_type(values), copy=False)
        if options.nan_is_no_path or options.unit == "loss-db" or mark != mark:
            no_path = no_path | np.isnan(values)
        gains: NDArray[Any] = CONVERSIONS[options.unit](values)
        if options.reference_dbm is not None:
            gains = gains * 10 ** (-float(options.reference_dbm) / 10)
    return values, no_path, np.where(no_path, 0, gains) if no_path.any() else gains


def to_linear(stored: Stored, options: ReadOptions) -> NDArray[Any]:
    """Linear gains in the file's layout. Errors give the file's own place and value."""
    values, no_path, gains = converted(stored.values, options)
    unit, present = options.unit, np.isfinite(values) & ~no_path
    _check_caption(stored, options, values, present)
    bad = ~((gains >= 0) & (gains < np.inf))
    if bad.any():
        index = index_at(bad.shape, np.argmax(bad))
        value = float(values[tuple(index)])
        fault = f"{stored.place(index)} is {value:g}"
        if np.isnan(value):
            mend = f"if that means no path, use {REMEDY} (nan_is_no_path=True in Python)"
            raise Unclear(f"{fault}: {mend}", nan_is_no_path=True)
        if _look_like_coefficients(values[present], stored.caption):
            raise ValueError(f"{fault}: {_COEFFICIENTS}. If they are in dB, use --unit db")
        if value < 0 and unit in ("linear", "loss") and len(np.unique(values[bad])) > 1:
            raise Unclear(f"{fault}: these look like dB: use {REMEDY}", unit="db")
        mend = f"with --unit {unit} that is no finite, non-negative gain"
        raise Unclear(f"{fault}: {mend}; if it means not heard, use {REMEDY}", no_path_value=value)
    if is_float16(stored.values) and unit in ("linear", "loss") and gains.max(initial=0) < 1e-3:
        warnings.warn(
            f"{stored.name} is float16, which loses linear gains below -75 dB and linear losses "
            "above 48 dB; store it in float32, or in dB",
            stacklevel=2,
        )
    if doubt := _doubt(values, present, unit, stored.caption):
        warnings.warn(f"{stored.name} was read with --unit {unit}, but {doubt}", stacklevel=2)
    return gains


def likeliest_unit(values: NDArray[Any], caption: str) -> str:
    """A guess, for advice only."""
    values = values[np.isfinite(values) & (values != 0)]
    middle = float(np.median(values)) if values.size else 0.0
    in_db = (vocabulary.unit(caption) or "").startswith("db")
    if _look_like_coefficients(values, caption):
        return "linear"
    if middle < 0 or np.count_nonzero(values < 0) > values.size / 4:
        return "db"
    if middle < 30 or vocabulary.quantity(caption) == "SNR":
        return "db" if in_db else "linear"
    return "loss-db" if middle < 400 else "loss"


def _look_like_coefficients(values: NDArray[Any], caption: str) -> bool:
    """Gains in dB over the noise have both signs too, but spread far wider."""
    if values.size < 8 or vocabulary.unit(caption):
        return False
    return bool(abs(values).max() < _LARGEST_COEFFICIENT and 0.25 < (values < 0).mean() < 0.75)


def _check_caption(
    stored: Stored, options: ReadOptions, values: NDArray[Any], present: Any
) -> None:
    said, unit = vocabulary.unit(stored.caption) or "", options.unit
    if not present.any():
        return
    if said in ("w", "dbw") and options.reference_dbm is not None and stored.caption.lower() != "w":
        raise ValueError(f"{stored.caption!r} is in watts; --reference-dbm needs dBm or mW")
    loss = vocabulary.quantity(stored.caption) == "loss"
    if (said.startswith("db") and not unit.endswith("db")) or (loss and unit == "db"):
        likeliest = likeliest_unit(values[present], stored.caption)
        if likeliest != unit and likeliest.endswith("db"):
            raise Unclear(
                f"{stored.caption!r} and its values do not fit --unit {unit}; use {REMEDY}",
                unit=likeliest,
            )


def _doubt(values: NDArray[Any], present: NDArray[Any], unit: str, caption: str) -> str | None:
    """What contradicts the unit. The solver itself warns of gains above 1, knowing the noise."""
    nonzero = present & (values != 0)
    if not nonzero.any() or unit == "linear":
        return None
    low, high = (
        values.min(where=nonzero, initial=np.inf),
        values.max(where=nonzero, initial=-np.inf),
    )
    if low > -_LARGEST_COEFFICIENT and _look_like_coefficients(values[nonzero], caption):
        return _COEFFICIENTS
    if low > 0 and high < 1:
        return "every value is between 0 and 1, like gains for --unit linear"
    if unit == "loss-db" and high < 0:
        return "every value is negative, like gains for --unit db"
    if unit == "db" and low > 40:
        return "every value is above 40, like losses for --unit loss-db"
    return None
