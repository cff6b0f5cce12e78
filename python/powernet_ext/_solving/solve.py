"""Power control by iteration."""

from typing import Any, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import scalars
from .._arrays.devices import on_device_of
from .._arrays.types import Array, OwnKind
from .._cell_free import CellFree
from .._flat import FlatGains
from .._interference import Interference
from .._output.progress import Progress
from .._output.warn import warn
from .._solution import FlatSolution, Solution
from .._system import System
from . import weights as weighting
from .cellular_problem import CellularProblem
from .doubts import shortcomings
from .fields import FIELDS
from .kinds import kind_of
from .problem import Problem
from .settings import Init, Settings, checked, settings_of, start_of
from .usual_call import solution_if_usual


class _Keywords(TypedDict, total=False):
    method: str
    objective: str
    weights: Array | None
    min_se: Array | None
    max_se: Array | None
    infeasible: str
    pilots: Array | None
    pilot_mw: Array | None
    init: Init
    starts: int
    seed: int
    tol: float | None
    rtol: float | None
    max_iter: int | None
    trace: bool
    check: bool
    threads: int | None
    device: object
    progress: Progress


@overload
def solve(
    gains: FlatGains, system: System | None = None, **keywords: Unpack[_Keywords]
) -> FlatSolution: ...
@overload
def solve(
    gains: Interference, system: None = None, **keywords: Unpack[_Keywords]
) -> Solution[Any]: ...
@overload
def solve(
    gains: CellFree, system: System | None = None, **keywords: Unpack[_Keywords]
) -> Solution[Any]: ...
@overload
def solve(
    gains: OwnKind, system: System | None = None, **keywords: Unpack[_Keywords]
) -> Solution[OwnKind]: ...
@overload
def solve(
    gains: ArrayLike, system: System | None = None, **keywords: Unpack[_Keywords]
) -> Solution[NDArray[Any]]: ...
def solve(
    gains: Array | FlatGains | Interference | CellFree,
    system: System | None = None,
    *,
    method: str = "mm",
    objective: str = "sum",
    weights: Array | None = None,
    min_se: Array | None = None,
    max_se: Array | None = None,
    infeasible: str = "nearest",
    pilots: Array | None = None,
    pilot_mw: Array | None = None,
    init: Init = None,
    starts: int = 1,
    seed: int = 0,
    tol: float | None = None,
    rtol: float | None = None,
    max_iter: int | None = None,
    trace: bool = False,
    check: bool = True,
    threads: int | None = None,
    device: object = None,
    progress: Progress = False,
) -> Solution[Any]:
    """Choose pilot and data powers that optimise each network's objective.

    The sum SE and energy efficiency reach a local optimum. For the others, `gap` is a proven bound
    on the distance to the global one, unless pilots are controlled under zero-forcing. For a
    `CellFree` only max-min is proven, and on the uplink only with `pilot_mw`. A user with no gain
    to its own base station is inactive: it gets zero power, disturbs nobody, and is left out of the
    objective.

    Args:
        gains: Linear large-scale gains, `[..., bs, cell, user]`, or `FlatGains`. For an
            `Interference`, per-user values are `[..., user]`, and there is no system and no pilot.
            For a `CellFree` they are `[..., user]` too, and it holds its own pilots.
        system: The radio system; the paper's by default.
        method: `"mm"`, or `"wmmse"` for the paper's Algorithm 1, iterate for iterate.
        objective: `"sum"` of SE, `"proportional_fair"` for the mean of ln SE, `"max_product"` for
            the mean of ln SINR, `"max_min"` for the least ln SINR, `"min_power"` for the least mW
            that meets `min_se`, or `"energy_efficiency"` for the sum SE over the watts drawn. Only
            the first takes wmmse.
        weights: Each user's weight in the sum or the mean, broadcast to `[..., cell, user]`.
        min_se: Each user's least SE in b/s/Hz, broadcast likewise, for `"sum"`, `"min_power"` or
            `"energy_efficiency"`. Zero is no target.
        max_se: The most of each user's SE that `"sum"` counts, likewise. Infinity is no cap. The
            solution's `se` stays what the link gives.
        infeasible: A network that cannot meet all its targets gets `feasible=False`, and the
            `"nearest"` powers. With `"drop"` it gives up as few as it readily can, and is solved
            for the rest.
        pilots: Each user's pilot index from 0, broadcast likewise and distinct inside a cell. By
            default user k of every cell sends pilot k.
        pilot_mw: Hold the pilot powers here, `[..., cell, user]`, and optimise data powers only.
        init: `"full"`, `"random"`, a `(pilot_mw, data_mw)` pair to use exactly as given, or an
            earlier solution as a warm start, whose users are matched by label where the gains
            have labels. By default, the method's own start.
        starts: Keep the best of this many starts. The first is `init` and the rest are random.
        seed: Random starts depend on it and on the user's place in its network alone.
        tol: Stop a network when its objective changes by at most this much, in b/s/Hz, or for a
            fair objective when it is proven this near the optimum, in nats, or for least power in
            mW. Zero, without `rtol`, runs exactly `max_iter` iterations.
        rtol: The same as a fraction of the objective, but not for the fair ones. Giving `tol` or
            `rtol` turns off the default stop, and with both, either stops.
        max_iter: The most iterations for one start. Unless it is given, networks that run out of
            iterations cause a warning.
        trace: Keep the objective after every iteration.
        check: False gives no error or warning about values: a network with bad ones gets NaN and
            `converged=False`. With arrays on a GPU, the call then never waits for it.
        threads: CPU threads; by default, the cores this process may use.
        device: `"cpu"`, `"cuda"` or `"cuda:N"`; by default, where `gains` is.
        progress: True shows a bar on a terminal. A function is called now and then with the number
            of finished networks, and stops the solve by raising.
    """
    kind = CellularProblem if type(gains) is np.ndarray else kind_of(gains)
    start = "automatic"
    given: dict[str, Any] = {}
    if init is not None:
        init = kind.warm_start(gains, init) if isinstance(init, Solution) else init
        start, given = start_of(init)
    settings = settings_of(
        method, objective, start, starts, seed, tol, rtol, max_iter, check, infeasible
    )
    if pilot_mw is not None:
        given["pilot_mw"] = pilot_mw
    if weights is not None:
        given["weights"] = weights
    if min_se is not None:
        given["min_se"] = min_se
    if max_se is not None:
        given["max_se"] = max_se
    if pilots is not None:
        given["pilots"] = pilots
    if (
        type(gains) is np.ndarray
        and not given
        and trace is progress is False
        and device is max_iter is None  # a run that `max_iter` cuts short would be solved twice
        and (threads is None or (type(threads) is int and threads == 1))
        and (solution := solution_if_usual(gains, system, settings)) is not None
    ):
        return solution
    problem = kind(gains, system, given, init, threads)
    with on_device_of(problem.source):
        problem.load(device, check)
        return solved(problem, settings, trace, threads, progress)


