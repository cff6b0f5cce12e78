"""A cell-free network's SINRs in torch operations. docs/cell-free.md has the symbols."""

from typing import NamedTuple

import torch
from torch import Tensor


class Links(NamedTuple):
    snr_per_mw: Tensor  # [..., user, ap]
    serves: Tensor  # the same, and False where an AP does not hear the user
    pilots: Tensor  # [..., user]
    most_sharing: int  # users on one pilot
    pilot_symbols: int
    array_gain: Tensor  # G, [ap] or one number
    nulls: bool


class _Estimates(NamedTuple):
    heard: Tensor  # each user's pilot at each AP, [..., user, ap]
    received: Tensor  # A, on that user's pilot
    not_nulled: Tensor  # r
    others: Tensor  # 1 for two users who share a pilot, [..., user, user]


def uplink_sinr(links: Links, pilot_mw: Tensor, data_mw: Tensor) -> Tensor:
    """With the best decoding weights. All three are `[..., user]`."""
    active = links.serves.any(-1)
    pilot_mw, data_mw, gains = pilot_mw * active, data_mw * active, links.snr_per_mw
    estimates = _estimates(links, pilot_mw)
    residual = 1 + (gains * estimates.not_nulled * data_mw[..., None]).sum(-2, keepdim=True)
    scales = links.serves * links.array_gain / (estimates.received * residual)
    strength = links.pilot_symbols * pilot_mw * data_mw
    weights = gains * scales
    if links.most_sharing > 1:  # by Woodbury's identity, over the others on the user's pilot
        shares, partners = estimates.others.topk(links.most_sharing - 1)
        partners = partners.expand(*gains.shape[:-1], -1).flatten(-2)
        by_partner = (*gains.shape[:-1], links.most_sharing - 1)
        theirs = gains.take_along_dim(partners[..., None], -2).reshape(*by_partner, gains.shape[-1])
        strengths = (strength.take_along_dim(partners, -1).reshape(by_partner) * shares)[..., None]
        scaled = theirs * scales[..., None, :]
        identity = torch.eye(links.most_sharing - 1, dtype=gains.dtype, device=gains.device)
        matrix = identity + strengths * (scaled @ theirs.mT)
        pulls = torch.linalg.solve_ex(matrix, strengths * (scaled @ gains[..., None])).result
        weights = weights - (pulls * scaled).sum(-2)
    sinr: Tensor = strength * (weights * gains).sum(-1)
    return sinr


def downlink_sinr(links: Links, pilot_mw: Tensor, data_mw: Tensor) -> Tensor:
    """`data_mw` is `[..., user, ap]`."""
    estimates = _estimates(links, pilot_mw * links.serves.any(-1))
    # An AP cannot aim at a user whose pilot is silent, and so sends it nothing.
    data_mw = torch.where(links.serves & (pilot_mw[..., None] > 0), data_mw, 0)
    focused = _root(links.array_gain * links.snr_per_mw * estimates.heard / estimates.received)
    arriving = focused @ _root(data_mw).mT  # [..., receiver, beam]
    spread = (links.snr_per_mw * estimates.not_nulled * data_mw.sum(-2, keepdim=True)).sum(-1)
    disturbance = 1 + (arriving**2 * estimates.others).sum(-1) + spread
    sinr: Tensor = arriving.diagonal(0, -2, -1) ** 2 / disturbance
    return sinr


def _estimates(links: Links, pilot_mw: Tensor) -> _Estimates:
    users = torch.arange(links.pilots.shape[-1], device=pilot_mw.device)
    same = links.pilots[..., None] == links.pilots[..., None, :]
    others = (same & (users[:, None] != users)).to(pilot_mw.dtype)
    heard = links.snr_per_mw * (links.pilot_symbols * pilot_mw[..., None])
    rest = 1 + others @ heard
    received = rest + heard
    return _Estimates(
        heard, received, rest / received if links.nulls else rest.new_ones(()), others
    )


def _root(values: Tensor) -> Tensor:
    """With a slope of zero at zero, where the true one is infinite."""
    positive = values > 0
    return torch.where(positive, values, 1).sqrt() * positive
