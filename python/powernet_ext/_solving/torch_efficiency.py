"""Spectral efficiency in torch operations, for gradients. docs/model.md has the symbols."""

import math
from collections.abc import Callable

import torch
from torch import Tensor

from .._system import System

_Sharing = Callable[[Tensor], Tensor]


def nulls_pilots(system: System) -> bool:
    """Whether a BS spends an antenna on nulling each of its users' pilots."""
    if system.scheme not in ("mr", "zf"):
        raise ValueError(f"the SE of scheme {system.scheme} has no form in torch")
    return system.scheme == "zf"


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
    symbols = pilot_length(gains, system, pilots)
    sharing = _co_pilot_users(pilots, gains)
    heard = symbols * received_snr(gains, pilot_mw, system.noise_dbm)
    on_link = {"uplink": _on_uplink, "downlink": _on_downlink}[system.link]
    sinr = on_link(gains, heard, data_mw, system, sharing)
    return torch.log1p(sinr) * ((1 - symbols / system.coherence_symbols) / math.log(2))


def _on_uplink(
    gains: Tensor, heard: Tensor, data_mw: Tensor, system: System, sharing: _Sharing
) -> Tensor:
    """`heard` is each user's pilot at each BS, `[..., bs, cell, user]`."""
    data_snr = received_snr(gains, data_mw, system.noise_dbm)
    coherent = spare_antennas(gains, system)[..., None, None] * heard * data_snr
    pilot_in = sharing(heard).sum(-2) + 1
    if nulls_pilots(system):
        data_snr = data_snr * _not_nulled(gains, heard, sharing)
    data_in = data_snr.sum((-2, -1)).unsqueeze(-1) + 1
    disturbance = sharing(coherent * (1 - own_mask(coherent))).sum(-2) + pilot_in * data_in
    return own_part(coherent) / disturbance


def _on_downlink(
    gains: Tensor, heard: Tensor, data_mw: Tensor, system: System, sharing: _Sharing
) -> Tensor:
    # A BS cannot aim at a user whose pilot is silent, and so sends it nothing.
    data_mw = data_mw * (own_part(heard) > 0)
    per_mw = gains * 10 ** (-system.noise_dbm / 10)
    focused_mw = spare_antennas(gains, system)[..., None] * data_mw / (sharing(heard).sum(-2) + 1)
    coherent = per_mw * (heard * _of_partner(focused_mw.unsqueeze(-2).expand_as(gains), sharing))
    spread = per_mw * data_mw.sum(-1)[..., None, None]
    if nulls_pilots(system):
        spread = spread * _not_nulled(gains, heard, sharing)
    return own_part(coherent) / ((coherent * (1 - own_mask(coherent)) + spread).sum(-3) + 1)


def _of_partner(values: Tensor, sharing: _Sharing) -> Tensor:
    """Undoes `sharing`: from `[i, l, k]` by BS i's user k, to `[i, l, k]` by cell l's user k."""
    return sharing(values.transpose(-3, -2)).transpose(-3, -2)


def _not_nulled(gains: Tensor, heard: Tensor, sharing: _Sharing) -> Tensor:
    """The fraction of each channel that zero-forcing leaves, `[..., bs, cell, user]`."""
    active, pilots = (own_part(gains) > 0).to(gains.dtype).unsqueeze(-2), sharing(heard)
    unknown = active * (_of_other_cells(pilots) + 1) / (pilots.sum(-2, keepdim=True) + 1)
    return _of_partner(unknown, sharing) + (1 - _of_partner(active.expand_as(gains), sharing))


def spare_antennas(gains: Tensor, system: System) -> Tensor:
    """What the scheme leaves each BS, `[..., bs]`."""
    nulls = (own_part(gains) > 0).to(gains.dtype).sum(-1)
    return system.antennas - nulls * float(nulls_pilots(system))  # a trace takes no bool


def _of_other_cells(values: Tensor) -> Tensor:
    """The sum over the cell axis without each entry. A total less the entry would cancel."""

    def before(x: Tensor) -> Tensor:
        return torch.nn.functional.pad(x, (0, 0, 1, 0))[..., :-1, :].cumsum(-2)

    return before(values) + before(values.flip(-2)).flip(-2)


def pilot_length(gains: Tensor, system: System, pilots: Tensor | None) -> Tensor | int:
    """A tensor where it depends on `pilots`, whose values a compiler cannot read."""
    if system.pilot_symbols or pilots is None or pilots.numel() == 0:
        length: Tensor | int = system.pilot_symbols or gains.shape[-1]
        return length.to(gains.dtype) if isinstance(length, Tensor) else length  # in a trace
    return (pilots.max() + 1).to(gains.dtype)


def _co_pilot_users(pilots: Tensor | None, gains: Tensor) -> _Sharing:
    """Reorders `[..., bs, cell, user]` so that `[i, l, k]` is of the user of cell l who shares the
    pilot of user k of cell i, and zero if there is none."""
    if pilots is None:
        return lambda values: values
    same = pilots[..., :, None, :, None] == pilots[..., None, :, None, :]
    shared, partner = same.to(torch.uint8).max(-1)
    return lambda values: values.gather(-1, partner.expand_as(gains)) * shared
