"""Power control by iteration."""

import math
import warnings
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np

from . import _levels, _native, _scalars, _weights
from ._arrays import Array
from ._batch import Batch
from ._devices import ON_CPU
from ._findings import Findings, doubts, raise_any_fault, unconverged_message
from ._flat import FlatGains, Seats, in_order_of
from ._inputs import unlabelled
from ._pilots import seated
from ._settings import Init, Settings, start_of
from ._solution import PER_USER_FIELDS, FlatSolution, Solution, metadata_of
from ._system import System, system_or_default

_START_NAMES = ("init pilot_mw", "init data_mw")
_ORDER = [field.name for field in fields(Solution) if field.name != "metadata"]  # the binding's too
_PER_NETWORK = {
    "sum_se": None,
    "iterations": "int32",
    "converged": "bool",
    "objective": None,
    "gap": None,
    "feasible": "bool",
}


def solve(
    gains: Array,
    system: System | None = None,
    *,
    method: str = "mm",
    objective: str = "sum",
    weights: float | Array | None = None,
    pilots: Array | None = None,
    pilot_mw: float | Array | None = None,
    init: Init = None,
    starts: int = 1,
    seed: int = 0,
    tol: float | None = None,
    rtol: float | None = None,
    max_iter: int | None = None,
    trace: bool = False,
    threads: int | None = None,
    device: Any = None,
    _progress: Callable[[int], None] | None = None,
) -> Solution:
    """Choose pilot and data powers that maximise each network's objective.

    The sum SE reaches a local optimum. For the fair objectives, `gap` is a proven bound on the
    distance to the global one. A user with no gain to its own base station is inactive: it gets
    zero power, disturbs nobody, and is left out of the objective.

    Args:
        gains: Linear large-scale gains, `[..., bs, cell, user]`, or `FlatGains`.
        system: The radio system; the paper's by default.
        method: `"mm"`, or `"wmmse"` for the paper's Algorithm 1, iterate for iterate.
        objective: `"sum"` of SE, `"max_product"` for the mean of ln SINR, or `"max_min"` for the
            least ln SINR. The last two need `"mm"`.
        weights: Each user's weight in the sum or the mean, broadcast to `[..., cell, user]`.
        pilots: Each user's pilot index from 0, broadcast likewise and distinct inside a cell. By
            default user k of every cell sends pilot k.
        pilot_mw: Hold the pilot powers here, `[..., cell, user]`, and optimise data powers only.
        init: `"full"`, `"random"`, a `(pilot_mw, data_mw)` pair to use exactly as given, or an
            earlier solution as a warm start. By default, the method's own start.
        starts: Keep the best of this many starts. The first is `init` and the rest are random.
        seed: Random starts depend on it and on the user's place in its network alone.
        tol: Stop a network when its objective changes by at most this much, in b/s/Hz, or for a
            fair objective when it is proven this near the optimum, in nats. Zero, without `rtol`,
            runs exactly `max_iter` iterations.
        rtol: Stop the sum SE when it changes by at most this share. Giving `tol` or `rtol` turns
            off the default stop, and with both, either stops.
        max_iter: The most iterations for one start. Unless it is given, networks that run out of
            iterations cause a warning.
        trace: Keep the objective after every iteration.
        threads: CPU threads; by default, the cores this process may use.
        device: `"cpu"`, `"cuda"` or `"cuda:N"`; by default, where `gains` is.
    """
    system = system_or_default(system)
    start, start_mw = start_of(init)
    settings = Settings(method, objective, start, starts, seed, tol, rtol, max_iter)
    solved, seats, tensor = None, None, gains
    if trace is False and pilots is pilot_mw is device is None:
        solved = _solve_plain(gains, system, settings, (*start_mw, weights), threads, _progress)
    if solved is None:
        given = {"weights": weights, "pilots": pilots, "pilot_mw": pilot_mw}
        given |= zip(_START_NAMES, start_mw, strict=True)
        gains, system, (weights, pilots, pilot_mw, *both) = unlabelled(gains, system, **given)
        start_mw = both[0], both[1]
    used = system
    if isinstance(gains, FlatGains):
        if isinstance(init, FlatSolution):
            init = in_order_of(gains, init)
            start_mw = init.pilot_mw, init.data_mw
        seats = Seats(gains, system, pilots, init, threads)
        limit_mw = system.max_power_mw
        most_mw = limit_mw if start == "given" else None
        start_mw = (
            seats.spread(_START_NAMES[0], start_mw[0], most_mw),
            seats.spread(_START_NAMES[1], start_mw[1], most_mw),
        )
        weights, pilots = seats.spread("weights", weights), None
        pilot_mw, used = seats.spread("pilot_mw", pilot_mw, limit_mw), seats.system
    if solved is None:
        batch = Batch(gains if seats is None else seats.gains, device)
        execution = batch.execution(threads, _progress)
        per_user = (pilot_mw, start_mw, weights, pilots)
        solved = _solve_batch(batch, used, settings, *per_user, trace, execution)
        tensor = batch.gains

    findings, results = solved
    messages = doubts(findings, gains, system)
    if not messages and start != "warm":  # slot after slot, the first solve has looked
        messages = _levels.doubts(tensor, system)
    if findings.unconverged and max_iter is None:
        sum_se = results[3]
        networks, single = math.prod(sum_se.shape), sum_se.itemsize == 4
        messages.append(unconverged_message(findings.unconverged, networks, single, settings))
    for message in messages:
        warnings.warn(message, stacklevel=2)
    solution = Solution(*(*results, metadata_of(system, vars(settings))))
    return solution if seats is None else seats.solution(solution)


