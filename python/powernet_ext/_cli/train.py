"""`powernet train`."""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from typer import Context, Option

from .. import _datasets, _levels, _scalars
from .._files.atomic import check_output
from .._models import load_model
from .._system import as_plain_values
from . import options, overruled
from .flag_groups import GainFlags, ScenarioFlags, SystemFlags
from .terminal import duration, progress_bar, say

if TYPE_CHECKING:
    from ..nn import PowerModel
    from ..nn._sources import Source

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
    from ..nn import PowerNet, _recipes, _sources, _store, _training

    import torch  # isort: skip

    check_output(output, (".safetensors",), [] if init_from is None else [Path(init_from)])
    if vary and (model != "graph" or data is not None):
        raise ValueError("--vary needs --model graph, and cannot be used with --data")
    if threads is not None:
        torch.set_num_threads(_scalars.thread_count(threads))
    seed = _scalars.whole("seed", seed)
    changes = _given(loss=loss, steps=steps, batch_size=batch_size, rate=rate)
    plan = replace(_scalars.choice("recipe", recipe, _recipes.RECIPES), **changes)

    if data is None or data.is_dir():
        overruled.warn_of_ignored(context, vars(file), "--data names no file")
    if vary:
        overruled.warn_of_ignored(context, [*vars(scenario), "antennas"], "--vary draws its own")
        source = _sources.varied(system.build(), seed)
    elif data is None:
        distinct = _recipes.PAPER_NETWORKS if plan.as_in_paper else None
        source = _sources.fresh(scenario.build(), system.build(), seed, distinct)
    elif data.is_dir():
        stored = _datasets.read_plan(data)
        facts = vars(stored.scenario) | vars(stored.system)
        facts["pilot_symbols"] = stored.system.pilot_symbols or stored.scenario.users
        flags = scenario.values() | system.values()
        overruled.refuse_disagreement(context, flags, facts, f"the data set {data}")
        source = _sources.from_data_set(data, seed)
    else:
        gains = file.read_tensor(data, system.build())
        overruled.check_against_file(context, scenario, gains.shape, data)
        source = _sources.from_gains(gains, system.build(), seed)

    torch.manual_seed(seed)
    start = None if init_from is None else load_model(init_from)
    network = _new_model(model, source, _given(width=width, depth=depth), start)
    network.training_info = {
        "system": as_plain_values(system.build() if vary else source.validation[0].system),
        "commands": [*network.training_info.get("commands", []), shlex.join(context.obj)],
    }
    if not vary:
        snr_db = _levels.own_snr_db(*source.validation[0][:2])
        network.training_info["median_snr_db"] = (
            round(float(np.median(snr_db)), 1) if snr_db.size else None
        )
    if start is not None:
        network.training_info["init_from"] = _store.digest(start)
    if tie_users:
        if not isinstance(network, PowerNet) or init_from is not None:
            raise ValueError("--tie-users is for a new PowerNet")
        network._tie_users()
        network.training_info["tied_users"] = True
    checkpoint = output.with_suffix(".checkpoint")
    with _training.training_device() as device:
        trainer = _training.Trainer(network.to(device), source, plan, seed, checkpoint)
        if trainer.rank > 0:
            return trainer.run(lambda step: None)
        size = sum(weight.numel() for weight in network.parameters())
        say("training", f"{model} with {size:,} parameters on {device}, from step {trainer.step:,}")
        with progress_bar("training", plan.steps) as progress:

            def report(step: int) -> None:
                progress(step)
                if trainer.history and trainer.history[-1][0] == step:
                    say("step", f"{step:,}: {trainer.history[-1][1]:.2%} of Algorithm 1's sum SE")

            trainer.run(report)
    network.save(output)
    _plot_history(trainer.history, output.with_suffix(".png"))
    say("time", duration(trainer.seconds))
    say("wrote", f"{output} and {output.with_suffix('.png')}")


def _given(**flags: Any) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}


def _new_model(
    name: str, source: "Source", sizes: dict[str, int], start: "PowerModel | None"
) -> "PowerModel":
    from ..nn import PowerNet
    from ..nn._store import ARCHITECTURES

    kind = _scalars.choice("model", name, ARCHITECTURES)
    shape = source.validation[0].gains.shape
    model = kind(**({} if name == "graph" else {"cells": shape[-2], "users": shape[-1]}), **sizes)
    if start is None:
        return model
    start._check_shape(shape)
    if type(start) is kind and start.config == model.config:
        return start.train()
    smaller = all(start.config[size] <= model.config[size] for size in ("width", "depth"))
    if not (isinstance(model, PowerNet) and isinstance(start, PowerNet) and smaller):
        raise ValueError(
            f"--init-from is a {type(start).__name__} with {start.config}; set --model, --width "
            "and --depth to match it"
        )
    model._grow_from(start)
    model.training_info = start.training_info
    return model


def _plot_history(history: list[tuple[int, float]], path: Path) -> None:
    from .. import _plots

    figure, (axes,) = _plots.new_figure()
    axes.plot([step for step, _ in history], [100 * ratio for _, ratio in history], "o-")
    axes.axhline(100, color=_plots.COLOURS["FP"], linestyle="--")
    axes.set(xlabel="Step", ylabel="Validation sum SE [% of Algorithm 1]")
    _plots.save(figure, path)
