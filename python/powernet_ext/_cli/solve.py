"""`powernet solve`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from .._files import solutions
from .._files.atomic import check_output
from .._files.gains import read_gain_file
from .._system import System
from . import options, summary
from .options import PAPER, per_user_values
from .terminal import say

_NUMBER_OR_FILE = "a number, or a file with one for each [cell, user]"


def solve(
    file: Annotated[Path, Argument(help="Gains in a .mat, .npy or .npz file.")],
    output: Annotated[
        Path | None, Option("--output", "-o", help="A .npz, .mat, .csv or .json file to write.")
    ] = None,
    var: options.Var = None,
    axes: options.Axes = None,
    unit: options.Unit = "linear",
    antennas: options.Antennas = PAPER.antennas,
    coherence_symbols: options.CoherenceSymbols = PAPER.coherence_symbols,
    noise_dbm: options.NoiseDbm = PAPER.noise_dbm,
    max_power_mw: Annotated[str, Option(help=f"The power limit: {_NUMBER_OR_FILE}.")] = str(
        PAPER.max_power_mw
    ),
    method: options.Method = "mm",
    pilot_mw: Annotated[str | None, Option(help=f"Hold the pilots at {_NUMBER_OR_FILE}.")] = None,
    init: Annotated[
        str | None, Option(help="full, random, or a .npz or .mat solution to start from.")
    ] = None,
    starts: options.Starts = 1,
    seed: options.Seed = 0,
    tol: Annotated[float | None, Option(help="Stop at this change of the objective.")] = None,
    max_iter: Annotated[int | None, Option(help="The most iterations for one start.")] = None,
    trace: Annotated[bool, Option("--trace", help="Keep each iteration's objective.")] = False,
    threads: options.Threads = None,
    device: Annotated[str, Option(help="cpu, cuda or cuda:N.")] = "cpu",
) -> None:
    """Choose the powers for the gains in a file."""
    inputs = [file]
    system = System(
        antennas=antennas,
        coherence_symbols=coherence_symbols,
        noise_dbm=noise_dbm,
        max_power_mw=per_user_values(max_power_mw, "max_power_mw", inputs),
    )
    keywords = {
        "method": method,
        "pilot_mw": per_user_values(pilot_mw, "pilot_mw", inputs),
        "init": _start(init, inputs),
        "starts": starts,
        "seed": seed,
        "tol": tol,
        "max_iter": max_iter,
        "trace": trace,
    }
    where = {"threads": threads, "device": device}
    if output is not None:
        check_output(output, solutions.SUFFIXES, inputs)
        if trace and output.suffix.lower() == ".csv":
            raise ValueError("a trace does not fit a CSV row; write .npz, .mat or .json")

    stored = read_gain_file(file, var, axes, unit)
    say("read", f"{stored.name} from {file}, shape {stored.shape}")
    say("axes", ", ".join(stored.axes) + (" (the default; see --axes)" if axes is None else ""))
    say("unit", unit + (" (the default; see --unit)" if unit == "linear" else ""))
    summary.describe_networks(stored.gains)
    solution, seconds = summary.timed_solve(stored.gains, system, **keywords, **where)
    full_se = summary.full_power_se(stored.gains, system, **where)
    summary.describe_solution(method, solution, full_se, seconds)
    if output is not None:
        solutions.write_solution(output, solution)
        say("wrote", str(output))


def _start(init: str | None, inputs: list[Path]) -> Any:
    if init is None or not Path(init).suffix:
        return init
    inputs.append(Path(init))
    return solutions.read_powers(Path(init))
