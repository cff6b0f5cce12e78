"""A message-passing model for any number of cells, users and antennas."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from .._solving.torch_efficiency import own_mask, own_part
from ._base import PowerModel

_KINDS = 3  # of edge: same pilot, any pilot, and same pilot with array gain
_FLOOR = 1e-6  # under each logarithm


class _Edges(NamedTuple):
    """Tensors are `[network, user, ...]`, so that a sum over cells is one batched product."""

    snr: Tensor  # [network, user, bs, cell]
    coherent: Tensor  # the same shape: squared, with array gain, without the own cell
    own: Tensor  # [network, user, cell, kind]
    active: Tensor  # [network, user, cell, 1]
    pilot_symbols: int


class _Layer(nn.Module):
    """Users send learned messages along each kind of edge, and the receivers send learned replies.

    Each user then sees its part of what its BS received and the replies that it caused. Both are
    ratios, which is why the same weights serve any network size.
    """

    def __init__(self, width: int) -> None:
        super().__init__()
        self.messages = nn.Linear(width, 2 * _KINDS)
        self.hidden = nn.Linear(width + 3 * _KINDS, 2 * width)
        self.from_cell = nn.Linear(width, 2 * width, bias=False)
        self.update = nn.Linear(2 * width, width)

    def forward(self, state: Tensor, edges: _Edges) -> Tensor:
        sent, reply = (self.messages(state).sigmoid() * edges.active).split(_KINDS, -1)
        linear = edges.snr @ sent[..., :2]
        same_pilot = edges.pilot_symbols * linear[..., :1] + 1
        any_pilot = (linear[..., 1:].sum(1, keepdim=True) + 1).expand_as(same_pilot)
        coherent = edges.coherent @ sent[..., 2:] + same_pilot * any_pilot
        received = torch.cat([same_pilot, any_pilot, coherent], -1)

        reply = reply / received
        cell_reply = reply[..., 1:2].sum(1, keepdim=True).expand_as(same_pilot)
        linear_reply = torch.cat([edges.pilot_symbols * reply[..., :1], cell_reply], -1)
        caused = torch.cat([edges.snr.mT @ linear_reply, edges.coherent.mT @ reply[..., 2:]], -1)
        ratios = torch.cat([sent * edges.own / received, sent * caused, sent], -1)

        cell_mean = (state * edges.active).sum(1, keepdim=True) / edges.active.sum(
            1, keepdim=True
        ).clamp(min=1)
        levels = (torch.log(ratios + _FLOOR) / 2 + 1).to(state.dtype)
        hidden = self.hidden(torch.cat([state, levels], -1))
        update: Tensor = self.update(torch.relu(hidden + self.from_cell(cell_mean.to(state.dtype))))
        return state + update


class GraphNet(PowerModel):
    """A graph network with a node for each user, equivariant to relabelling cells and pilots.

    Args:
        width: Features of each user.
        depth: Message-passing layers.
    """

    _architecture = "graph"
    input_scaling = "log1p(100 snr) / 4 - 2, log(antennas) - 5, log(pilot_symbols) - 2"
    _depends_on_level = False

    def __init__(self, width: int = 24, depth: int = 5) -> None:
        super().__init__(width=width, depth=depth)
        self.stem = nn.Linear(4, width)
        self.layers = nn.ModuleList(_Layer(width) for _ in range(depth))
        self.head = nn.Linear(width, 2)

    def _logits(self, snr: Tensor, antennas: int, pilot_symbols: int) -> Tensor:
        device = snr.device.type
        if torch.amp.is_autocast_available(device) and torch.is_autocast_enabled(device):
            # It would multiply the edges in float16, which holds no squared SNR.
            with torch.autocast(device, enabled=False):
                return self._logits(snr, antennas, pilot_symbols)
        own = own_part(snr).mT.unsqueeze(-1)
        cross = (snr * (1 - own_mask(snr))).permute(0, 3, 1, 2).contiguous()
        array_gain, ones = antennas * pilot_symbols, torch.ones_like(own)
        edges = _Edges(
            snr.permute(0, 3, 1, 2).contiguous(),
            array_gain * cross * cross,
            torch.cat([pilot_symbols * own, own, array_gain * own * own], -1),
            (own > 0).to(own.dtype),
            pilot_symbols,
        )
        levels = torch.log1p(100 * torch.cat([own, cross.sum(2).unsqueeze(-1)], -1)) / 4 - 2
        sizes = [torch.log(ones * antennas) - 5, torch.log(ones * pilot_symbols) - 2]
        state = self.stem(torch.cat([levels, *sizes], -1).to(self.stem.weight.dtype))
        for layer in self.layers:
            state = layer(state, edges)
        logits: Tensor = self.head(state)
        return logits.transpose(1, 2)

    def _activations(self, cells: int, users: int) -> int:
        return cells * users * (8 * cells + 10 * self.config["width"])
