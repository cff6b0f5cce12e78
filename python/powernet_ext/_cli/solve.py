"""`powernet solve`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument, Context, Option

from .. import _native
from .._arrays.scalars import thread_count
from .._files import solutions
from .._files.gains import GainFile
from .._files.options import split_variable
from .._files.side import SideFiles
from .._flat import FlatGains
from .._output.solution_files import check_solution_output
from .._reports.comparison import full_power_se
from .._solution import FlatSolution
from .._solving.assign import assign_pilots
from .._solving.kinds import active_users, cellular_kind
from .._solving.open_loop import by_open_loop
from .._solving.pilots import pilot_length, reuse_pilots
from .._solving.solve import solve as solve_gains
from .._system import System
from . import options, overruled, summary, without_cells
from .flag_groups import GainFlags, OpenLoopFlags, SystemFlags, number_or
from .terminal import say

_AUTO = without_cells.AUTO
_NUMBER_OR_FILE = "a number, or a file with one for each user"


def solve(
    context: Context,
    file: Annotated[Path, Argument(help="Gains: MATLAB, HDF5, NumPy, Excel, text or a data set.")],
    layout: GainFlags,
    system: SystemFlags,
    open_loop: OpenLoopFlags,
    output: Annotated[
        Path | None, Option("--output", "-o", help="A .npz, .mat, .csv or .json file to write.")
    ] = None,
    model: Annotated[str | None, Option(help="Use this learned model, not a solver.")] = None,
    method: options.Method = "mm",
    objective: Annotated[
        str, Option(help=f"One of {', '.join(_native.CHOICES['objective'])}.")
    ] = "sum",
    weights: Annotated[
        str | None, Option(help="FILE or FILE:VAR, as for the next, with each weight.")
    ] = None,
    min_se: Annotated[
        str | None, Option(help="The least SE in b/s/Hz: one number, or a file with one a user.")
    ] = None,
    max_se: Annotated[str | None, Option(help="The most SE that the sum counts, likewise.")] = None,
    infeasible: Annotated[
        str, Option(help="Where not all targets can be met: come nearest, or drop some.")
    ] = "nearest",
    pilots: Annotated[
        str | None, Option(help="A file with each user's pilot, or auto to assign them.")
    ] = None,
    reuse: Annotated[int | None, Option(help="A pilot reuse factor for cells on a grid.")] = None,
    serving_bs: Annotated[
        str | None, Option(help="A file with each user's BS. [default: its strongest]")
    ] = None,
    index_base: Annotated[
        int | None, Option(min=0, max=1, help="Pilots and stations count from it. [default: 0]")
    ] = None,
    cell_free: Annotated[
        bool, Option("--cell-free", help="All stations of a flat matrix work together.")
    ] = False,
    decoding: Annotated[
        str,
        Option(help="How a cell-free uplink adds its APs: equal, or lsfd for the best weights."),
    ] = "equal",
    serves: Annotated[
        str | None,
        Option(help="Who serves whom without cells: a file of 0 and 1, or auto. [default: all]"),
    ] = None,
    pilot_mw: Annotated[str | None, Option(help=f"Hold the pilots at {_NUMBER_OR_FILE}.")] = None,
    init: Annotated[
        str | None, Option(help="full, random, or a solution file to start from.")
    ] = None,
    starts: options.Starts = 1,
    seed: options.Seed = 0,
    tol: Annotated[
        float | None, Option(help="Stop at this change of the sum SE, or at this proven gap.")
    ] = None,
    rtol: Annotated[float | None, Option(help="The same as a fraction of the objective.")] = None,
    max_iter: Annotated[int | None, Option(help="The most iterations for one start.")] = None,
    trace: Annotated[bool, Option("--trace", help="Keep each iteration's objective.")] = False,
    check: Annotated[
        bool, Option(help="Refuse what the solver finds bad in a network, or else give it NaN.")
    ] = True,
    threads: options.Threads = None,
    device: Annotated[str, Option(help="cpu, cuda or cuda:N.")] = "cpu",
) -> None:
    """Choose the powers for the gains in a file."""
    if output is not None:
        named: list[Any] = [
            file,
            weights,
            min_se,
            max_se,
            pilots,
            pilot_mw,
            serving_bs,
            init,
            serves,
        ]
        named += (system.max_power_mw, open_loop.p0_dbm, open_loop.resource_blocks)
        inputs = [split_variable(str(name))[0] for name in named if name]
        if file.is_dir():
            inputs += file.iterdir()
        check_solution_output(output, trace, inputs)
    system = overruled.with_data_sets_system(context, system, file)
    limit_mw = number_or(system.max_power_mw, lambda _: options.PAPER.max_power_mw)
    stored = _read(file, layout, system.with_limits(limit_mw))
    gains: Any = stored.gains
    flat = isinstance(stored.gains, FlatGains)
    side = SideFiles(gains, stored.labels, replace(layout.options(), index_base=index_base))
    if serving_bs is not None:
        gains = side.served_by(serving_bs)
    if reuse is not None and (flat or pilots is not None):
        raise ValueError("--reuse needs gains with a cell axis, and cannot be used with --pilots")
    if cell_free and (not flat or stored.is_of_pairs):
        raise ValueError("--cell-free needs a flat matrix, as with --axes user,bs")
    in_full = without_cells.check_flags(
        context, cell_free, stored.is_of_pairs, system.link, decoding
    )

    limit_mw = number_or(system.max_power_mw, partial(side.power_mw, name="max_power_mw"))
    radio = system.with_limits(limit_mw)
    if pilots == _AUTO and not cell_free:
        fewest = cellular_kind(gains, "--pilots auto").fewest_pilots(gains)
        radio = replace(radio, pilot_symbols=radio.pilot_symbols or fewest)
    keywords = {
        "method": method,
        "objective": objective,
        "weights": number_or(weights, side.weights),
        "min_se": number_or(min_se, partial(side.se, name="min_se")),
        "max_se": number_or(max_se, partial(side.se, name="max_se")),
        "infeasible": infeasible,
        "pilots": pilots
        if cell_free and pilots == _AUTO
        else _pilots(pilots, reuse, gains, radio, side, threads),
        "pilot_mw": number_or(pilot_mw, partial(side.power_mw, name="pilot_mw")),
        "init": _start(init, side.shape, flat),
        "starts": starts,
        "seed": seed,
        "tol": tol,
        "rtol": rtol,
        "max_iter": max_iter,
        "trace": trace,
        "check": check,
    }
    start = open_loop.keywords(side.open_loop)
    used_system: System | None = radio
    if cell_free:
        gains = networks = without_cells.cell_free(
            gains, radio, keywords.pop("pilots"), serves, side, threads
        )
        if not in_full:
            gains, used_system = without_cells.with_equal_weights(networks, radio), None
    elif stored.is_of_pairs:
        gains, used_system = without_cells.pairs(gains, radio), None
    summary.describe_networks(gains)
    for note in side.notes:
        say("side file", note)
    where: dict[str, Any] = {"threads": threads, "device": device}
    run: Callable[..., Any] = partial(solve_gains, **keywords, **where)
    if start:
        kept = {name: keywords[name] for name in ("pilots", "pilot_mw", "check")}
        _refuse_keywords({x: keywords[x] for x in keywords.keys() - kept}, "--p0-dbm")
        if model is not None:
            raise ValueError("--model and --p0-dbm each choose the powers; give one")
        run = partial(by_open_loop, **start, **kept, **where)
    elif model is not None:
        _refuse_keywords(keywords, "--model")
        run = _predictor(model, **where)
    solution, seconds = summary.timed(run, gains, used_system)
    used = None
    if cell_free:
        without_cells.describe(networks, radio)
    elif used_system:
        used = _describe_pilots(solution, gains, radio, keywords["pilots"], pilots == _AUTO)
    if pilots == _AUTO:
        solution = replace(solution, pilot=networks.pilots if cell_free else used)
    if bad := np.count_nonzero(np.isnan(solution.sum_se)):
        say("bad input", f"{bad:,} of the networks, which have NaN; --check names the first")
    else:
        held_mw = keywords["pilot_mw"]
        full_se = full_power_se(gains, used_system, pilot_mw=held_mw, pilots=used, **where)
        summary.describe_sum("open-loop control" if start else model or method, solution, full_se)
        if min_se is not None:
            summary.describe_targets(solution, keywords["min_se"], active_users(gains))
        if objective in ("min_power", "energy_efficiency"):
            summary.describe_power(objective, solution, full_se)
        elif objective != "sum":
            summary.describe_fairness(objective, solution, full_se, keywords["weights"])
        elif weights is not None or max_se is not None:
            summary.describe_counted_sum(solution, full_se, keywords["weights"], keywords["max_se"])
    if model is None and not start:
        summary.describe_convergence(solution)
    summary.describe_time(solution, seconds)
    if output is not None:
        solution.save(output)
        say("wrote", str(output))


def _pilots(
    flag: str | None, reuse: int | None, gains: Any, system: System, side: SideFiles, threads: Any
) -> Any:
    if reuse is not None:
        return reuse_pilots(gains.shape[-2], gains.shape[-1], reuse)
    if flag == _AUTO:
        return assign_pilots(gains, system.pilot_symbols or 0, threads=threads)
    return number_or(flag, partial(side.pilots, pilot_symbols=system.pilot_symbols))


def _describe_pilots(solution: Any, gains: Any, system: System, pilots: Any, auto: bool) -> Any:
    """Gives those that were used."""
    if isinstance(solution, FlatSolution):
        symbols, auto, pilots = solution.pilot_symbols, auto or pilots is None, solution.pilot
    else:
        symbols = pilot_length(
            system, gains.shape[-1], None if pilots is None else np.asarray(pilots)
        )
    say("pilots", f"{symbols} symbols long{', assigned for low contamination' * auto}")
    return pilots


def _read(file: Path, layout: GainFlags, system: System) -> GainFile:
    stored = layout.read(file, system)
    say("read", f"{stored.name} from {file}, shape {stored.shape}")
    for note in stored.notes:
        say("", note)
    by_default = layout.axes is layout.link_columns is None and not file.is_dir()
    say("axes", ", ".join(stored.axes) + " (the default; see --axes)" * by_default)
    unit = layout.unit + " (the default; see --unit)" * (layout.unit == "linear")
    if layout.reference_dbm is not None:
        unit += f", as received from {layout.reference_dbm:g} dBm"
    say("unit", unit)
    return stored


def _refuse_keywords(keywords: dict[str, Any], flag: str) -> None:
    defaults = solve_gains.__kwdefaults__ or {}
    for keyword, value in keywords.items():
        if not np.array_equal(value, defaults[keyword]):
            raise ValueError(f"--{keyword.replace('_', '-')} is for the solvers, not for {flag}")


def _predictor(name: str, threads: Any, device: Any) -> Any:
    from ..nn._catalogue import load

    import torch  # isort: skip

    model = load(name)

    if threads is not None:
        torch.set_num_threads(thread_count(threads))
    if device != "cpu" and not torch.cuda.is_available():
        raise ValueError(f"--device {device} needs a GPU and a CUDA build of torch")
    return model.to(device).predict


def _start(init: str | None, shape: tuple[int, ...], flat: bool) -> Any:
    if init is None or not Path(init).suffix:
        return init
    return solutions.read_warm_start(Path(init), shape, flat)
