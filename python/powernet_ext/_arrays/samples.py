"""The terms of each user's SINR, from samples of channels and filters, in bounded memory."""

import math
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from .host import host_array, index_at, is_cupy, is_tensor, library_of, typed
from .labelled import has_labels

_PIECE = 2**18  # complex numbers that are worked on at once


class _Moments(NamedTuple):
    """Sums over samples, in float64. e[k, j] is filter k's output for user j's channel."""

    own: Any  # of e[k, k], `[..., user]`
    squares: Any  # of |e[k, j]|^2, `[..., user, user]`
    norms: Any  # of each filter's squared norm, `[..., user]`


def sampled_terms(channels: Any, filters: Any, link: str, noise_mw: float) -> list[Any]:
    """Signal, coupling and noise, for samples `[..., sample, user, antenna]`."""
    channels, filters = _adopted("channels", channels), _adopted("filters", filters)
    shape, library = tuple(channels.shape), library_of(channels)
    if len(shape) < 3 or 0 in shape[-3:]:
        raise ValueError(f"channels must have shape [..., sample, user, antenna], got {shape}")
    if tuple(filters.shape) != shape:
        raise ValueError(
            f"filters must have the channels' shape {shape}, got {tuple(filters.shape)}"
        )
    if library_of(filters) is not library:
        raise TypeError("channels and filters must be arrays of the same library")
    _native.check_interference_size(shape[-2], 0)

    with np.errstate(invalid="ignore", over="ignore"):
        own, squares, norms = (x / shape[-3] for x in _moments(channels, filters))
    if not bool(library.isfinite(squares).all()):
        _refuse_first_bad(channels=channels, filters=filters)
    signal, users = _squared(own), library.ones_like(norms).cumsum(-1)
    # Rounding may take a variance of zero below it.
    coupling = (squares - signal[..., None] * (users[..., None] == users[..., None, :])).clip(min=0)
    if link == "uplink":
        terms = [signal, coupling, noise_mw * norms]
    else:
        norms = norms + (norms == 0)
        coupling = (coupling / norms[..., None]).swapaxes(-1, -2)
        terms = [signal / norms, coupling, noise_mw * library.ones_like(norms)]
    narrow = channels.real.itemsize <= 4 and "int" not in str(channels.dtype)
    return [typed(x, "float32") for x in terms] if narrow else terms


def _adopted(name: str, samples: Any) -> Any:
    if has_labels(samples):
        raise TypeError(f"{name} has labels, which nothing would align; pass .to_numpy()")
    if is_tensor(samples) or is_cupy(samples):
        return samples
    if np.iscomplexobj(samples) and not np.ma.is_masked(samples):
        return np.asarray(samples)
    return host_array(name, samples.real if np.ma.is_masked(samples) else samples)


def _moments(channels: Any, filters: Any) -> _Moments:
    """A piece that is too large is halved along its first axis that can be."""
    *leading, users, antennas = channels.shape
    axis = next((axis for axis, size in enumerate(leading) if size > 1), None)
    if axis is None or math.prod(leading) * users * max(users, antennas) <= _PIECE:
        channels, filters = typed(channels, "complex128"), typed(filters, "complex128")
        effective = filters.conj() @ channels.swapaxes(-1, -2)
        return _Moments(
            effective.diagonal(0, -2, -1).sum(-2),
            _squared(effective).sum(-3),
            _squared(filters).sum((-3, -1)),
        )
    before, half = (slice(None),) * axis, leading[axis] // 2
    parts = [
        _moments(channels[*before, x], filters[*before, x])
        for x in (slice(half), slice(half, None))
    ]
    if axis == len(leading) - 1:
        return _Moments(*(one + other for one, other in zip(*parts, strict=True)))
    return _Moments(*(library_of(channels).concatenate(x, axis) for x in zip(*parts, strict=True)))


def _refuse_first_bad(**arrays: Any) -> None:
    for name, samples in arrays.items():
        for leading in np.ndindex(*samples.shape[:-2]):
            bad = host_array(name, ~library_of(samples).isfinite(samples[leading]))
            if bad.any():
                index = [*leading, *index_at(bad.shape, bad.argmax())]
                raise ValueError(f"{name}{index} is not finite")
    raise ValueError("the products of channels and filters overflow; scale the filters down")


def _squared(values: Any) -> Any:
    return values.real**2 + values.imag**2
