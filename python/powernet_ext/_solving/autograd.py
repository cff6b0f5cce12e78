"""`spectral_efficiency` for tensors whose derivatives or operations torch is recording."""

import math
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd import forward_ad

from .._arrays.host import broadcast, check_gains_axes, host_array, require_real
from .._cell_free import CellFree
from .._interference import Interference
from .._system import System, require_cells
from . import torch_cell_free
from .seats import Seats
from .torch_efficiency import efficiency, pilot_length, spare_antennas

_AXES = "[..., cell, user]"


def can_be_read(tensors: list[Tensor]) -> bool:
    """Whether the kernels may have these tensors' memory, with nothing tracing the call."""
    if torch.compiler.is_compiling() or _is_tracing():
        return False
    # make_fx and its like trace through a dispatch mode, which only a private function reveals.
    if getattr(torch._C, "_len_torch_dispatch_stack", int)():
        return False
    try:
        return all(x.detach().data_ptr() != 0 or x.numel() == 0 for x in tensors)
    except RuntimeError:  # torch.func's wrappers have no memory
        return False


def is_differentiated(tensors: list[Tensor]) -> bool:
    return any(x.requires_grad or forward_ad.unpack_dual(x).tangent is not None for x in tensors)


def recorded(gains: Any, pilot_mw: Any, data_mw: Any, system: System, pilots: Any) -> Tensor:
    """From torch operations alone. A network with a bad value gets NaN, and so do its gradients."""
    gains = _tensor("gains", gains)
    if not _is_tracing():  # there, sizes are tensors too
        check_gains_axes(tuple(gains.shape))
        require_cells(system, gains.shape[-2])
    gains = _floating(gains)
    shape = (*gains.shape[:-3], *gains.shape[-2:])

    def per_user(name: str, values: Any) -> Tensor:
        spread: Tensor = broadcast(name, _like(gains, name, values), _AXES, shape, torch)
        return spread

    powers_mw = per_user("pilot_mw", pilot_mw), per_user("data_mw", data_mw)
    valid = _is_amount(gains).all(-3) & _is_amount(powers_mw[0]) & _is_amount(powers_mw[1])
    if pilots is not None:
        per_user("pilots", pilots)
        # Pilots that the whole batch shares are matched once.
        pilots = _like(gains, "pilots", pilots) + gains.new_zeros(shape[-2:])
    symbols = gains.new_zeros(()) + pilot_length(gains, system, pilots)
    valid = valid & (symbols >= shape[-1]) & (symbols < system.coherence_symbols)
    if pilots is not None:
        distinct = (pilots[..., None] == pilots[..., None, :]).sum(-1) == 1
        valid = valid & distinct & (pilots >= 0) & (pilots < symbols) & (pilots == pilots.round())
    valid = valid & (spare_antennas(gains, system, symbols) >= 1)[..., None]
    poison = torch.where(valid.flatten(-2).all(-1), 1.0, torch.nan).to(gains)[..., None, None]
    return efficiency(gains, *powers_mw, system, pilots) * poison


def recorded_flat(tensor: Any, seats: Seats, pilot_mw: Any, data_mw: Any, system: System) -> Tensor:
    """The same with powers and results `[..., user]`."""
    gains = torch.from_numpy(tensor)
    user_in_seat, seat_of_user = map(torch.from_numpy, seats.indices())

    def seated(name: str, values: Any) -> Tensor:
        values = _like(gains, name, values)
        spread: Tensor = broadcast(name, values, "[..., user]", tuple(seat_of_user.shape), torch)
        return spread.gather(-1, user_in_seat.flatten(-2)).reshape(user_in_seat.shape)

    se = recorded(gains, seated("pilot_mw", pilot_mw), seated("data_mw", data_mw), system, None)
    return se.flatten(-2).gather(-1, seat_of_user.clamp(min=0)) * (seat_of_user >= 0)


