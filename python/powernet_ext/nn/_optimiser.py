"""Adam, with Muon for the hidden weight matrices.

torch.optim.Muon takes no convolution kernels and works in bfloat16, which most CPUs emulate slowly.
"""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor


class _Muon(torch.optim.Optimizer):
    """Nesterov momentum, with each matrix's step made nearly orthogonal."""

    @torch.no_grad()
    def step(self, closure: Callable[[], float] | None = None) -> Any:
        for group in self.param_groups:
            for weight in group["params"]:
                momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
                momentum.lerp_(weight.grad, 0.05)
                step = _orthogonalised(weight.grad.lerp(momentum, 0.95).flatten(1))
                # Scaled to the size of an Adam step, so that one rate serves both.
                weight.sub_(
                    step.reshape(weight.shape), alpha=group["lr"] * max(step.shape) ** 0.5 / 5
                )


def _orthogonalised(matrix: Tensor) -> Tensor:
    if len(matrix) > matrix.shape[1]:
        return _orthogonalised(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):  # Newton-Schulz steps, with Keller Jordan's coefficients
        gram = matrix @ matrix.T
        polynomial = torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315)
        matrix = torch.addmm(matrix, polynomial, matrix, beta=3.4445)
    return matrix


class Optimiser:
    def __init__(self, model: torch.nn.Module, muon: bool, momentum: float) -> None:
        self._names: dict[Tensor, str] = {weight: name for name, weight in model.named_parameters()}
        matrices = {w for w in self._names if muon and w.ndim > 1 and min(w.flatten(1).shape) > 8}
        rest = [weight for weight in self._names if weight not in matrices]
        self._parts: list[torch.optim.Optimizer] = [
            torch.optim.Adam(rest, betas=(momentum, 0.999), foreach=True)
        ]
        if matrices:
            self._parts.append(_Muon([w for w in self._names if w in matrices], {"lr": 0.0}))

    def step(self, rate: float) -> None:
        for part in self._parts:
            part.param_groups[0]["lr"] = rate
            part.step()
            part.zero_grad()

    def tensors(self) -> dict[str, Tensor]:
        """The state, named `weight/entry`."""
        return {
            f"{self._names[weight]}/{entry}": value
            for part in self._parts
            for weight, state in part.state.items()
            for entry, value in state.items()
        }

    def restore(self, tensors: dict[str, Tensor]) -> None:
        for part in self._parts:
            state: dict[int, dict[str, Tensor]] = {}
            for index, weight in enumerate(part.param_groups[0]["params"]):
                for key, value in tensors.items():
                    name, _, entry = key.partition("/")
                    if entry and name == self._names[weight]:
                        state.setdefault(index, {})[entry] = value
            part.load_state_dict({**part.state_dict(), "state": state})
