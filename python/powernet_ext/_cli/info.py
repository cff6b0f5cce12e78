"""`powernet info`."""

from .. import __version__, _native
from .terminal import say


def info() -> None:
    """Show the version and what this installation runs on."""
    say("version", __version__)
    available = ", ".join(_native.instruction_sets())
    say("kernels", f"{_native.instruction_set()} (POWERNET_ISA chooses from {available})")
    say("threads", str(_native.default_threads()))
