"""Spectral efficiency at given powers."""

import warnings
from typing import Any, TypedDict, Unpack, overload

from numpy.typing import ArrayLike, NDArray

from .. import _native
from .._arrays.host import is_tensor
from .._arrays.types import Array, OwnKind
from .._flat import FlatGains
from .._interference import Interference
from .._system import System, system_or_default
from .batch import Batch
from .doubts import doubts
from .inputs import unlabelled
from .matrix import MatrixBatch, refuse_for_matrix
from .pilots import seated
from .seats import Seats


class _Keywords(TypedDict, total=False):
    pilots: Array | None
    threads: int | None
    device: object


@overload
def spectral_efficiency(
    gains: Interference,
    pilot_mw: None,
    data_mw: Array,
    system: None = None,
    **keywords: Unpack[_Keywords],
) -> Any: ...
@overload
def spectral_efficiency(
    gains: OwnKind,
    pilot_mw: Array,
    data_mw: Array,
    system: System | None = None,
    **keywords: Unpack[_Keywords],
) -> OwnKind: ...
@overload
def spectral_efficiency(
    gains: ArrayLike | FlatGains,
    pilot_mw: OwnKind,
    data_mw: Array,
    system: System | None = None,
    **keywords: Unpack[_Keywords],
) -> OwnKind | NDArray[Any]: ...
@overload
def spectral_efficiency(
    gains: ArrayLike | FlatGains,
    pilot_mw: Array,
    data_mw: OwnKind,
    system: System | None = None,
    **keywords: Unpack[_Keywords],
) -> OwnKind | NDArray[Any]: ...
@overload
def spectral_efficiency(
    gains: ArrayLike | FlatGains,
    pilot_mw: ArrayLike,
    data_mw: ArrayLike,
    system: System | None = None,
    **keywords: Unpack[_Keywords],
) -> NDArray[Any]: ...
def spectral_efficiency(
    gains: Array | FlatGains | Interference,
    pilot_mw: Array | None,
    data_mw: Array,
    system: System | None = None,
    *,
    pilots: Array | None = None,
    threads: int | None = None,
    device: object = None,
) -> Any:
    """Each user's spectral efficiency in b/s/Hz, `[..., cell, user]`.

    This is the use-and-then-forget bound for the system's combining of MMSE channel estimates in
    uncorrelated Rayleigh fading. Inactive users count as silent whatever power they are given.

    The result is differentiable by any torch argument, in backward and forward mode. Under
    `torch.func`, `torch.compile` and `torch.jit.trace` values cannot be read, so there a network
    with a bad value gets NaN in place of an error.

    Args:
        gains: Linear large-scale gains, `[..., bs, cell, user]`, or `FlatGains`. For an
            `Interference`, `pilot_mw` is None, and `data_mw` and the result are `[..., user]`.
        pilot_mw: Pilot powers, broadcast to `[..., cell, user]`.
        data_mw: Data powers, likewise.
        system: The radio system; the paper's by default. Its limits play no part.
        pilots: Each user's pilot index, as in `solve`.
        threads: CPU threads; by default, the cores this process may use.
        device: `"cpu"`, `"cuda"` or `"cuda:N"`; by default, where `gains` is.
    """
    if isinstance(gains, Interference):
        refuse_for_matrix(system=system, pilots=pilots, pilot_mw=pilot_mw)
        return _of_matrix(gains, data_mw, threads, device)
    if pilot_mw is None or data_mw is None:
        raise TypeError("pilot_mw and data_mw must be numbers or arrays, got None")
    given = {"pilot_mw": pilot_mw, "data_mw": data_mw, "pilots": pilots}
    gains, system = unlabelled(gains, system_or_default(system), given)
    powers_mw, pilots = (given["pilot_mw"], given["data_mw"]), given["pilots"]
    seats = Seats(gains, system, pilots, None, threads) if isinstance(gains, FlatGains) else None
    tensors: list[Any] = [x for x in (gains, *powers_mw, pilots) if is_tensor(x)]
    if tensors:
        from . import autograd

    if not tensors or autograd.can_be_read(tensors):
        if seats is None:
            se, report = evaluate(Batch(gains, device), *powers_mw, system, pilots, threads)
        else:
            q, p = map(seats.spread, given, powers_mw)
            se, report = evaluate(Batch(seats.gains, device), q, p, system, None, threads)
            se = seats.collect(se)
        for message in doubts(report, gains, system):
            warnings.warn(message, stacklevel=2)
        if not tensors or not autograd.is_differentiated(tensors):
            return se
    if seats is None:
        return autograd.recorded(gains, *powers_mw, system, pilots)
    return autograd.recorded_flat(seats, *powers_mw, system)


def _of_matrix(problem: Interference, data_mw: Any, threads: int | None, device: object) -> Any:
    if data_mw is None:
        raise TypeError("data_mw must be a number or an array, got None")
    tensors = [
        x for x in (problem.signal, problem.coupling, problem.noise, data_mw) if is_tensor(x)
    ]
    if tensors:
        from . import autograd

    if not tensors or autograd.can_be_read(tensors):
        batch = MatrixBatch(problem, device)
        inputs = {"start_data_mw": batch.per_user("data_mw", data_mw)}
        se = batch.arrays.results(batch.run(inputs, system_or_default(None), None, threads))["se"]
        if not tensors or not autograd.is_differentiated(tensors):
            return se
    return autograd.recorded_matrix(problem, data_mw)


def evaluate(
    batch: Batch,
    pilot_mw: Any,
    data_mw: Any,
    system: System,
    pilots: Any = None,
    threads: int | None = None,
) -> tuple[Any, _native.Report | None]:
    """The kernels' SE, in the caller's kind of array. Bad values raise."""
    inputs = {
        f"start_{name}": values if type(values) is float else batch.per_user(name, values)
        for name, values in (("pilot_mw", pilot_mw), ("data_mw", data_mw))
    }
    if pilots is not None:
        inputs["pilots"], system = seated(batch, pilots, system)
    results = batch.run(inputs, system, None, threads)
    report = results.pop("report", None)
    return batch.arrays.results(results)["se"], report
