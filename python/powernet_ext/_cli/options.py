"""Flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from .._files.gains import choose_variable
from .._files.variables import read_variable
from .._system import System

PAPER = System()

Cells = Annotated[int, Option(help="Cells on the square grid.")]
Users = Annotated[int, Option(help="Users in each cell.")]
Seed = Annotated[int, Option(help="Seed of everything random.")]
Threads = Annotated[int | None, Option(help="CPU threads. [default: all usable cores]")]
Method = Annotated[str, Option(help="mm, or wmmse for the paper's Algorithm 1.")]
Starts = Annotated[int, Option(help="Keep the best of this many starts.")]


def per_user_values(text: str | None, name: str, files_read: list[Path]) -> Any:
    """A flag's number, or the array in the file it names, which joins `files_read`."""
    if text is None:
        return None
    try:
        return float(text)
    except ValueError:
        path = Path(text)
    if not path.is_file():
        raise ValueError(f"--{name.replace('_', '-')} must be a number or a file, got {text!r}")
    files_read.append(path)
    return read_variable(path, choose_variable(path, None, name, (1, 2, 3)))
