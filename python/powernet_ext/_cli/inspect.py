"""`powernet inspect`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .._files import survey
from .._files.options import ReadOptions, flags
from . import summary
from .terminal import say

_CAUTIONS = {
    "reference_dbm": "the file does not say: put your transmitter's power here",
    "noise_dbm": "the values look already divided by the noise",
    "unit": "from the range of the values",
    "axes": "from the shape and the names",
}


def inspect(
    file: Annotated[Path, Argument(help="A file of gains, or a data set's folder.")],
    var: Annotated[str | None, Option(help="Guess for this variable.")] = None,
    sheet: Annotated[str | None, Option(help="Guess for this sheet.")] = None,
    encoding: Annotated[str | None, Option(help="A text file's code page.")] = None,
) -> None:
    """Show what a file holds, and guess the command that would read it. Nothing is solved."""
    given = {"var": var, "sheet": sheet, "encoding": encoding}
    options = ReadOptions(var=var, sheet=sheet, encoding=encoding)
    say("file", str(file))
    for index, line in enumerate(survey.contents(file, options)):
        say("" if index else "holds", line)
    guess = survey.guess(file, options)
    for remark in guess.remarks:
        say("warning" if guess.result else "unread", remark)
    if guess.result is None:
        return
    if "link_columns" in guess.options:
        guess.options.pop("axes", None)
    for name, value in guess.options.items():
        say("guess", f"{flags(**{name: value})}  ({_CAUTIONS.get(name, 'the likeliest reading')})")
    summary.describe_networks(guess.result.gains)
    typed = flags(**{name: value for name, value in given.items() if value}, **guess.options)
    say("command", f"powernet solve {shlex.quote(str(file))} {typed}".strip())
