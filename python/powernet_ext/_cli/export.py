"""`powernet export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .._output.atomic import check_output
from .flag_groups import SystemFlags
from .terminal import say


def export(
    model: Annotated[str, Argument(help="A shipped model's name, or a model file.")],
    output: Annotated[Path, Option("--output", "-o", help="The .onnx file to write.")],
    system: SystemFlags,
) -> None:
    """Write a model as one ONNX file.

    It maps gains to powers, and has the system built in.
    """
    from ..nn._catalogue import load

    check_output(output, (".onnx",), [Path(model)])
    gap_mw = load(model).export(output, system.build())
    say("system", str(system.build()))
    say("checked", f"ONNX Runtime is within {gap_mw:.1e} mW of torch")
    say("wrote", str(output))
