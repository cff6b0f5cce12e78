"""Spectral efficiency in torch operations, for gradients. docs/model.md has the symbols."""

import math
from collections.abc import Callable

import torch
from torch import Tensor

from .._system import System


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


def efficiency(
    gains: Tensor, pilot_mw: Tensor, data_mw: Tensor, system: System, pilots: Tensor | None = None
) -> Tensor:
    """b/s/Hz, `[..., cell, user]`. `pilots` is `[..., cell, user]` and distinct inside a cell."""
    pilot_snr, data_snr = (received_snr(gains, x, system.noise_dbm) for x in (pilot_mw, data_mw))
    pilot_symbols = pilot_length(gains, system, pilots)
    coherent = pilot_symbols * pilot_snr * data_snr
    sharing = _co_pilot_users(pilots, gains)
    pilots_heard = pilot_symbols * sharing(pilot_snr)
    pilot_in = pilots_heard.sum(-2) + 1
    if system.scheme == "zf":
        coherent = coherent * spare_antennas(gains, system)[..., None, None]
        active = (own_part(gains) > 0).to(gains.dtype)
        on_nulled_pilot = sharing(active.unsqueeze(-3).expand_as(gains)).transpose(-3, -2)
        unknown = (_of_other_cells(pilots_heard) + 1) * (active / pilot_in).unsqueeze(-2)
        data_snr = data_snr * (1 - on_nulled_pilot) + sharing(data_snr) * unknown
    else:
        coherent = coherent * system.antennas
    data_in = data_snr.sum((-2, -1)).unsqueeze(-1) + 1
    disturbance = sharing(coherent * (1 - own_mask(coherent))).sum(-2) + pilot_in * data_in
    nats = torch.log1p(own_part(coherent) / disturbance)
    return nats * ((1 - pilot_symbols / system.coherence_symbols) / math.log(2))


def spare_antennas(gains: Tensor, system: System) -> Tensor:
    """What zero-forcing leaves each BS, `[..., bs]`."""
    return system.antennas - (own_part(gains) > 0).to(gains.dtype).sum(-1)


def _of_other_cells(values: Tensor) -> Tensor:
    """The sum over the cell axis without each entry. A total less the entry would cancel."""

    def before(x: Tensor) -> Tensor:
        return torch.nn.functional.pad(x, (0, 0, 1, 0))[..., :-1, :].cumsum(-2)

    return before(values) + before(values.flip(-2)).flip(-2)


def pilot_length(gains: Tensor, system: System, pilots: Tensor | None) -> Tensor | int:
    """A tensor where it depends on `pilots`, whose values a compiler cannot read."""
    if system.pilot_symbols or pilots is None or pilots.numel() == 0:
        return system.pilot_symbols or gains.shape[-1]
    return (pilots.max() + 1).to(gains.dtype)


def _co_pilot_users(pilots: Tensor | None, gains: Tensor) -> Callable[[Tensor], Tensor]:
    """Reorders `[..., bs, cell, user]` so that `[i, l, k]` is of the user of cell l who shares the
    pilot of user k of cell i, and zero if there is none."""
    if pilots is None:
        return lambda values: values
    same = pilots[..., :, None, :, None] == pilots[..., None, :, None, :]
    shared, partner = same.to(torch.uint8).max(-1)
    return lambda values: values.gather(-1, partner.expand_as(gains)) * shared
