"""Weights of any scale, brought into the range of the gains' float type."""

import math
from typing import Any

import numpy as np

from .problem import Problem

_WIDEST_EXPONENT = 60
# float32 must hold a weight that is 1e-7 of its own network's largest.
_LEAST_LARGEST = 1e7 * float(np.finfo(np.float32).tiny)


def in_range(problem: Problem, weights: Any, check: bool) -> tuple[Any, float]:
    """`weights` divided by a power of two, and that power. Bad values are left for the kernels.

    Without `check` the host reads nothing, and a network whose weights are too small gets NaN.
    """
    arrays, user_axes = problem.arrays, problem.user_axes
    if problem.dtype == "float64" or getattr(weights, "itemsize", 8) <= 4:
        return weights, 1.0
    weights = arrays.adopt("weights", weights)
    if arrays.float_type(weights) == "float32" or not math.prod(weights.shape):
        return weights, 1.0
    weights, library = arrays.typed(weights, "float64"), arrays.library
    finite = library.where(weights < math.inf, weights, 0.0)  # an inactive user's may be 1 / 0
    largest = finite
    if weights.ndim:
        largest = library.amax(finite, user_axes[-weights.ndim :], keepdims=True)
    if not check:
        return library.where((largest > 0) & (largest < _LEAST_LARGEST), math.nan, weights), 1.0
    problem.about_to_wait()
    if not (heaviest := float(largest.max())) > 0:
        return weights, 1.0
    exponent = math.frexp(heaviest)[1] - 1
    scale = math.ldexp(1, exponent) if abs(exponent) > _WIDEST_EXPONENT else 1.0
    if weights.ndim > len(user_axes) and bool(
        ((largest > 0) & (largest / scale < _LEAST_LARGEST)).any()
    ):
        raise ValueError(
            "weights differ between networks by more than float32 can hold; divide each "
            "network's by its largest, or use float64 gains"
        )
    return (weights if scale == 1 else weights / scale), scale
