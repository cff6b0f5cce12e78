"""Spectral efficiency at given powers."""

import warnings
from typing import Any

from . import _native
from ._arrays import Array, is_tensor
from ._batch import Batch
from ._findings import Findings, doubts, raise_any_fault
from ._flat import FlatGains, Seats
from ._inputs import unlabelled
from ._pilots import seated
from ._system import System, system_or_default

_POWER_NAMES = ("pilot_mw", "data_mw")


def spectral_efficiency(
    gains: Array,
    pilot_mw: float | Array,
    data_mw: float | Array,
    system: System | None = None,
    *,
    pilots: Array | None = None,
    threads: int | None = None,
    device: Any = None,
) -> Array:
    """Each user's uplink spectral efficiency in b/s/Hz, `[..., cell, user]`.

    This is the use-and-then-forget bound for maximum-ratio combining of MMSE channel estimates in
    uncorrelated Rayleigh fading. Inactive users count as silent whatever power they are given.

    The result is differentiable by any torch argument, in backward and forward mode. Under
    `torch.func`, `torch.compile` and `torch.jit.trace` values cannot be read, so there a network
    with a bad value gets NaN in place of an error.

    Args:
        gains: Linear large-scale gains, `[..., bs, cell, user]`, or `FlatGains`.
        pilot_mw: Pilot powers, broadcast to `[..., cell, user]`.
        data_mw: Data powers, likewise.
        system: The radio system; the paper's by default. Its power limit plays no part.
        pilots: Each user's pilot index, as in `solve`.
        threads: CPU threads; by default, the cores this process may use.
        device: `"cpu"`, `"cuda"` or `"cuda:N"`; by default, where `gains` is.
    """
    system = system_or_default(system)
    if pilot_mw is None or data_mw is None:
        raise TypeError("pilot_mw and data_mw must be numbers or arrays, got None")
    per_user = {"pilot_mw": pilot_mw, "data_mw": data_mw, "pilots": pilots}
    gains, system, (pilot_mw, data_mw, pilots) = unlabelled(gains, system, **per_user)
    seats = Seats(gains, system, pilots, None, threads) if isinstance(gains, FlatGains) else None
    tensors: list[Any] = [x for x in (gains, pilot_mw, data_mw, pilots) if is_tensor(x)]
    if tensors:
        from . import _autograd

    if not tensors or _autograd.can_be_read(tensors):
        if seats is None:
            se, findings = evaluate(
                Batch(gains, device), pilot_mw, data_mw, system, pilots, threads
            )
        else:
            powers_mw = seats.spread("pilot_mw", pilot_mw), seats.spread("data_mw", data_mw)
            se, findings = evaluate(Batch(seats.gains, device), *powers_mw, system, None, threads)
            se = seats.collect(se)
        for message in doubts(findings, gains, system):
            warnings.warn(message, stacklevel=2)
        if not tensors or not _autograd.is_differentiated(tensors):
            return se
    if seats is None:
        return _autograd.recorded(gains, pilot_mw, data_mw, system, pilots)
    return _autograd.recorded_flat(seats, pilot_mw, data_mw, system)


def evaluate(
    batch: Batch,
    pilot_mw: float | Array,
    data_mw: float | Array,
    system: System,
    pilots: Array | None = None,
    threads: int | None = None,
) -> tuple[Array, Findings]:
    """The kernels' SE, in the caller's kind of array. Bad values raise."""
    arrays = batch.arrays
    powers = map(batch.per_user, _POWER_NAMES, (pilot_mw, data_mw))
    pilot_field, system = seated(batch, pilots, system)
    problem = (*batch.head(), None, None, *powers, None, pilot_field)
    se = arrays.empty(batch.user_shape, batch.dtype)
    run = _native.evaluate_float32 if batch.dtype == "float32" else _native.evaluate_float64
    outcome = run(
        problem, system._native_fields, (arrays.memory(se),), batch.execution(threads, None)
    )
    findings = raise_any_fault(outcome, batch, _POWER_NAMES)
    return arrays.result(se), findings
