"""Spectral efficiency in torch operations, for gradients. docs/model.md has the symbols."""

import math
from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

from .._system import System

_Sharing = Callable[[Tensor], Tensor]
_MOST_PILOTS = 1024


class _Beams(NamedTuple):
    array_gain: Tensor  # [..., bs]
    not_nulled: Tensor | None  # [..., bs, cell, user], or None where nothing is nulled
    sharing: _Sharing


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
    prelog = 1 - pilot_length(gains, system, pilots) / system.coherence_symbols
    return torch.log1p(sinr(gains, pilot_mw, data_mw, system, pilots)) * (prelog / math.log(2))


def sinr(
    gains: Tensor, pilot_mw: Tensor, data_mw: Tensor, system: System, pilots: Tensor | None = None
) -> Tensor:
    symbols = pilot_length(gains, system, pilots)
    sharing = _co_pilot_users(pilots, gains)
    heard = symbols * received_snr(gains, pilot_mw, system.noise_dbm)
    array_gain = spare_antennas(gains, system, symbols)
    left = None if system.scheme == "mr" else _not_nulled(gains, heard, system, pilots)
    beams = _Beams(array_gain, left, sharing)
    on_link = {"uplink": _on_uplink, "downlink": _on_downlink}[system.link]
    return on_link(gains, heard, data_mw, system.noise_dbm, beams)


def _on_uplink(
    gains: Tensor, heard: Tensor, data_mw: Tensor, noise_dbm: float, beams: _Beams
) -> Tensor:
    """`heard` is each user's pilot at each BS, `[..., bs, cell, user]`."""
    array_gain, left, sharing = beams
    data_snr = received_snr(gains, data_mw, noise_dbm)
    coherent = array_gain[..., None, None] * heard * data_snr
    pilot_in = sharing(heard).sum(-2) + 1
    data_in = (data_snr if left is None else data_snr * left).sum((-2, -1)).unsqueeze(-1) + 1
    disturbance = sharing(coherent * (1 - own_mask(coherent))).sum(-2) + pilot_in * data_in
    return own_part(coherent) / disturbance


def _on_downlink(
    gains: Tensor, heard: Tensor, data_mw: Tensor, noise_dbm: float, beams: _Beams
) -> Tensor:
    array_gain, left, sharing = beams
    # A BS cannot aim at a user whose pilot is silent, and so sends it nothing.
    data_mw = data_mw * (own_part(heard) > 0)
    per_mw = gains * 10 ** (-noise_dbm / 10)
    focused_mw = array_gain[..., None] * data_mw / (sharing(heard).sum(-2) + 1)
    coherent = per_mw * (heard * _of_partner(focused_mw.unsqueeze(-2).expand_as(gains), sharing))
    spread = (per_mw if left is None else per_mw * left) * data_mw.sum(-1)[..., None, None]
    return own_part(coherent) / ((coherent * (1 - own_mask(coherent)) + spread).sum(-3) + 1)


def _of_partner(values: Tensor, sharing: _Sharing) -> Tensor:
    """Undoes `sharing`: from `[i, l, k]` by BS i's user k, to `[i, l, k]` by cell l's user k."""
    return sharing(values.transpose(-3, -2)).transpose(-3, -2)


def _not_nulled(gains: Tensor, heard: Tensor, system: System, pilots: Tensor | None) -> Tensor:
    """The fraction of each channel that zero-forcing leaves, `[..., bs, cell, user]`."""
    active = (own_part(gains) > 0).to(gains.dtype)
    nulled = {"zf": active, "full_zf": torch.ones_like(active)}[system.scheme]
    if pilots is None:
        others, nulled = _of_other_cells(heard), nulled.unsqueeze(-2)
    else:
        length = system.pilot_symbols or min(system.coherence_symbols, _MOST_PILOTS)
        column = pilots.nan_to_num().clamp(0, length - 1).long().expand_as(active)
        of_sender = column.unsqueeze(-3).expand_as(heard)

        def by_pilot(values: Tensor, index: Tensor, elsewhere: float) -> Tensor:
            return values.new_full((*values.shape[:-1], length), elsewhere).scatter(
                -1, index, values
            )

        others = _of_other_cells(by_pilot(heard, of_sender, 0)).gather(-1, of_sender)
        nulled = by_pilot(nulled, column, float(system.scheme == "full_zf")).unsqueeze(-2)
        nulled = nulled.expand(*heard.shape[:-1], length).gather(-1, of_sender)
    return nulled * (others + 1) / (others + heard + 1) + (1 - nulled)


def spare_antennas(gains: Tensor, system: System, symbols: Tensor | int) -> Tensor:
    """What the scheme leaves each BS, `[..., bs]`."""
    users = (own_part(gains) > 0).to(gains.dtype).sum(-1)
    nulls = {"mr": 0 * users, "zf": users, "full_zf": 0 * users + symbols}.get(system.scheme)
    if nulls is None:
        raise ValueError(f"the SE of scheme {system.scheme} has no form in torch")
    if isinstance(system.antennas, int):
        return system.antennas - nulls
    return torch.tensor(system._per_user["float32"]["antennas"][:, 0]).to(nulls) - nulls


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
