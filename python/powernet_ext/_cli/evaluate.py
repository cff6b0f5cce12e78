"""`powernet evaluate`."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument, Context, Option

from .._files.atomic import check_output
from .._files.options import split_variable
from .._models import load_model
from .._solve import solve
from .._system import System
from .._yardstick import algorithm_1
from . import options, overruled, summary
from .flag_groups import GainFlags, ScenarioFlags, SystemFlags
from .terminal import duration, progress_bar, say

_LABELS = {"full": "FP (full power)", "dpoo": "DPOO", "wmmse": "JPDPO (wmmse)", "mm": "mm"}
_FAMILIES = {"PowerNet": "PowerNet", "FDNN": "FDNN", "GraphNet": "graph"}


def evaluate(
    context: Context,
    scenario: ScenarioFlags,
    system: SystemFlags,
    file: GainFlags,
    methods: Annotated[
        list[str] | None,
        Argument(help="Model names or files, and any of full, dpoo, wmmse and mm."),
    ] = None,
    data: Annotated[
        Path | None, Option(help="A file of gains or a data set's folder. [default: fresh samples]")
    ] = None,
    networks: Annotated[int, Option(min=1, help="Networks to sample.")] = 2000,
    seed: options.Seed = 1,
    output: Annotated[Path, Option("--output", "-o", help="The CDF plot to write.")] = Path(
        "powernet-evaluate.png"
    ),
) -> None:
    """Compare models and solvers with 400 iterations of Algorithm 1."""
    from .. import _plots

    check_output(output, _plots.SUFFIXES, [split_variable(str(data))[0]] if data else [])
    radio = (overruled.with_data_sets_system(context, system, data) if data else system).build()
    names = dict.fromkeys(["full", "wmmse", "mm", *(methods or [])])
    runners = {name: _runner(name, radio) for name in names}
    if data:
        gains = file.read_tensor(data, radio)
        overruled.check_against_file(context, scenario, gains.shape, data, "networks", "seed")
    else:
        overruled.warn_of_ignored(context, vars(file), "--data names no file")
        gains = scenario.build().sample(networks, seed=seed)
    summary.describe_networks(gains)
    if not gains.any():
        raise ValueError("nobody is active, so there is nothing to compare")

    per_cell, seconds = {}, {}
    with progress_bar("evaluating", len(runners)) as progress:
        for done, (name, (_, run)) in enumerate(runners.items()):
            progress(done)
            began = time.perf_counter()
            per_cell[name] = np.ravel(run(gains).sum(-1).mean(-1))
            seconds[name] = (time.perf_counter() - began) / len(per_cell[name])

    say("", "SE per cell in b/s/Hz:")
    say("", f"{'mean':>8} {'5th pct':>8} {'of wmmse':>9} {'a network':>10}  method")
    for name, values in per_cell.items():
        mean, share = values.mean(), values.mean() / per_cell["wmmse"].mean()
        low = np.percentile(values, 5)
        say("", f"{mean:8.2f} {low:8.2f} {share:9.2%} {duration(seconds[name]):>10}  {name}")
    figure, (axes,) = _plots.new_figure()
    curves = {runners[name][0]: values for name, values in per_cell.items()}
    _plots.draw_cdfs(axes, curves, "Sum SE per cell [b/s/Hz]")
    _plots.save(figure, output)
    say("wrote", str(output))


def _runner(name: str, system: System) -> tuple[str, Callable[[Any], Any]]:
    """A curve's label, and a function from gains to each user's SE."""
    if name == "full":
        return _LABELS[name], partial(summary.full_power_se, system=system)
    solvers: dict[str, Callable[..., Any]] = {
        "dpoo": partial(algorithm_1, pilot_mw=system.max_power_mw),
        "wmmse": algorithm_1,
        "mm": solve,
    }
    if name in solvers:
        label, run = _LABELS[name], solvers[name]
    else:
        model = load_model(name)
        label, run = f"{_FAMILIES[type(model).__name__]} ({name})", model.predict
    return label, lambda gains: run(gains, system).se
