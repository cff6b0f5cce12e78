"""Weights of any scale, brought into the range of the gains' float type."""

import math
from typing import Any

import numpy as np

from .batch import Batch

_WIDEST_EXPONENT = 60
# float32 must hold a weight that is 1e-7 of its own network's largest.
_LEAST_LARGEST = 1e7 * float(np.finfo(np.float32).tiny)


def in_range(batch: Batch, weights: Any) -> tuple[Any, float]:
    """`weights` divided by a power of two, and that power. Bad values are left for the kernels."""
    if (wide := _wider_than_gains(batch, weights)) is None:
        return weights, 1.0
    batch.about_to_wait()
    arrays, weights = batch.arrays, wide
    lightest, heaviest = float(weights.min()), float(weights.max())
    if not (lightest >= 0 and 0 < heaviest < math.inf):
        return weights, 1.0
    exponent = math.frexp(heaviest)[1] - 1
    scale = math.ldexp(1, exponent) if abs(exponent) > _WIDEST_EXPONENT else 1.0
    if lightest / scale < _LEAST_LARGEST and weights.ndim > len(batch.user_axes):
        largest = arrays.library.amax(weights, batch.user_axes)
        if bool(((largest > 0) & (largest / scale < _LEAST_LARGEST)).any()):
            raise ValueError(
                "weights differ between networks by more than float32 can hold; divide each "
                "network's by its largest, or use float64 gains"
            )
    return (weights if scale == 1 else weights / scale), scale


def or_nan(batch: Batch, weights: Any) -> Any:
    """Without looking at them from the host: NaN for a network whose weights are too small."""
    if (wide := _wider_than_gains(batch, weights)) is None:
        return weights
    library = batch.arrays.library
    largest = (
        library.amax(wide, batch.user_axes[-wide.ndim :], keepdims=True) if wide.ndim else wide
    )
    return library.where((largest > 0) & (largest < _LEAST_LARGEST), math.nan, wide)


def _wider_than_gains(batch: Batch, weights: Any) -> Any:
    """As float64, or None if they need no care."""
    if batch.dtype == "float64" or getattr(weights, "itemsize", 8) <= 4:
        return None
    weights = batch.arrays.adopt("weights", weights)
    if batch.arrays.float_type(weights) == "float32" or not math.prod(weights.shape):
        return None
    return batch.arrays.typed(weights, "float64")
