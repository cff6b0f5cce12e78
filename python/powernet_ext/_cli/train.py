"""`powernet train`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Context, Option

from .._arrays import scalars
from .._output.atomic import check_output
from .._output.progress import reporting
from . import options, overruled
from .flag_groups import GainFlags, ScenarioFlags, SystemFlags
from .terminal import duration, say

_FROM_RECIPE = " [default: the recipe's]"


def train(
    context: Context,
    output: Annotated[Path, Option("--output", "-o", help="The .safetensors model to write.")],
    scenario: ScenarioFlags,
    system: SystemFlags,
    file: GainFlags,
    model: Annotated[str, Option(help="powernet, fdnn or graph.")] = "powernet",
    width: Annotated[int | None, Option(help="Feature maps or units of a layer.")] = None,
    depth: Annotated[int | None, Option(help="Blocks or layers.")] = None,
    init_from: Annotated[
        str | None, Option(help="Start from this model. A smaller PowerNet is grown to size.")
    ] = None,
    tie_users: Annotated[
        bool, Option("--tie-users", help="Keep a PowerNet's weights alike for all users.")
    ] = False,
    data: Annotated[
        Path | None, Option(help="A data set's folder or a file of gains. [default: fresh samples]")
    ] = None,
    vary: Annotated[
        bool, Option("--vary", help="Draw another scenario at every step, for a graph model.")
    ] = False,
    objective: Annotated[str, Option(help="sum, max_product or proportional_fair.")] = "sum",
    recipe: Annotated[str, Option(help="quick or paper.")] = "quick",
    loss: Annotated[str | None, Option(help="mse, sum-se or mse+sum-se." + _FROM_RECIPE)] = None,
    steps: Annotated[int | None, Option(help="Optimiser steps." + _FROM_RECIPE)] = None,
    batch_size: Annotated[int | None, Option(help="Over all ranks." + _FROM_RECIPE)] = None,
    rate: Annotated[float | None, Option(help="The peak learning rate." + _FROM_RECIPE)] = None,
    seed: options.Seed = 0,
    threads: options.Threads = None,
) -> None:
    """Train a model. Run the same command again to resume from its checkpoint."""
    # First, for its message if torch is missing.
    from ..nn import _catalogue, _objectives, _recipes, _sources, _train, _training

    import torch  # isort: skip

    check_output(output, (".safetensors",), [] if init_from is None else [Path(init_from)])
    if vary and (model != "graph" or data is not None):
        raise ValueError("--vary needs --model graph, and cannot be used with --data")
    if threads is not None:
        torch.set_num_threads(scalars.thread_count(threads))
    seed = scalars.whole("seed", seed)
    plan = _recipes.recipe_of(
        recipe, objective=objective, loss=loss, steps=steps, batch_size=batch_size, rate=rate
    )
    if data is None or data.is_dir():
        overruled.warn_of_ignored(context, vars(file), "--data names no file")
    if vary:
        overruled.warn_of_ignored(context, [*vars(scenario), "antennas"], "--vary draws its own")
        source = _sources.varied(system.build(), seed)
    elif data is None:
        source = _sources.fresh(scenario.build(), system.build(), seed, plan.distinct_networks)
    elif data.is_dir():
        overruled.check_against_data_set(context, scenario.values() | system.values(), data)
        source = _sources.from_data_set(data, seed)
    else:
        gains = file.read_tensor(data, system.build())
        overruled.check_against_file(context, scenario, gains.shape, data)
        source = _sources.from_gains(gains, system.build(), seed)

    torch.manual_seed(seed)
    sizes = {name: size for name, size in (("width", width), ("depth", depth)) if size is not None}
    shape = source.validation[0].gains.shape
    network = _catalogue.for_training(model, shape, sizes, init_from, tie_users)
    _train.record(network, source, shlex.join(context.obj), objective)
    meaning = _objectives.score_meaning(objective)
    checkpoint = output.with_suffix(".checkpoint")
    with _training.training_device() as device:
        trainer = _training.Trainer(network.to(device), source, plan, seed, checkpoint)
        if trainer.rank > 0:
            return trainer.run(lambda step: None)
        size = sum(weight.numel() for weight in network.parameters())
        say("training", f"{model} with {size:,} parameters on {device}, from step {trainer.step:,}")
        with reporting(True, "training", plan.steps) as progress:

            def report(step: int) -> None:
                progress(step)
                if trainer.history and trainer.history[-1][0] == step:
                    say("step", f"{step:,}: {trainer.history[-1][1]:.2%} of {meaning}")

            trainer.run(report)
    network.save(output)
    from .._reports import plots

    plots.save_history(trainer.history, meaning, output.with_suffix(".png"))
    say("time", duration(trainer.seconds))
    say("wrote", f"{output} and {output.with_suffix('.png')}")
