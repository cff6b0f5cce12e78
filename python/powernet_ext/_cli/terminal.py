"""Printing and progress bars. Text from users' files never acts as markup or control codes."""

import sys

from .._output.escape import escaped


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
