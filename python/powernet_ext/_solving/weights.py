"""Weights of any scale, brought into the range of the gains' float type."""

import math
from typing import Any

import numpy as np

from .batch import Batch

_WIDEST_EXPONENT = 60
_SMALLEST_FLOAT32 = float(np.finfo(np.float32).tiny)


def in_range(batch: Batch, weights: Any) -> tuple[Any, float]:
    """`weights` divided by a power of two, and that power. Bad values are left for the kernels."""
    if batch.dtype == "float64" or getattr(weights, "itemsize", 8) <= 4:
        return weights, 1.0
    arrays = batch.arrays
    weights = arrays.adopt("weights", weights)
    if arrays.float_type(weights) == "float32" or not math.prod(weights.shape):
        return weights, 1.0
    weights = arrays.typed(weights, "float64")
    lightest, heaviest = float(weights.min()), float(weights.max())
    if not (lightest >= 0 and 0 < heaviest < math.inf):
        return weights, 1.0
    exponent = math.frexp(heaviest)[1] - 1
    scale = math.ldexp(1, exponent) if abs(exponent) > _WIDEST_EXPONENT else 1.0
    # float32 must hold a weight that is 1e-7 of its own network's largest.
    least = 1e7 * _SMALLEST_FLOAT32
    if lightest / scale < least and weights.ndim > 2:
        largest = arrays.library.amax(weights, (-2, -1))
        if bool(((largest > 0) & (largest / scale < least)).any()):
            raise ValueError(
                "weights differ between networks by more than float32 can hold; divide each "
                "network's by its largest, or use float64 gains"
            )
    return (weights if scale == 1 else weights / scale), scale
