"""Spectral efficiency in torch operations, for gradients. docs/model.md has the symbols."""

import math

import numpy as np
import torch
from torch import Tensor

from ._arrays import Array, host_array
from ._system import System


def with_gradient(
    se: Array, gains: Array, pilot_mw: Array, data_mw: Array, system: System
) -> Tensor:
    """The kernels' result `se` once more, from operations that autograd records."""
    like = torch.as_tensor(se)
    gains, pilot_mw, data_mw = (
        x.to(like) if isinstance(x, Tensor) else like.new_tensor(np.array(host_array("", x), float))
        for x in (gains, pilot_mw, data_mw)
    )
    return efficiency(gains, pilot_mw, data_mw, system)


def own_part(gains: Tensor) -> Tensor:
    """Each user's gain to its own BS: `[..., bs, cell, user]` to `[..., cell, user]`."""
    return (gains * own_mask(gains)).sum(-3)


def own_mask(gains: Tensor) -> Tensor:
    """One where bs equals cell, `[bs, cell, 1]`."""
    index = torch.arange(gains.shape[-2], device=gains.device)
    return (index[:, None] == index).to(gains.dtype)[..., None]


def received_snr(gains: Tensor, power_mw: Tensor, noise_dbm: float) -> Tensor:
    """Gains times power over noise, with inactive users silent. Raw gains would underflow."""
    scale: Tensor = power_mw * (own_part(gains) > 0) * 10 ** (-noise_dbm / 10)
    return gains * scale.unsqueeze(-3)


def efficiency(gains: Tensor, pilot_mw: Tensor, data_mw: Tensor, system: System) -> Tensor:
    """b/s/Hz, `[..., cell, user]`."""
    pilot_snr, data_snr = (received_snr(gains, x, system.noise_dbm) for x in (pilot_mw, data_mw))
    pilot_symbols = gains.shape[-1]
    coherent = system.antennas * pilot_symbols * pilot_snr * data_snr
    pilot_in = pilot_symbols * pilot_snr.sum(-2) + 1
    data_in = data_snr.sum((-2, -1)).unsqueeze(-1) + 1
    disturbance = (coherent * (1 - own_mask(coherent))).sum(-2) + pilot_in * data_in
    nats = torch.log1p(own_part(coherent) / disturbance)
    return nats * ((1 - pilot_symbols / system.coherence_symbols) / math.log(2))
