"""Spectral efficiency at given powers."""

from typing import Any

from . import _native
from ._arrays import Array
from ._batch import Batch
from ._findings import raise_or_warn
from ._flat import FlatGains, Seats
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
    The result is differentiable by any torch argument that requires a gradient.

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
    if isinstance(gains, FlatGains):
        seats = Seats(gains, system, pilots)
        pilot_mw, data_mw = map(seats.spread, _POWER_NAMES, (pilot_mw, data_mw))
        return seats.collect(
            spectral_efficiency(
                seats.gains, pilot_mw, data_mw, seats.system, threads=threads, device=device
            )
        )
    batch = Batch(gains, device)
    if pilot_mw is None or data_mw is None:
        raise TypeError("pilot_mw and data_mw must be numbers or arrays, got None")
    powers = map(batch.per_user, _POWER_NAMES, (pilot_mw, data_mw))
    pilot_field, system = seated(batch, pilots, system)
    problem = (*batch.head(), None, None, *powers, None, pilot_field)
    execution = batch.execution(threads, None)
    se = batch.arrays.empty(batch.user_shape, batch.dtype)
    run = _native.evaluate_float32 if batch.dtype == "float32" else _native.evaluate_float64
    outcome = run(problem, system._native_fields, (batch.arrays.memory(se),), execution)
    raise_or_warn(outcome, batch, system, _POWER_NAMES)
    se = batch.arrays.result(se)
    inputs = (gains, pilot_mw, data_mw)
    if any(getattr(value, "requires_grad", False) for value in inputs):
        from ._torch_efficiency import with_gradient

        return with_gradient(se, *inputs, system, batch.inputs.get("pilots"))
    return se
