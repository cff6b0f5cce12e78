"""Reporting how far a long call has come."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TypeAlias

from .._arrays.scalars import shown

#: True for a bar, or a function that takes the amount done. What it raises stops the call.
Progress: TypeAlias = bool | Callable[[int], object]


def checked(progress: Progress) -> Progress:
    if not isinstance(progress, bool) and not callable(progress):
        raise TypeError(f"progress must be True, False or a function, got {shown(progress)}")
    return progress


@contextmanager
def reporting(
    progress: Progress, description: str, total: int
) -> Iterator[Callable[[int], object]]:
    """Yield a function that takes the amount done. A bar appears at its first call."""
    if checked(progress) is not True:
        yield progress if callable(progress) else (lambda done: None)
        return
    import rich.console
    import rich.progress

    console = rich.console.Console(stderr=True)
    hidden = not (console.is_terminal or console.is_jupyter)
    bar = rich.progress.Progress(console=console, transient=True, disable=hidden)
    task = bar.add_task(description, total=total)
    with ExitStack() as stack:

        def update(done: int) -> None:
            if not bar.live.is_started and not hidden:
                stack.enter_context(bar)
            bar.update(task, completed=done)

        yield update
