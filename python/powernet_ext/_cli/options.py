"""Flags that several commands share."""

from typing import Annotated

from typer import Option

from .._system import System

PAPER = System()

Cells = Annotated[int, Option(help="Cells on the square grid.")]
Users = Annotated[int, Option(help="Users in each cell.")]
Seed = Annotated[int, Option(help="Seed of everything random.")]
Threads = Annotated[int | None, Option(help="CPU threads. [default: all usable cores]")]
Method = Annotated[str, Option(help="mm, or wmmse for the paper's Algorithm 1.")]
Starts = Annotated[int, Option(help="Keep the best of this many starts.")]
