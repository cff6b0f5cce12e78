"""Spectral efficiency in torch operations, for gradients. docs/model.md has the symbols."""

import math

import numpy as np
import torch
from torch import Tensor

from ._arrays import Array, host_array
from ._system import System


def with_gradient(
    se: Array, gains: Array, pilot_mw: Array, data_mw: Array, system: System, pilots: Array | None
) -> Tensor:
    """The kernels' result `se` once more, from operations that autograd records."""
    like = torch.as_tensor(se)
    gains, pilot_mw, data_mw = (
        x.to(like) if isinstance(x, Tensor) else like.new_tensor(np.array(host_array("", x), float))
        for x in (gains, pilot_mw, data_mw)
    )
    if pilots is None:
        return efficiency(gains, pilot_mw, data_mw, system)
    column = pilots if isinstance(pilots, Tensor) else torch.tensor(host_array("", pilots).copy())
    column = column.to(like.device, torch.int64).reshape(like.shape)

    def seated(values: Tensor, column: Tensor) -> Tensor:
        values, column = torch.broadcast_tensors(values, column)
        seats = values.new_zeros((*values.shape[:-1], system.pilot_symbols or 0))
        return seats.scatter(-1, column, values)

    powers_mw = seated(pilot_mw, column), seated(data_mw, column)
    return efficiency(seated(gains, column.unsqueeze(-3)), *powers_mw, system).gather(-1, column)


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
    pilot_symbols = system.pilot_symbols or gains.shape[-1]
    coherent = system.antennas * pilot_symbols * pilot_snr * data_snr
    pilot_in = pilot_symbols * pilot_snr.sum(-2) + 1
    data_in = data_snr.sum((-2, -1)).unsqueeze(-1) + 1
    disturbance = (coherent * (1 - own_mask(coherent))).sum(-2) + pilot_in * data_in
    nats = torch.log1p(own_part(coherent) / disturbance)
    return nats * ((1 - pilot_symbols / system.coherence_symbols) / math.log(2))
