"""All the measurements of one reproduction."""

from dataclasses import dataclass
from pathlib import Path

from ..._output.progress import Progress, reporting
from . import experiments, labels, runtime
from .experiments import CASES, Comparison, Effort, Values


@dataclass(frozen=True)
class Study:
    effort: Effort
    cases: dict[str, Comparison]
    pattern_db: Values
    convergence: dict[tuple[int, int], dict[tuple[str, str], Values]]  # by (L, K)
    best_of: dict[int, Values]  # by starts: Algorithm 1's sum SE per cell
    labelled: dict[int, Values]  # by starts: that of a PowerNet trained on such labels
    training_seconds: dict[int, float]
    timings: list[runtime.Timing]


def run_study(effort: Effort, cache: Path, shown: Progress) -> Study:
    cases: dict[str, Comparison] = {}
    labelled, seconds = {}, {}
    with reporting(shown, "solving", len(CASES) + 1) as progress:
        for name, case in CASES.items():
            progress(len(cases))
            cases[name] = experiments.compare(case, effort)
        gains = cases["l4"].gains
        best_of = experiments.best_of_starts(gains)
        traces = {shape: experiments.convergence(*shape, effort) for shape in ((4, 5), (9, 10))}
    for starts in (1, 40):
        with reporting(
            shown, f"training on the best of {starts}", effort.training_steps
        ) as progress:
            model, seconds[starts] = labels.trained_on_labels(
                starts, effort.training_steps, cache, progress
            )
        labelled[starts] = experiments.per_cell(model.predict(gains).se)
    pattern_db, timings = experiments.gain_pattern_db(effort), runtime.timings(effort)
    return Study(effort, cases, pattern_db, traces, best_of, labelled, seconds, timings)