def recorded_interference(problem: Interference, data_mw: Any) -> Tensor:
    """The same for an Interference."""
    coupling = _floating(_tensor("coupling", problem.coupling))
    per_user = {"signal": problem.signal, "noise": problem.noise, "data_mw": data_mw}
    signal, noise, power_mw = (
        broadcast(name, _like(coupling, name, x), "[..., user]", problem._shape_of("signal"), torch)
        for name, x in per_user.items()
    )
    active = signal > 0
    valid = (
        _is_amount(signal) & _is_amount(noise) & _is_amount(power_mw) & _is_amount(coupling).all(-1)
    )
    valid = (valid & ((noise > 0) | ~active)).all(-1, True)
    poison = torch.where(valid, 1.0, torch.nan).to(coupling)
    power_mw = power_mw * active
    disturbance = _product(coupling, power_mw) + noise + ~active
    nats: Tensor = torch.log1p(signal * power_mw / disturbance)
    return nats * (problem.prelog / math.log(2)) * poison


def recorded_cell_free(
    networks: CellFree, pilot_mw: Any, data_mw: Any, system: System, symbols: int
) -> Tensor:
    """The same for a CellFree. It computes in float64, which autocast leaves alone."""
    given = _floating(_tensor("gains", networks.gains))
    gains, shape = given if given.device.type == "mps" else given.double(), tuple(given.shape)
    downlink, nulls = system.link == "downlink", system.scheme != "mr"
    data_axes, data_shape = ("[..., user, ap]", shape) if downlink else ("[..., user]", shape[:-1])
    pilot_mw = broadcast(
        "pilot_mw", _like(gains, "pilot_mw", pilot_mw), "[..., user]", shape[:-1], torch
    )
    data_mw = broadcast("data_mw", _like(gains, "data_mw", data_mw), data_axes, data_shape, torch)
    serves, pilots = gains > 0, torch.arange(shape[-2], device=gains.device)
    if networks.serves is not None:
        serves = serves & _tensor("serves", networks.serves).to(gains.device)
    if networks.pilots is not None:
        pilots = _tensor("pilots", networks.pilots).to(gains.device)
    links = torch_cell_free.Links(
        gains * 10 ** (-system.noise_dbm / 10),
        serves,
        pilots,
        networks._most_sharing,
        symbols,
        _like(gains, "antennas", system.antennas) - symbols * nulls,
        nulls,
    )
    on_link = torch_cell_free.downlink_sinr if downlink else torch_cell_free.uplink_sinr
    valid_data = (_is_amount(data_mw) | ~serves).all(-1) if downlink else _is_amount(data_mw)
    valid = (_is_amount(gains).all(-1) & _is_amount(pilot_mw) & valid_data).all(-1, True)
    nats = torch.log1p(on_link(links, pilot_mw, data_mw)) * torch.where(valid, 1.0, torch.nan)
    return (nats * ((1 - symbols / system.coherence_symbols) / math.log(2))).to(given)


def _product(matrix: Tensor, vector: Tensor) -> Tensor:
    """Autocast would round a matrix product's terms to float16, in which path gains underflow. It
    leaves float64 and plain products alone, in the backward pass too."""
    if matrix.device.type == "mps":  # which has no float64
        return (matrix * vector[..., None, :]).sum(-1)
    return (matrix.double() @ vector.double()[..., None])[..., 0].to(matrix)


def _like(other: Tensor, name: str, value: Any) -> Tensor:
    """A number is filled in on the device, since a CUDA graph cannot capture its upload."""
    if type(value) in (float, int):
        return other.new_full((), value)
    return _tensor(name, value).to(other)


def _floating(values: Tensor) -> Tensor:
    return (
        values.float() if values.is_floating_point() and values.itemsize <= 4 else values.double()
    )


def _is_tracing() -> bool:
    return bool(torch.jit.is_tracing())  # type: ignore[attr-defined, no-untyped-call]


def _is_amount(values: Tensor) -> Tensor:
    return (values >= 0) & (values < torch.inf)


def _tensor(name: str, value: Any) -> Tensor:
    if isinstance(value, Tensor):
        require_real(name, value.is_complex(), True, value.dtype)
        return value
    if torch.compiler.is_compiling():
        return torch.as_tensor(
            value, dtype=None if isinstance(value, np.ndarray) else torch.float64
        )
    value = host_array(name, value)
    return torch.from_numpy(value.astype(value.dtype.newbyteorder("="), order="C"))
