"""Power control by iteration."""

import warnings
from typing import Any, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import scalars
from .._arrays.types import Array, OwnKind
from .._flat import FlatGains
from .._interference import Interference
from .._output.progress import Progress
from .._solution import FlatSolution, Solution, solution_of
from .._system import System, system_or_default
from . import levels
from .batch import Batch
from .doubts import doubts, shortcomings
from .inputs import SPELLED, unlabelled
from .matrix import MatrixBatch, refuse_for_matrix
from .pilots import seated
from .seats import Seats, in_order_of
from .settings import Init, OpenLoop, Settings, checked, settings_of, start_of
from .weights import in_range, or_nan

_COLD = start_of(None)


class _Keywords(TypedDict, total=False):
    method: str
    objective: str
    weights: Array | None
    min_se: Array | None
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
    gains: OwnKind, system: System | None = None, **keywords: Unpack[_Keywords]
) -> Solution[OwnKind]: ...
@overload
def solve(
    gains: ArrayLike, system: System | None = None, **keywords: Unpack[_Keywords]
) -> Solution[NDArray[Any]]: ...
def solve(
    gains: Array | FlatGains | Interference,
    system: System | None = None,
    *,
    method: str = "mm",
    objective: str = "sum",
    weights: Array | None = None,
    min_se: Array | None = None,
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
    on the distance to the global one, unless pilots are controlled under zero-forcing. A user with
    no gain to its own base station is inactive: it gets zero power, disturbs nobody, and is left
    out of the objective.

    Args:
        gains: Linear large-scale gains, `[..., bs, cell, user]`, or `FlatGains`. For an
            `Interference`, per-user values are `[..., user]`, and there is no system and no pilot.
        system: The radio system; the paper's by default.
        method: `"mm"`, or `"wmmse"` for the paper's Algorithm 1, iterate for iterate.
        objective: `"sum"` of SE, `"max_product"` for the mean of ln SINR, `"max_min"` for the
            least ln SINR, `"min_power"` for the least mW that meets `min_se`, or
            `"energy_efficiency"` for the sum SE over the watts drawn. Only the first takes wmmse.
        weights: Each user's weight in the sum or the mean, broadcast to `[..., cell, user]`.
        min_se: Each user's least SE in b/s/Hz, broadcast likewise, for `"sum"` or `"min_power"`.
            Zero is no target. A network that cannot meet them gets `feasible=False` and the powers
            that come nearest.
        pilots: Each user's pilot index from 0, broadcast likewise and distinct inside a cell. By
            default user k of every cell sends pilot k.
        pilot_mw: Hold the pilot powers here, `[..., cell, user]`, and optimise data powers only.
        init: `"full"`, `"random"`, a `(pilot_mw, data_mw)` pair to use exactly as given, or an
            earlier solution as a warm start. By default, the method's own start.
        starts: Keep the best of this many starts. The first is `init` and the rest are random.
        seed: Random starts depend on it and on the user's place in its network alone.
        tol: Stop a network when its objective changes by at most this much, in b/s/Hz, or for a
            fair objective when it is proven this near the optimum, in nats, or for least power in
            mW. Zero, without `rtol`, runs exactly `max_iter` iterations.
        rtol: The same as a share of the objective, but not for the fair ones. Giving `tol` or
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
    flat = gains if isinstance(gains, FlatGains) else None
    if flat is not None and isinstance(init, FlatSolution):
        init = in_order_of(flat, init)
    # What the usual call has no need of is skipped: each step is a few percent of a small solve.
    start, start_pilot_mw, start_data_mw = _COLD if init is None else start_of(init)
    settings = settings_of(method, objective, start, starts, seed, tol, rtol, max_iter, check)
    given: dict[str, Any] = {}
    if pilot_mw is not None:
        given["pilot_mw"] = pilot_mw
    if start_data_mw is not None:
        given["start_pilot_mw"], given["start_data_mw"] = start_pilot_mw, start_data_mw
    if weights is not None:
        given["weights"] = weights
    if min_se is not None:
        given["min_se"] = min_se
    if pilots is not None:
        given["pilots"] = pilots
    if isinstance(gains, Interference):
        refuse_for_matrix(system=system, pilots=pilots, pilot_mw=pilot_mw)
        return _solve_matrix(gains, given, settings, trace, threads, device, progress)
    if start_pilot_mw is None and start_data_mw is not None:
        raise ValueError("init has no pilot_mw, which only an Interference goes without")
    system = system if type(system) is System else system_or_default(system)
    bare = not (given or system._typed_limits_mw) and trace is False and type(gains) is np.ndarray
    if not bare:
        gains, system = unlabelled(gains, system, given)

    seats = None if flat is None else Seats(flat, system, given.pop("pilots", None), init, threads)
    if seats is not None:
        bounded = ("pilot_mw", *SPELLED) if start == "given" else ("pilot_mw",)
        for name, values in given.items():
            most_mw = system.max_power_mw if name in bounded else None
            if name == "start_data_mw" and most_mw is not None and system.bs_power_mw:
                most_mw = system.bs_power_mw
            given[name] = seats.spread(SPELLED.get(name, name), values, most_mw, check)
    batch = Batch(gains if seats is None else seats.gains, device)
    if bare:
        results = batch.run(given, system, settings.core, threads, progress)
    else:
        used = system if seats is None else seats.system
        results = _run(batch, given, used, settings, trace, threads, progress)

    report = results.pop("report", None)
    doubtful = check and (report or gains is not batch.gains)
    messages = doubts(report, gains, system) if doubtful else []
    # Slot after slot, the first and cold solve has looked at the levels.
    if check and not messages and start != "warm":
        messages = levels.doubts(batch.gains, system)
    messages += shortcomings(report, batch, settings, "min_se" in given) if report else ()
    for message in messages:
        warnings.warn(message, stacklevel=4 if isinstance(start, OpenLoop) else 2)
    solution = solution_of(batch.arrays.results(results), system, settings.plain)
    return solution if seats is None else seats.solution(solution)


def _solve_matrix(
    problem: Interference,
    given: dict[str, Any],
    settings: Settings,
    trace: bool,
    threads: int | None,
    device: object,
    progress: Progress,
) -> Solution[Any]:
    if given.pop("start_pilot_mw", None) is not None:
        raise ValueError("init has pilot powers, which an Interference lacks; give (None, data_mw)")
    batch = MatrixBatch(problem, device)
    results = _run(batch, given, system_or_default(None), settings, trace, threads, progress)
    report = results.pop("report", None)
    for message in shortcomings(report, batch, settings, "min_se" in given) if report else ():
        warnings.warn(message, stacklevel=3)
    solution = solution_of(batch.arrays.results(results), None, settings.plain)
    vars(solution)["pilot_mw"] = None
    solution.metadata["system"] = {"link": "interference", "prelog": problem.prelog}
    return solution


def _run(
    batch: Batch,
    given: dict[str, Any],
    system: System,
    settings: Settings,
    trace: bool,
    threads: int | None,
    progress: Progress,
) -> dict[str, Any]:
    inputs, scale, core = {}, 1.0, settings.core
    if limits_mw := system._typed_limits_mw:
        inputs["max_power_mw"] = batch.per_user("max_power_mw", limits_mw[batch.dtype])
    for name, values in given.items():
        if name == "pilots":
            inputs[name], system = seated(batch, values, system, core.check)
            continue
        if name == "weights":
            values, scale = in_range(batch, values) if core.check else (or_nan(batch, values), 1.0)
        inputs[name] = (
            values if type(values) is float else batch.per_user(SPELLED.get(name, name), values)
        )
    rescaled = scale != 1 and not core.logarithmic
    if rescaled and settings.plain["tol"]:
        scaled: Any = settings.plain | {"tol": min(settings.plain["tol"] / scale, 1e300)}
        core = checked(**scaled).core

    length = None
    if trace is not False and scalars.flag("trace", trace):
        length = settings.iteration_limit("min_se" in given)
        may_wait = core.check or batch.arrays.cuda_index is None
        by_default = settings.plain["max_iter"] is None and settings.plain["tol"] != 0
        if (core.logarithmic or "min_se" in given) and by_default and may_wait:
            # That limit is a hundred times what most runs take, so see how long they are.
            iterations = batch.run(inputs, system, core, threads, progress)["iterations"]
            length = max(1, int(iterations.max()) if batch.networks else 0)
    results = batch.run(inputs, system, core, threads, progress, length)
    if rescaled:
        for name in results.keys() & {"objective", "trace"}:
            with np.errstate(over="ignore"):
                values = results[name]
                values[...] = batch.arrays.typed(values, "float64") * scale
    return results
