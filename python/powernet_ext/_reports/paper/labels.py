"""Two small PowerNets that differ only in how good their labels are."""

from collections.abc import Callable
from pathlib import Path

import torch

from ..._scenario import Scenario
from ..._system import System
from ...nn import PowerModel, PowerNet
from ...nn._recipes import Recipe
from ...nn._sources import fresh
from ...nn._training import Trainer

BATCH_SIZE = 64


def trained_on_labels(
    starts: int, steps: int, cache: Path, progress: Callable[[int], object]
) -> tuple[PowerModel, float]:
    """The model and the seconds it took. A checkpoint in `cache` is resumed or simply loaded."""
    cache.mkdir(exist_ok=True)
    torch.manual_seed(0)
    trainer = Trainer(
        PowerNet(4, 10, width=32, depth=2),
        fresh(Scenario(4, 10), System(), seed=0),
        Recipe("mse", steps, BATCH_SIZE, 6e-3, "wmmse", starts),
        seed=0,
        checkpoint=cache / f"starts-{starts}-steps-{steps}.checkpoint",
    )
    trainer.run(progress)
    return trainer.model.eval(), trainer.seconds
