"""Groups of flags. A command takes a group as one parameter, and users see its separate flags."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, is_dataclass
from fractions import Fraction
from functools import partial, wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from .._files.gains import GainFile, read_gain_file
from .._files.options import ReadOptions, flags
from .._scenario import Scenario
from .._solving.kinds import cellular_problem
from .._system import PER_CELL, System
from . import options
from .options import PAPER

_GRID = Scenario()
_EACH_CELL = ", or each cell's in the gains' order, as in 64,64,8."


@dataclass
class SystemFlags:
    antennas: Annotated[str, Option(help=f"Antennas at a base station{_EACH_CELL}")] = str(
        PAPER.antennas
    )
    coherence_symbols: Annotated[int, Option(help="Symbols in a coherence block.")] = (
        PAPER.coherence_symbols
    )
    noise_dbm: Annotated[
        float, Option(help="Noise power; 0 if the gains are already divided by it.")
    ] = PAPER.noise_dbm
    max_power_mw: Annotated[
        str, Option(help="The power limit. For solve, also a file with one a user.")
    ] = str(PAPER.max_power_mw)
    pilot_symbols: Annotated[
        int | None, Option(help="The pilot length. [default: as many as there are pilots]")
    ] = None
    scheme: Annotated[str, Option(help="mr, zf or full_zf: maximum ratio or zero-forcing.")] = (
        PAPER.scheme
    )
    link: Annotated[str, Option(help="uplink or downlink.")] = PAPER.link
    bs_power_mw: Annotated[
        str | None, Option(help=f"A BS's budget on the downlink{_EACH_CELL}")
    ] = None
    circuit_power_mw: Annotated[
        float | None, Option(help="For energy efficiency: a station's, or with --axes rx,tx all.")
    ] = None
    amplifier_efficiency: Annotated[
        float, Option(help="The fraction of an amplifier's draw that is sent, likewise.")
    ] = PAPER.amplifier_efficiency

    def values(self) -> dict[str, Any]:
        limit_mw: float | str = self.max_power_mw
        if isinstance(limit_mw, str):  # a data set's may be an array
            with suppress(ValueError):  # System then says that it is no number
                limit_mw = float(limit_mw)
        of_cells = {name: _numbers(name, vars(self)[name]) for name in PER_CELL}
        return vars(self) | of_cells | {"max_power_mw": limit_mw}

    def build(self) -> System:
        return System(**self.values())

    def with_limits(self, max_power_mw: Any) -> System:
        return System(**self.values() | {"max_power_mw": max_power_mw})


@dataclass
class OpenLoopFlags:
    p0_dbm: Annotated[
        str | None,
        Option(help="Open-loop control, at p0 * blocks * gain^-alpha. For solve, also a file."),
    ] = None
    alpha: Annotated[float | None, Option(help="Its exponent, from 0 to 1. [default: 1]")] = None
    resource_blocks: Annotated[
        str | None, Option(help="A user's, since the standards' p0 is for one. [default: 1]")
    ] = None

    def keywords(self, read: Callable[..., Any] | None = None) -> dict[str, Any] | None:
        """Those of `open_loop_power`, if it is asked for. `read(file, name)` reads a side file."""
        if self.p0_dbm is None:
            if self.alpha is not None or self.resource_blocks is not None:
                raise ValueError(
                    f"--{'resource-blocks' if self.alpha is None else 'alpha'} needs --p0-dbm"
                )
            return None
        per_user = {"p0_dbm": self.p0_dbm, "resource_blocks": self.resource_blocks or "1"}
        return {"alpha": 1.0 if self.alpha is None else self.alpha} | {
            name: number_or(text, partial(read or _refuse_file, name=name))
            for name, text in per_user.items()
        }


@dataclass
class ScenarioFlags:
    cells: options.Cells = _GRID.cells
    users: options.Users = _GRID.users
    activity: Annotated[
        str, Option(help="The probability that a user is active, or uniform to draw it.")
    ] = "2/3"
    area_km2: Annotated[float, Option(help="The area that the cells tile.")] = _GRID.area_km2
    gain_at_1km_db: Annotated[float, Option(help="The mean gain at 1 km.")] = _GRID.gain_at_1km_db
    path_loss_exponent: Annotated[float, Option(help="Of the distance.")] = _GRID.path_loss_exponent
    shadowing_db: Annotated[float, Option(help="Its standard deviation.")] = _GRID.shadowing_db

    def values(self) -> dict[str, Any]:
        activity: float | str = self.activity
        with suppress(ValueError, ZeroDivisionError):
            activity = float(Fraction(self.activity))
        return vars(self) | {"activity": activity}

    def build(self) -> Scenario:
        return Scenario(**self.values())


@dataclass
class GainFlags:
    var: Annotated[str | None, Option(help="The variable, or a struct's field as a.b.")] = None
    axes: Annotated[
        str | None,
        Option(help="Such as user,cell,bs or user,bs or rx,tx. [default: [drop,]bs,cell,user]"),
    ] = None
    unit: Annotated[str, Option(help="linear, db, loss or loss-db.")] = "linear"
    nan_is_no_path: Annotated[bool, Option("--nan-is-no-path", help="Read NaN so.")] = False
    encoding: Annotated[str | None, Option(help="A text file's code page, such as cp1250.")] = None
    decimal: Annotated[str | None, Option(help="A text file's decimal mark.")] = None
    header: Annotated[bool | None, Option(help="Whether the first row of numbers is names.")] = None
    labels: Annotated[bool | None, Option(help="Whether the first column is names.")] = None

    columns: Annotated[
        str | None, Option(help="The columns of gains: names, patterns or positions from 1.")
    ] = None
    ignore_columns: Annotated[str | None, Option(help="The columns that hold none.")] = None
    link_columns: Annotated[
        str | None, Option(help="For a row a link: user=A,bs=B,gain=C[,drop=D], or rx= and tx=.")
    ] = None
    drop_column: Annotated[str | None, Option(help="It tells stacked drops apart.")] = None
    reference_dbm: Annotated[
        float | None, Option(help="The values are power received from this transmit power.")
    ] = None
    no_path_value: Annotated[str | None, Option(help="It means not heard.")] = None
    sheet: Annotated[str | None, Option(help="The sheet of an .xlsx workbook.")] = None

    def options(self) -> ReadOptions:
        return ReadOptions(**vars(self))

    def read(self, path: Path, system: System) -> GainFile:
        return read_gain_file(str(path), self.options(), system)

    def read_tensor(self, path: Path, system: System) -> Any:
        """Gains as `[drop,] bs, cell, user`, even from a flat matrix."""
        if (stored := self.read(path, system)).is_of_pairs:
            raise ValueError("this command is for cellular gains, and not for --axes rx,tx")
        return cellular_problem(stored.gains, system, "this command").source


def number_or(text: Any, read: Callable[[str], Any]) -> Any:
    """A flag's number, or what `read` finds in the file that it names."""
    try:
        return float(text) if isinstance(text, str) else text
    except ValueError:
        return read(text)


