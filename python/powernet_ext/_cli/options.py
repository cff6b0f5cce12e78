"""Flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Option

from .._files.formats import choose_variable, list_variables, read_variable
from .._files.table import TextOptions
from .._system import System

PAPER = System()

Cells = Annotated[int, Option(help="Cells on the square grid.")]
Users = Annotated[int, Option(help="Users in each cell.")]
Seed = Annotated[int, Option(help="Seed of everything random.")]
Threads = Annotated[int | None, Option(help="CPU threads. [default: all usable cores]")]
Method = Annotated[str, Option(help="mm, or wmmse for the paper's Algorithm 1.")]
Starts = Annotated[int, Option(help="Keep the best of this many starts.")]


def per_user_values(text: str | None, name: str, flat: bool) -> Any:
    """A flag's number, or the array in the file it names."""
    if text is None:
        return None
    try:
        return float(text)
    except ValueError:
        path = Path(text)
    if not path.is_file():
        raise ValueError(f"--{name.replace('_', '-')} must be a number or a file, got {text!r}")
    variables = list_variables(path, TextOptions(holds_indices=True))
    values = read_variable(path, choose_variable(path, variables, None, name, (1, 2, 3)))
    if np.ma.is_masked(values):
        raise ValueError(f"{path} has an empty cell, but every user needs a value for {name}")
    return as_row(np.asarray(values)) if flat else np.asarray(values)


def as_row(values: Any) -> Any:
    """MATLAB and text files have no 1-D arrays, so a list of users comes as a row or a column."""
    return values.ravel() if values.ndim == 2 and 1 in values.shape else values
