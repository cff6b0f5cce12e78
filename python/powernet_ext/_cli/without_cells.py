"""`powernet solve` on a flat matrix that is a cell-free network, or pairs."""

from dataclasses import fields
from typing import Any

import numpy as np
from typer import Context

from .._arrays import scalars
from .._arrays.labelled import with_axes
from .._cell_free import CellFree, user_centric_choice
from .._files.side import SideFiles
from .._flat import FlatGains
from .._interference import Interference
from .._system import System
from . import overruled
from .flag_groups import OpenLoopFlags, SystemFlags
from .terminal import say

AUTO = "auto"


def check_flags(
    context: Context, cell_free: bool, of_pairs: bool, link: str, decoding: str
) -> bool:
    """Says whether they ask for a `CellFree`."""
    decoding = scalars.choice("--decoding", decoding, ("equal", "lsfd"))
    if not cell_free and (decoding != "equal" or context.params["serves"] is not None):
        raise ValueError("--decoding and --serves need --cell-free")
    unused = {"model", "reuse", "serving_bs", *(field.name for field in fields(OpenLoopFlags))}
    of_system = {field.name for field in fields(SystemFlags)}
    of_system -= {"noise_dbm", "max_power_mw", "circuit_power_mw", "amplifier_efficiency"}
    if of_pairs:
        overruled.refuse_unused(
            context, {*unused, *of_system, "pilots", "pilot_mw"}, "--axes rx,tx"
        )
    if not cell_free:
        return False
    overruled.refuse_unused(context, unused, "--cell-free")
    if link == "downlink":
        overruled.refuse_unused(context, ["decoding"], "--link downlink")
    elif decoding == "equal":
        of_lsfd = ("scheme", "bs_power_mw", "pilot_mw")
        overruled.refuse_unused(context, of_lsfd, "--cell-free and equal weights; see --decoding")
    return link == "downlink" or decoding == "lsfd"


def cell_free(
    gains: FlatGains, system: System, pilots: Any, serves: str | None, side: SideFiles, threads: Any
) -> CellFree:
    """`pilots` are indices, AUTO or None."""
    matrix, users = with_axes(gains.gains, gains._axes), gains.gains.shape[-2]
    if isinstance(pilots, str):
        if system.pilot_symbols is None:
            raise ValueError("--pilots auto needs --pilot-symbols in a cell-free network")
        pilots = user_centric_choice(matrix, system.pilot_symbols, None, threads)[0]
    if serves != AUTO:
        return CellFree(matrix, pilots=pilots, serves=serves and side.serves(serves))
    networks = CellFree(matrix, pilots=pilots)
    sent = np.arange(users) if pilots is None else networks.pilots
    chosen = user_centric_choice(matrix, networks._pilot_length(system), sent, threads)[1]
    return CellFree(matrix, pilots=pilots, serves=chosen)


def with_equal_weights(networks: CellFree, system: System) -> Interference:
    matrix = with_axes(networks.gains, networks._axes)
    return Interference.cell_free(matrix, system, pilots=networks.pilots, serves=networks.serves)


def pairs(gains: FlatGains, system: System) -> Interference:
    return Interference.from_gains(
        with_axes(gains.gains, gains._axes),
        noise_dbm=system.noise_dbm,
        max_power_mw=system.max_power_mw,
        circuit_power_mw=system.circuit_power_mw,
        amplifier_efficiency=system.amplifier_efficiency,
    )


def describe(networks: CellFree, system: System) -> None:
    say("pilots", f"{networks._pilot_length(system)} symbols long")
    if networks.serves is not None and networks.serves.size:
        say("clusters", f"{networks.serves.sum(-1).mean():.1f} APs serve a user, on average")
