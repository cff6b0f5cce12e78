"""`powernet reproduce`."""

import time
from collections import Counter
from pathlib import Path
from typing import Annotated

from typer import Option

from .terminal import duration, say


def reproduce(
    output: Annotated[Path, Option("--output", "-o", help="The folder to fill.")],
    quick: Annotated[bool, Option("--quick", help="Few samples and token training.")] = False,
) -> None:
    """Redraw the paper's figures, and compare its numbers with ours."""
    from .. import nn  # noqa: F401  # first, for its message if torch is missing
    from .._reports.paper import experiments, report, study

    began = time.perf_counter()
    output.mkdir(parents=True, exist_ok=True)
    effort = experiments.QUICK if quick else experiments.FULL
    results = study.run_study(effort, output / "cache", shown=True)
    verdicts = Counter(claim.verdict for claim in report.write_report(results, output))
    say("training", report.training_note(results))
    say("numbers", ", ".join(f"{word}: {count}" for word, count in sorted(verdicts.items())))
    say("time", duration(time.perf_counter() - began))
    say("wrote", str(output / "report.html"))
