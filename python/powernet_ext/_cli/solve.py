"""`powernet solve`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument, Option

from .._files import solutions
from .._files.atomic import check_output
from .._models import load_model
from .._scalars import thread_count
from .._solve import solve as solve_gains
from . import options, summary
from .flag_groups import GainFlags, SystemFlags
from .options import per_user_values
from .terminal import say

_NUMBER_OR_FILE = "a number, or a file with one for each [cell, user]"


def solve(
    file: Annotated[Path, Argument(help="Gains in a .mat, .npy or .npz file.")],
    layout: GainFlags,
    system: SystemFlags,
    output: Annotated[
        Path | None, Option("--output", "-o", help="A .npz, .mat, .csv or .json file to write.")
    ] = None,
    model: Annotated[str | None, Option(help="Use this learned model, not a solver.")] = None,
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
    radio = system.with_limits(per_user_values(system.max_power_mw, "max_power_mw", inputs))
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
    where: dict[str, Any] = {"threads": threads, "device": device}
    if output is not None:
        check_output(output, solutions.SUFFIXES, inputs)
        if trace and output.suffix.lower() == ".csv":
            raise ValueError("a trace does not fit a CSV row; write .npz, .mat or .json")

    run = (
        partial(solve_gains, **keywords, **where)
        if model is None
        else _predictor(model, keywords, **where)
    )
    stored = layout.read(file)
    say("read", f"{stored.name} from {file}, shape {stored.shape}")
    say(
        "axes",
        ", ".join(stored.axes) + (" (the default; see --axes)" if layout.axes is None else ""),
    )
    say("unit", layout.unit + (" (the default; see --unit)" if layout.unit == "linear" else ""))
    summary.describe_networks(stored.gains)
    solution, seconds = summary.timed(run, stored.gains, radio)
    full_se = summary.full_power_se(stored.gains, radio, **where)
    summary.describe_solution(model or method, solution, full_se, seconds)
    if output is not None:
        solutions.write_solution(output, solution)
        say("wrote", str(output))


def _predictor(name: str, keywords: dict[str, Any], threads: Any, device: Any) -> Any:
    defaults = solve_gains.__kwdefaults__ or {}
    for keyword, value in keywords.items():
        if not np.array_equal(value, defaults[keyword]):
            raise ValueError(f"--{keyword.replace('_', '-')} is for the solvers, not for --model")
    model = load_model(name)
    import torch

    if threads is not None:
        torch.set_num_threads(thread_count(threads))
    if device != "cpu" and not torch.cuda.is_available():
        raise ValueError(f"--device {device} needs a GPU and a CUDA build of torch")
    return model.to(device).predict


def _start(init: str | None, inputs: list[Path]) -> Any:
    if init is None or not Path(init).suffix:
        return init
    inputs.append(Path(init))
    return solutions.read_powers(Path(init))
