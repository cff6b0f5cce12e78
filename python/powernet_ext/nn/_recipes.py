"""How long and how to train."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from .._arrays import scalars
from .._system import System
from ._objectives import OBJECTIVES

# The fraction of the steps that each loss spends on squared error.
_SUPERVISED_FRACTION = {"mse": 1.0, "sum-se": 0.0, "mse+sum-se": 0.1}


@dataclass(frozen=True)
class Recipe:
    loss: str
    steps: int
    batch_size: int
    rate: float
    labels: str  # the method that labels networks which come without labels
    label_starts: int = 1
    as_in_paper: bool = False  # plain Adam, a geometric decay, and no shuffling of pilots
    # Not in the repr, by which a checkpoint of an earlier release knows its run.
    objective: str = field(default="sum", repr=False)

    def __post_init__(self) -> None:
        scalars.choice("loss", self.loss, _SUPERVISED_FRACTION)
        scalars.choice("objective", self.objective, OBJECTIVES)
        scalars.whole("steps", self.steps, 1)
        scalars.whole("batch_size", self.batch_size, 1)
        if not scalars.real("rate", self.rate) > 0:
            raise ValueError(f"rate must be positive, got {self.rate}")

    @property
    def distinct_networks(self) -> int | None:
        """How many fresh samples there are before they repeat."""
        return PAPER_NETWORKS if self.as_in_paper else None

    def is_supervised(self, step: int) -> bool:
        return step < _SUPERVISED_FRACTION[self.loss] * self.steps

    def rate_at(self, step: int) -> float:
        done = step / self.steps
        if self.as_in_paper:
            return self.rate * math.pow(0.01, done)
        return self.rate * min(1.0, (step + 1) / (0.02 * self.steps + 1), (1 - done) / 0.8)


PAPER_NETWORKS = 1_500_000
RECIPES = {
    "quick": Recipe("mse+sum-se", 3000, 128, 3e-3, "mm"),
    "paper": Recipe("mse", 300 * PAPER_NETWORKS // 512, 512, 1e-3, "wmmse", as_in_paper=True),
}


def recipe_of(name: str, **changes: Any) -> Recipe:
    """None leaves a field as the recipe has it."""
    given = {key: value for key, value in changes.items() if value is not None}
    return replace(RECIPES[scalars.choice("recipe", name, RECIPES)], **given)


def refuse_other_models(system: System) -> None:
    if unlike := system._unlike_papers:
        raise ValueError(
            f"learned models are for scheme mr on link uplink, not {unlike}; use solve"
        )
