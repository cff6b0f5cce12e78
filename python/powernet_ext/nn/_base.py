"""What all learned models share."""

import os
from pathlib import Path
from typing import Any, cast, overload

import torch
from numpy.typing import ArrayLike
from torch import Tensor

from .._arrays.types import Array, OwnKind
from .._flat import FlatGains
from .._output.progress import Progress
from .._solution import FlatSolution, Solution
from .._solving.cellular_problem import CellularProblem, check_gains_shape
from .._solving.torch_efficiency import own_part, pilot_length, received_snr
from .._system import System, system_or_default
from ._export import export_onnx
from ._predict import predict
from ._recipes import refuse_other_models
from ._store import save_model

_LARGEST_SNR = 1e14  # keeps squares finite in float32


class PowerModel(torch.nn.Module):
    """Maps gains to powers. Inactive users get exactly zero, and nobody exceeds the limit.

    Attributes:
        config: The constructor's arguments.
        training_info: The system and commands that produced the weights, where known.
    """

    #: How SNRs become inputs. A model file made for another scaling is refused.
    input_scaling: str
    _architecture: str  # its name in files
    _depends_on_level = True  # it fails at SNRs far from those that it was trained on

    def __init__(self, **config: int) -> None:
        super().__init__()
        for name, value in config.items():
            if type(value) is not int or value < 1:
                raise ValueError(f"{name} must be a positive whole number, got {value!r}")
        self.config = config
        self.training_info: dict[str, Any] = {}

    def forward(self, gains: Tensor, system: System | None = None) -> tuple[Tensor, Tensor]:
        """Pilot and data powers in mW, `[..., cell, user]`, for gains `[..., bs, cell, user]`.

        This is differentiable and does not check the values; `predict` does.
        """
        system = _known(system)
        if not torch.compiler.is_compiling():
            self._check_shape(tuple(gains.shape))
            system = CellularProblem(gains, system, {}).system
        limit_mw = torch.tensor(system.max_power_mw, dtype=gains.dtype, device=gains.device)
        return self._powers(gains, limit_mw, system)

    @overload
    def predict(
        self, gains: FlatGains, system: System | None = None, *, progress: Progress = False
    ) -> FlatSolution: ...
    @overload
    def predict(
        self, gains: OwnKind, system: System | None = None, *, progress: Progress = False
    ) -> Solution[OwnKind]: ...
    @overload
    def predict(
        self, gains: ArrayLike, system: System | None = None, *, progress: Progress = False
    ) -> Solution: ...
    def predict(
        self, gains: Array | FlatGains, system: System | None = None, *, progress: Progress = False
    ) -> Solution[Any]:
        """Like `solve`, in chunks of bounded memory on the model's device.

        `iterations` is zero and `converged` is true, since nothing iterates.
        """
        return predict(self, gains, _known(system), progress)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a safetensors file that `load_model` reads. Weights are stored as float16."""
        save_model(self, Path(path))

    def export(self, path: str | os.PathLike[str], system: System | None = None) -> float:
        """Write one ONNX file from gains to powers, with `system` built in. Needs the onnx extra.

        Nothing is written unless ONNX Runtime agrees with torch. Gives their largest gap in mW.
        """
        return export_onnx(self, _known(system), Path(path))

    def _powers(self, gains: Tensor, limit_mw: Tensor, system: System) -> tuple[Tensor, Tensor]:
        snr = received_snr(_widened(gains), _widened(limit_mw), system.noise_dbm)
        dtype = torch.promote_types(next(self.parameters()).dtype, torch.float32)
        batch = snr.clamp(max=_LARGEST_SNR).reshape(-1, *snr.shape[-3:]).to(dtype)
        logits = self._logits(
            batch, cast(int, system.antennas), cast(int, pilot_length(gains, system, None))
        )
        fractions = logits.to(gains.dtype).sigmoid().reshape(*gains.shape[:-3], *logits.shape[1:])
        limit_mw = limit_mw * (own_part(gains) > 0)
        return fractions[..., 0] * limit_mw, fractions[..., 1] * limit_mw

    def _logits(self, snr: Tensor, antennas: int, pilot_symbols: int) -> Tensor:
        """`[network, cell, user, pilot or data]` from full-power `[network, bs, cell, user]`.

        `snr` is at least float32, whose range it needs, even where the weights are narrower.
        """
        raise NotImplementedError

    def _check_shape(self, shape: tuple[int, ...]) -> None:
        check_gains_shape(shape)

    def _activations(self, cells: int, users: int) -> int:
        """Roughly how many floats one network holds at once in inference."""
        raise NotImplementedError


def _known(system: System | None) -> System:
    system = system_or_default(system)
    refuse_other_models(system)
    return system


def _widened(values: Tensor) -> Tensor:
    return values.to(torch.promote_types(values.dtype, torch.float32))
