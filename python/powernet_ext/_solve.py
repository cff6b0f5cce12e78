"""Power control by iteration."""

from collections.abc import Callable
from typing import Any

import numpy as np

from . import _native, _scalars
from ._arrays import Array
from ._batch import Batch
from ._devices import ON_CPU
from ._findings import raise_or_warn, warn_of_doubts
from ._flat import FlatGains, Seats
from ._pilots import seated
from ._solution import Solution
from ._system import System, system_or_default

# Values of the native enumerations.
_METHODS = {"mm": 0, "wmmse": 1}
_OBJECTIVES = {"sum": 0, "max_product": 1, "max_min": 2}
_NAMED_STARTS = {"full": 1, "random": 2}
_OWN_START, _GIVEN_START, _WARM_START = 0, 3, 4
_START_NAMES = ("init pilot_mw", "init data_mw")

Init = str | tuple[Array, Array] | Solution | None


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
    max_iter: int | None = None,
    trace: bool = False,
    threads: int | None = None,
    device: Any = None,
    _progress: Callable[[int], None] | None = None,
) -> Solution:
    """Choose pilot and data powers that maximise each network's objective.

    The sum SE reaches a local optimum, and the fair objectives the global one. A user with no gain
    to its own base station is inactive: it gets zero power, disturbs nobody, and is left out of the
    objective.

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
            fair objective when it is this near the optimum. Zero runs exactly `max_iter`
            iterations. The default depends on the method and the objective.
        max_iter: The most iterations for one start. So does this default.
        trace: Keep the objective after every iteration.
        threads: CPU threads; by default, the cores this process may use.
        device: `"cpu"`, `"cuda"` or `"cuda:N"`; by default, where `gains` is.
    """
    system = system_or_default(system)
    if isinstance(gains, FlatGains):
        keywords = dict(locals())
        return _solve_flat(keywords.pop("gains"), keywords.pop("system"), **keywords)
    start_kind, start_mw = _start(init)
    settings = (
        _scalars.choice("method", method, _METHODS),
        _scalars.choice("objective", objective, _OBJECTIVES),
        start_kind,
        _scalars.whole("starts", starts, 1),
        _scalars.whole("seed", seed, 0, _scalars.LARGEST_SEED),
        -1.0 if tol is None else _tolerance(tol),
        -1 if max_iter is None else _scalars.whole("max_iter", max_iter),
    )
    plain = type(gains) is np.ndarray and gains.ndim == 3 and type(system.max_power_mw) is float
    if plain and trace is False and pilots is pilot_mw is device is None:
        # The general path takes longer than solving one small network does.
        shortcut = (
            _native.solve_plain_float32 if gains.itemsize == 4 else _native.solve_plain_float64
        )
        execution = (*ON_CPU, _scalars.thread_count(threads), _progress)
        answer = shortcut(gains, (*start_mw, weights), system._native_fields, settings, execution)
        if answer is not None and answer[0][0] is None:  # the general path words any fault
            warn_of_doubts(answer[0], system, stacklevel=3)
            return Solution(*answer[1:])

    batch = Batch(gains, device)
    pilot_field, system = seated(batch, pilots, system)
    problem = (
        *batch.head(),
        batch.per_user("max_power_mw", system.max_power_mw),
        batch.per_user("pilot_mw", pilot_mw),
        *map(batch.per_user, _START_NAMES, start_mw),
        batch.per_user("weights", weights),
        pilot_field,
    )
    execution = batch.execution(threads, _progress)

    arrays, dtype = batch.arrays, batch.dtype
    results = [arrays.empty(batch.user_shape, dtype) for _ in range(3)]
    results += [arrays.empty(batch.leading, kind) for kind in (dtype, "int32", "bool")]
    if _scalars.flag("trace", trace):
        results.append(arrays.empty((*batch.leading, _native.max_iter(settings)), dtype))
    memory = (*map(arrays.memory, results), None)

    run = _native.solve_float32 if dtype == "float32" else _native.solve_float64
    outcome = run(problem, system._native_fields, settings, memory, execution)
    raise_or_warn(outcome, batch, system, _START_NAMES)
    return Solution(*map(arrays.result, results))


def _solve_flat(
    flat: FlatGains, system: System, pilots: Array, init: Init, **keywords: Any
) -> Solution:
    seats = Seats(flat, system, pilots)
    kind, start_mw = _start(init)
    if kind in (_GIVEN_START, _WARM_START):
        most = system.max_power_mw if kind == _GIVEN_START else None
        pilot_mw, data_mw = map(seats.spread, _START_NAMES, start_mw, (most, most))
        init = (
            (pilot_mw, data_mw)
            if kind == _GIVEN_START
            else Solution(pilot_mw, data_mw, *[None] * 4)
        )
    keywords["weights"] = seats.spread("weights", keywords["weights"])
    keywords["pilot_mw"] = seats.spread("pilot_mw", keywords["pilot_mw"], system.max_power_mw)
    return seats.solution(solve(seats.gains, seats.system, init=init, **keywords))


def _tolerance(tol: Any) -> float:
    value = _scalars.real("tol", tol)
    if value < 0:
        raise ValueError(f"tol must not be negative, got {tol}")
    return value


def _start(init: Init) -> tuple[int, tuple[Array, Array]]:
    if init is None:
        return _OWN_START, (None, None)
    if isinstance(init, Solution):
        return _WARM_START, (init.pilot_mw, init.data_mw)
    if isinstance(init, str):
        return _scalars.choice("init", init, _NAMED_STARTS), (None, None)
    if isinstance(init, tuple | list) and len(init) == 2 and all(x is not None for x in init):
        return _GIVEN_START, (init[0], init[1])
    raise TypeError(
        "init must be 'full', 'random', a (pilot_mw, data_mw) pair or an earlier Solution, got "
        f"{type(init).__name__}"
    )