def solved(
    problem: Problem, settings: Settings, trace: bool, threads: int | None, progress: Progress
) -> Solution[Any]:
    """For a problem that has been loaded."""
    core, plain, check = settings
    if problem.given or trace is not False:
        results = _run_with_extras(problem, settings, trace, threads, progress)
    else:
        results = problem.run(core, threads, progress)
    report = results.pop("report", None)
    # Warm starts skip the level check: the cold solve before them ran it.
    messages = problem.doubts(report, plain["init"] != "warm") if check else []
    if report:
        messages += shortcomings(
            report, settings, problem.networks, problem.dtype, "min_se" in problem.given
        )
    for message in messages:
        warn(message)
    return problem.solution(results, plain)


def _run_with_extras(
    problem: Problem, settings: Settings, trace: bool, threads: int | None, progress: Progress
) -> dict[str, Any]:
    """With the caller's per-user values, and a trace if one is wanted."""
    (core, plain, check), scale = settings, 1.0
    for name, values in problem.given.items():
        if name == "weights":
            values, scale = weighting.in_range(problem, values, check)
        if name != "pilots":
            problem.inputs[name] = problem.lay_out(name, values, FIELDS[name].keyword)
    rescaled = scale != 1 and not core.logarithmic
    if rescaled and plain["tol"]:
        scaled: Any = plain | {"tol": min(plain["tol"] / scale, 1e300)}
        core = checked(**scaled).core

    length = None
    if trace is not False and scalars.flag("trace", trace):
        has_targets = "min_se" in problem.given
        length = settings.iteration_limit(has_targets)
        may_wait = check or problem.arrays.cuda_index is None
        by_default = plain["max_iter"] is None and plain["tol"] != 0
        if (core.logarithmic or has_targets) and by_default and may_wait:
            # That limit is a hundred times what most runs take, so see how long they are.
            iterations = problem.run(core, threads, progress)["iterations"]
            length = max(1, int(iterations.max()) if problem.networks else 0)
    results = problem.run(core, threads, progress, length)
    if rescaled:
        for name in results.keys() & {"objective", "trace"}:
            with np.errstate(over="ignore"):
                results[name][...] = problem.arrays.typed(results[name], "float64") * scale
    return results
