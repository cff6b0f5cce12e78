"""What training maximises, and what a model is scored against."""

import math
from typing import Any

import torch
from numpy.typing import NDArray
from torch import Tensor

from .._solving.solve import solve
from .._solving.torch_efficiency import efficiency, own_part, sinr
from .._solving.yardstick import algorithm_1
from .._system import System

OBJECTIVES = ("sum", "max_product", "proportional_fair")
_LEAST = 1e-30  # keeps the logarithm of a user who is off finite


def value(
    objective: str, gains: Tensor, pilot_mw: Tensor, data_mw: Tensor, system: System
) -> Tensor:
    """The mean over a batch. A fair objective is in nats, as `solve` gives it."""
    if objective == "sum":
        return efficiency(gains, pilot_mw, data_mw, system).mean()
    measure = {"max_product": sinr, "proportional_fair": efficiency}[objective]
    nats = torch.log(measure(gains, pilot_mw, data_mw, system) + _LEAST)
    counted = (own_part(gains) > 0) & gains.new_tensor(system.max_power_mw).gt(0)
    return ((nats * counted).sum((-2, -1)) / counted.sum((-2, -1)).clamp(min=1)).mean()


class Yardstick:
    """For one set of validation networks: Algorithm 1 for the sum, and else the optimum."""

    def __init__(self, objective: str, gains: NDArray[Any], system: System) -> None:
        self._objective, self._gains, self._system = objective, gains, system
        best = (
            algorithm_1(gains, system)
            if objective == "sum"
            else solve(gains, system, objective=objective)
        )
        self._best = self._value(best.pilot_mw, best.data_mw)

    def score(self, pilot_mw: NDArray[Any], data_mw: NDArray[Any]) -> float:
        """A ratio of sums of SE, or of geometric means."""
        ours = self._value(pilot_mw, data_mw)
        return ours / self._best if self._objective == "sum" else math.exp(ours - self._best)

    def _value(self, *powers_mw: NDArray[Any]) -> float:
        gains, pilot_mw, data_mw = (torch.tensor(x) for x in (self._gains, *powers_mw))
        return float(value(self._objective, gains, pilot_mw, data_mw, self._system))


def score_meaning(objective: str) -> str:
    """What a score is a fraction of."""
    if objective == "sum":
        return "Algorithm 1's sum SE"
    return f"the best geometric mean {'SINR' if objective == 'max_product' else 'SE'}"
