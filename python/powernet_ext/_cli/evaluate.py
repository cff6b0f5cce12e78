"""`powernet evaluate`."""

from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Argument, Context, Option

from .._files.options import split_variable
from .._output.atomic import check_output
from .._reports import comparison
from . import options, overruled, summary
from .flag_groups import GainFlags, OpenLoopFlags, ScenarioFlags, SystemFlags
from .terminal import duration, say


def evaluate(
    context: Context,
    scenario: ScenarioFlags,
    system: SystemFlags,
    file: GainFlags,
    open_loop: OpenLoopFlags,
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
    """Compare models and solvers on the same networks.

    The reference is 400 iterations of Algorithm 1, or of mm where Algorithm 1 does not apply.
    """
    from .._reports import plots

    check_output(output, plots.SUFFIXES, [split_variable(str(data))[0]] if data else [])
    radio = (overruled.with_data_sets_system(context, system, data) if data else system).build()
    yardstick = "mm" if radio._unlike_papers else "wmmse"
    names = dict.fromkeys(["full", yardstick, "mm", *(methods or [])])
    runners = {name: comparison.contender(name, radio) for name in names}
    if start := open_loop.keywords():
        runners["open-loop"] = comparison.open_loop(start, radio)
    if data:
        gains = file.read_tensor(data, radio)
        overruled.check_against_file(context, scenario, gains.shape, data, "networks", "seed")
    else:
        overruled.warn_of_ignored(context, vars(file), "--data names no file")
        gains = scenario.build().sample(networks, seed=seed)
    summary.describe_networks(gains)
    scores = comparison.scores(runners, gains, progress=True)

    say("", "SE per cell in b/s/Hz:")
    say("", f"{'mean':>8} {'5th pct':>8} {f'of {yardstick}':>9} {'a network':>10}  method")
    for name, (values, seconds) in scores.items():
        mean, low = values.mean(), np.percentile(values, 5)
        ratio = mean / scores[yardstick].per_cell.mean()
        say("", f"{mean:8.2f} {low:8.2f} {ratio:9.2%} {duration(seconds):>10}  {name}")
    plots.save_cell_cdfs({runners[name].label: x.per_cell for name, x in scores.items()}, output)
    say("wrote", str(output))