def _solve_plain(
    gains: Array,
    system: System,
    settings: Settings,
    per_user: tuple[Array, ...],
    threads: int | None,
    progress: Callable[[int], None] | None,
) -> tuple[Findings, Any] | None:
    """A shortcut, or None: the general path takes longer than solving one small network does."""
    if type(gains) is not np.ndarray or gains.ndim != 3 or type(system.max_power_mw) is not float:
        return None
    run = _native.solve_plain_float32 if gains.itemsize == 4 else _native.solve_plain_float64
    execution = (*ON_CPU, _scalars.thread_count(threads), progress)
    answer = run(gains, per_user, system._native_fields, settings.native(), execution)
    if answer is None or answer[0][0] is not None:  # the general path words any fault
        return None
    return Findings._make(answer[0]), answer[1:]


def _solve_batch(
    batch: Batch,
    system: System,
    settings: Settings,
    pilot_mw: Array,
    start_mw: tuple[Array, Array],
    weights: Array,
    pilots: Array,
    trace: bool,
    execution: tuple[Any, ...],
) -> tuple[Findings, Any]:
    """The findings, and the arrays of a `Solution` in its order."""
    pilot_field, system = seated(batch, pilots, system)
    weights, weight_scale = _weights.in_range(batch, weights)
    fair = settings.objective != "sum"
    value_scale = 1.0 if fair else weight_scale
    problem = (
        *batch.head(),
        batch.per_user("max_power_mw", system.max_power_mw),
        batch.per_user("pilot_mw", pilot_mw),
        *map(batch.per_user, _START_NAMES, start_mw),
        batch.per_user("weights", weights),
        pilot_field,
    )
    arrays, dtype = batch.arrays, batch.dtype
    results = {name: arrays.empty(batch.user_shape, dtype) for name in PER_USER_FIELDS}
    results |= {n: arrays.empty(batch.leading, kind or dtype) for n, kind in _PER_NETWORK.items()}
    kernel = _native.solve_float32 if dtype == "float32" else _native.solve_float64

    def run(trace_length: int = -1) -> Findings:
        memory = [arrays.memory(results[name]) if name in results else None for name in _ORDER]
        native = system._native_fields, settings.native(value_scale), (*memory, trace_length)
        return raise_any_fault(kernel(problem, *native, execution), batch, _START_NAMES)

    if _scalars.flag("trace", trace):
        length = settings.iteration_limit()
        if fair and settings.max_iter is None and settings.tol != 0:
            run()  # that limit is a hundred times what most runs take, so see how long they are
            length = max(1, int(results["iterations"].max()) if batch.networks else 0)
        results["trace"] = arrays.empty((*batch.leading, length), dtype)
        findings = run(length)
    else:
        findings = run()
    if value_scale != 1:
        for name in results.keys() & {"objective", "trace"}:
            with np.errstate(over="ignore"):
                results[name][...] = arrays.typed(results[name], "float64") * value_scale
    return findings, [arrays.result(results[name]) if name in results else None for name in _ORDER]
