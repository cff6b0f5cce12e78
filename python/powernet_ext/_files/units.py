"""The units that gains are stored in."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import NumpyArrays, host_array, index_at, is_float16
from .variable import Variable

CONVERSIONS: dict[str, Callable[[Any], Any]] = {
    "linear": lambda values: values,
    "db": lambda values: 10 ** (values / 10),
    "loss": lambda values: 1 / values,
    "loss-db": lambda values: 10 ** (values / -10),
}


def to_linear(
    stored: NDArray[Any], unit: str, variable: Variable, nan_is_no_path: bool
) -> NDArray[Any]:
    """Linear gains. Errors give the place and the value as the file has them."""
    values = host_array(variable.name, np.ma.getdata(stored))
    values = values.astype(NumpyArrays().float_type(values), copy=False)
    no_path = np.ma.getmask(stored)
    if nan_is_no_path or unit == "loss-db":
        no_path = no_path | np.isnan(values)
    with np.errstate(all="ignore"):
        gains: NDArray[Any] = CONVERSIONS[unit](values)
    if no_path.any():
        gains = np.where(no_path, 0, gains)
    bad = ~((gains >= 0) & (gains < np.inf))
    if bad.any():
        index = index_at(bad.shape, np.argmax(bad))
        value = values[tuple(index)]
        if np.isnan(value):
            mend = "if that means no path, use --nan-is-no-path (nan_is_no_path=True in Python)"
        elif value < 0 and unit in ("linear", "loss") and not (values > 0).any():
            mend = "no value is positive, so these look like dB: use --unit db"
        else:
            mend = f"with --unit {unit} that is no finite, non-negative gain"
        raise ValueError(f"{variable.place(index)} is {value:g}: {mend}")
    if is_float16(stored) and unit in ("linear", "loss") and gains.max(initial=0) < 1e-3:
        warnings.warn(
            f"{variable.name} is float16, which loses linear gains below -75 dB and linear losses "
            "above 48 dB; store it in float32, or in dB",
            stacklevel=2,
        )
    if doubt := _doubt(values, np.isfinite(values) & ~no_path, unit):
        warnings.warn(f"{variable.name} was read with --unit {unit}, but {doubt}", stacklevel=2)
    return gains


def _doubt(values: NDArray[Any], present: NDArray[Any], unit: str) -> str | None:
    """What contradicts the unit. The solver itself warns of gains above 1, knowing the noise."""
    nonzero = present & (values != 0)
    if not nonzero.any() or unit == "linear":
        return None
    low, high = (
        values.min(where=nonzero, initial=np.inf),
        values.max(where=nonzero, initial=-np.inf),
    )
    if low > 0 and high < 1:
        return "every value is between 0 and 1, like gains for --unit linear"
    if unit == "loss-db" and high < 0:
        return "every value is negative, like gains for --unit db"
    if unit == "db" and low > 40:
        return "every value is above 40, like losses for --unit loss-db"
    if unit != "loss" and (high < -30 or low > 30) and (present & ~nonzero).any():
        return "some values are 0, which in dB is a gain of 1; mark no path as empty or infinite"
    return None
