"""Open-loop power control, the baseline that networks use today."""

from typing import Any, NotRequired, TypedDict, Unpack, overload

from numpy.typing import ArrayLike, NDArray

from .._arrays import scalars
from .._arrays.devices import on_device_of
from .._arrays.types import Array, OwnKind
from .._flat import FlatGains
from .._output.progress import Progress
from .._output.warn import warn
from .._solution import FlatSolution, Solution
from .._system import System
from .kinds import cellular_problem
from .levels import is_physical
from .settings import checked
from .solve import solved


class _Keywords(TypedDict):
    p0_dbm: Array
    alpha: NotRequired[float]
    pilots: NotRequired[Array | None]
    resource_blocks: NotRequired[Array]


@overload
def open_loop_power(
    gains: FlatGains, system: System | None = None, **keywords: Unpack[_Keywords]
) -> FlatSolution: ...
@overload
def open_loop_power(
    gains: OwnKind, system: System | None = None, **keywords: Unpack[_Keywords]
) -> Solution[OwnKind]: ...
@overload
def open_loop_power(
    gains: ArrayLike, system: System | None = None, **keywords: Unpack[_Keywords]
) -> Solution[NDArray[Any]]: ...
def open_loop_power(
    gains: Array | FlatGains,
    system: System | None = None,
    *,
    p0_dbm: Array,
    alpha: float = 1.0,
    pilots: Array | None = None,
    resource_blocks: Array = 1,
) -> Solution[Any]:
    """The 3GPP standards' fractional power control, as in TS 38.213 with 15 kHz subcarriers.

    Both powers are min(limit, p0 * resource_blocks * gain^-alpha). `iterations` is zero and
    `converged` is true, since nothing iterates.

    Args:
        gains: True path gains, `[..., bs, cell, user]`, or `FlatGains`.
        system: The radio system; the paper's by default.
        p0_dbm: With `alpha=1`, the power that a user is received at in one resource block. It may
            be given for each user, `[..., cell, user]`.
        alpha: The fraction of the path loss in dB that is made up for, from 0 to 1.
        pilots: Each user's pilot index, as in `solve`.
        resource_blocks: How many a user sends on, likewise. With 1, `p0_dbm` is for the whole band.
    """
    return by_open_loop(
        gains, system, p0_dbm=p0_dbm, alpha=alpha, resource_blocks=resource_blocks, pilots=pilots
    )


def by_open_loop(
    gains: Any,
    system: System | None,
    *,
    alpha: float,
    check: bool = True,
    threads: int | None = None,
    device: object = None,
    progress: Progress = False,
    **per_user: Any,
) -> Solution[Any]:
    """`per_user` has `p0_dbm` and `resource_blocks`, and may have `pilots` and `pilot_mw`."""
    given = {name: values for name, values in per_user.items() if values is not None}
    recorded: dict[str, Any] = {}
    for name in ("p0_dbm", "resource_blocks"):
        if isinstance(values := per_user[name], list | tuple) or getattr(values, "ndim", 0) > 0:
            recorded[name] = "one for each user"
        else:
            given[name] = recorded[name] = scalars.real(name, values)
    settings = checked(
        init="open_loop", tol=0, max_iter=0, check=check, alpha=scalars.real("alpha", alpha)
    )
    problem = cellular_problem(gains, system, "open_loop_power", given, threads)
    if not is_physical(problem.system.noise_dbm):
        warn(
            "open-loop control needs true path gains, but noise_dbm says that these are divided by "
            "the noise; p0_dbm then does not mean what the standards do"
        )
    with on_device_of(problem.source):
        problem.load(device, check)
        solution = solved(problem, settings, False, threads, progress)
        solution.converged[...] = solution.feasible
    if recorded["resource_blocks"] == 1:  # as in C and C++, where it is then absent
        del recorded["resource_blocks"]
    solution.metadata["settings"] |= recorded
    return solution
