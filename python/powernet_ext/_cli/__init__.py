"""The `powernet` command."""

import sys
import warnings

import typer

from . import demo, info, solve
from .terminal import complain

app = typer.Typer(
    help="Uplink pilot and data power control for cellular Massive MIMO.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (demo.demo, solve.solve, info.info):
    app.command()(command)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input ends in a message and status 2."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_: complain(f"warning: {message}")
        try:
            app(arguments, prog_name="powernet")
        except (ValueError, TypeError, OSError, MemoryError, RuntimeError) as error:
            complain(f"error: {error}")
            sys.exit(2)