def _numbers(name: str, text: Any) -> Any:
    """One number or a list of them. A data set's are numbers already."""
    if not isinstance(text, str):
        return text
    try:
        numbers = [
            int(part) if part.strip().isdecimal() else float(part) for part in text.split(",")
        ]
    except ValueError:
        raise ValueError(
            f"{flags(**{name: True})} must be a number, or numbers between commas, got {text!r}"
        ) from None
    return numbers if numbers[1:] else numbers[0]


def _refuse_file(text: str, name: str) -> None:
    raise ValueError(f"{flags(**{name: True})} must be a number for this command, got {text!r}")


def with_groups_spread(command: Callable[..., None]) -> Callable[..., None]:
    """`command` with each group parameter replaced by the group's fields, which Typer can read."""
    groups: dict[str, Any] = {}
    spread: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            spread += inspect.signature(groups[name]).parameters.values()
        else:
            spread.append(parameter)

    @wraps(command)
    def run(**typed: Any) -> None:
        built = {
            name: group(*(typed.pop(field) for field in group.__dataclass_fields__))
            for name, group in groups.items()
        }
        command(**typed, **built)

    signature = inspect.Signature([flag.replace(kind=flag.KEYWORD_ONLY) for flag in spread])
    vars(run)["__signature__"] = signature
    run.__annotations__ = {flag.name: flag.annotation for flag in spread}
    return run
