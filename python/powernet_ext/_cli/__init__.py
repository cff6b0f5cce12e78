"""The `powernet` command."""

import sys
import warnings

import typer

from . import demo, evaluate, export, generate, info, inspect, reproduce, solve, train
from .flag_groups import with_groups_spread
from .terminal import complain

app = typer.Typer(
    help="Power control for Massive MIMO and other interference networks.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for module in (demo, solve, inspect, generate, train, evaluate, export, reproduce, info):
    app.command()(with_groups_spread(getattr(module, module.__name__.rpartition(".")[2])))


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input ends in a message and status 2."""
    arguments = sys.argv[1:] if arguments is None else arguments
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_: complain(f"warning: {message}")
        try:
            app(arguments, prog_name="powernet", obj=["powernet", *arguments])
        except MemoryError as error:
            detail = f" ({error})" if str(error) else ""
            complain(f"error: out of memory{detail}; try fewer or smaller networks")
            sys.exit(2)
        except (ValueError, TypeError, OSError, RuntimeError, ModuleNotFoundError) as error:
            complain(f"error: {error}")
            sys.exit(2)
