"""Spectral efficiency at given powers."""

from typing import Any, TypedDict, Unpack, overload

from numpy.typing import ArrayLike, NDArray

from .._arrays import scalars
from .._arrays.devices import device_with_kernels, on_device_of
from .._arrays.host import is_tensor
from .._arrays.types import Array, OwnKind
from .._cell_free import CellFree
from .._flat import FlatGains
from .._interference import Interference
from .._output.warn import warn
from .._system import System
from .kinds import kind_of
from .settings import as_start


class _Keywords(TypedDict, total=False):
    pilots: Array | None
    check: bool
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
    gains: CellFree,
    pilot_mw: Array,
    data_mw: Array,
    system: System | None = None,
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
    gains: Array | FlatGains | Interference | CellFree,
    pilot_mw: Array | None,
    data_mw: Array,
    system: System | None = None,
    *,
    pilots: Array | None = None,
    check: bool = True,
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
            `Interference`, `pilot_mw` is None, and `data_mw` and the result are `[..., user]`. So
            are they for a `CellFree`, but for the downlink's `data_mw`, which is `[..., user, ap]`
            and is ignored where an AP does not serve.
        pilot_mw: Pilot powers, broadcast to `[..., cell, user]`.
        data_mw: Data powers, likewise.
        system: The radio system; the paper's by default. Its limits play no part, but powers
            that pass a BS's or another budget give a warning.
        pilots: Each user's pilot index, as in `solve`.
        check: False gives no error or warning about values, and NaN for a network with a bad one.
            With arrays on a GPU, the call then never waits, and a CUDA graph can capture it.
        threads: CPU threads; by default, the cores this process may use.
        device: `"cpu"`, `"cuda"` or `"cuda:N"`; by default, where `gains` is.
    """
    if data_mw is None or (pilot_mw is None and not isinstance(gains, Interference)):
        raise TypeError("pilot_mw and data_mw must be numbers or arrays, got None")
    given = as_start(pilot_mw, data_mw)
    if pilots is not None:
        given["pilots"] = pilots
    problem = kind_of(gains)(gains, system, given, None, threads)
    check = check is True or scalars.flag("check", check)
    tensors = [x for x in problem.tensor_candidates() if is_tensor(x)]
    in_torch = False
    if tensors:
        from . import autograd

        if not autograd.can_be_read(tensors):
            return problem.recorded_se()
        asked, device = device, device_with_kernels(problem.source, device)
        in_torch = autograd.is_differentiated(tensors) or device is not asked
        if in_torch and not check:
            return problem.recorded_se()
    with on_device_of(problem.source):
        problem.load(device, check)
        se, report = problem.evaluate(check, threads)
        for message in problem.doubts(report, False) + problem.overspent(se) if check else ():
            warn(message)
        return problem.recorded_se() if in_torch else problem.for_caller(se)
