"""Printing and progress bars. Text from users' files never acts as markup or control codes."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from rich.console import Console
from rich.progress import Progress

from .._escape import escaped


def _printable(text: str) -> str:
    encoding = sys.stdout.encoding or "utf-8"
    return escaped(text).encode(encoding, "backslashreplace").decode(encoding)


def say(heading: str, text: str) -> None:
    print(f"{heading:<10} {_printable(text)}")


def complain(text: str) -> None:
    print(_printable(text), file=sys.stderr)


def duration(seconds: float) -> str:
    for scale, unit in ((1, "s"), (1e-3, "ms")):
        if seconds >= scale:
            return f"{seconds / scale:.1f} {unit}"
    return f"{seconds * 1e6:.1f} us"


@contextmanager
def progress_bar(description: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes the amount done. The bar appears at its first call."""
    console = Console(stderr=True)
    bar = Progress(console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task(description, total=total)
    with ExitStack() as stack:

        def update(done: int) -> None:
            if not bar.live.is_started and not bar.disable:
                stack.enter_context(bar)
            bar.update(task, completed=done)

        yield update
