"""The units that gains are stored in."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import NumpyArrays
from .._scalars import choice

_CONVERSIONS: dict[str, Callable[[Any], Any]] = {
    "linear": lambda values: values,
    "db": lambda values: 10 ** (values / 10),
    "loss": lambda values: 1 / values,
    "loss-db": lambda values: 10 ** (values / -10),
}


def to_linear(values: NDArray[Any], unit: str, name: str) -> NDArray[Any]:
    """Linear gains. Errors give the index and the value as the file has them."""
    convert = choice("unit", unit, _CONVERSIONS)
    values = values.astype(NumpyArrays().float_type(values), copy=False)
    with np.errstate(all="ignore"):
        gains: NDArray[Any] = convert(values)
    bad = ~((gains >= 0) & (gains < np.inf))
    if bad.any():
        index = [int(i) for i in np.unravel_index(np.argmax(bad), bad.shape)]
        value = values[tuple(index)]
        if np.isnan(value):
            mend = "gains must be numbers"
        elif value < 0 and unit in ("linear", "loss") and not (values > 0).any():
            mend = "no value is positive, so these look like dB: use --unit db"
        else:
            mend = f"with --unit {unit} that is no finite, non-negative gain"
        raise ValueError(f"{name}{index} is {value:g}: {mend}")
    return gains
