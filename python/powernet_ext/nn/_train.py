"""Training from Python."""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._arrays import scalars
from .._arrays.types import Array
from .._flat import FlatGains
from .._output.atomic import check_output
from .._output.progress import Progress, reporting
from .._scenario import Scenario
from .._solving import levels
from .._system import System, as_plain_values
from ._base import PowerModel
from ._recipes import recipe_of
from ._sources import VARIED, Source, source_of
from ._store import digest
from ._training import Trainer


class History(NamedTuple):
    steps: list[int]
    scores: list[
        float
    ]  # the validation sum SE over Algorithm 1's, or a geometric mean over the best


def train(
    model: PowerModel,
    data: Scenario | Array | FlatGains | str | os.PathLike[str],
    system: System | None = None,
    *,
    objective: str = "sum",
    recipe: str = "quick",
    loss: str | None = None,
    steps: int | None = None,
    batch_size: int | None = None,
    rate: float | None = None,
    seed: int = 0,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Progress = False,
) -> History:
    """Train `model` in place, on its device. Gives the steps at which it validated, and the scores.

    Args:
        model: A new or a loaded one.
        data: A `Scenario` for fresh samples, gains `[drop, bs, cell, user]`, a data set's folder,
            or `"varied"` for another scenario at every step.
        system: The radio system; by default the data set's, or else the paper's.
        objective: `"sum"`, `"max_product"` or `"proportional_fair"`, as for `solve`. It is
            recorded in `training_info`.
        recipe: `"quick"` or `"paper"`. The next four replace its own values.
        loss: `"mse"`, `"sum-se"` or `"mse+sum-se"`. `"sum-se"` stands for the objective.
        steps: Optimiser steps.
        batch_size: Networks a step.
        rate: The peak learning rate.
        seed: Of the samples and their order. A new model's weights follow torch's own seed.
        checkpoint: A .checkpoint file to keep up to date. The same call resumes from it.
        progress: As for `solve`, in steps.
    """
    if not isinstance(model, PowerModel):
        raise TypeError(f"model must be a PowerModel, got {type(model).__name__}")
    plan = recipe_of(
        recipe, objective=objective, loss=loss, steps=steps, batch_size=batch_size, rate=rate
    )
    source = source_of(data, system, seed := scalars.whole("seed", seed), plan.distinct_networks)
    for examples in source.validation:
        model._check_shape(examples.gains.shape)
    path = None if checkpoint is None else Path(checkpoint)
    if path is not None:
        check_output(path, (".checkpoint",))

    earlier = model.training_info
    command = f"train on {source.identity} by {plan} with seed {seed}"
    command += f" for {objective}" * (plan.objective != "sum")
    repeated = path is not None and path.exists() and earlier.get("commands", [])[-1:] == [command]
    try:
        if not repeated:
            model.training_info = earlier | ({"init_from": digest(model)} if earlier else {})
            record(model, source, command, plan.objective)
        trainer = Trainer(model, source, plan, seed, path)
    except BaseException:
        model.training_info = earlier
        raise
    with reporting(progress, "training", plan.steps) as report:
        trainer.run(report)
    return History([step for step, _ in trainer.history], [score for _, score in trainer.history])


def record(model: PowerModel, source: Source, command: str, objective: str) -> None:
    """Note in the model what it is about to be trained on."""
    gains, system, _ = source.validation[0]
    info = model.training_info
    info |= {"system": as_plain_values(system), "commands": [*info.get("commands", []), command]}
    info["objective"] = objective
    info.pop("median_snr_db", None)
    if source.identity == VARIED:
        info["system"]["antennas"] = System().antennas  # it drew its own
    elif (snr_db := levels.own_snr_db(gains, system)).size:
        info["median_snr_db"] = round(float(np.median(snr_db)), 1)
