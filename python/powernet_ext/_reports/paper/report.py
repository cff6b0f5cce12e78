"""Writing a study as pictures, CSV files and one HTML page that needs no other file."""

import base64
import csv
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

from ... import _native
from ..._output.atomic import replacing
from .. import plots
from .claims import RULE, Claim, claims
from .experiments import FULL, STATIONARY_ITERATIONS
from .figures import drawings
from .labels import BATCH_SIZE
from .runtime import Timing
from .study import Study

_HEAD = """<!doctype html><html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width"><title>The PowerNet paper, reproduced</title>
<style>body{font:16px/1.45 system-ui,sans-serif;max-width:60em;margin:2em auto;padding:0 1em}
table{border-collapse:collapse}td,th{padding:.2em .7em;border-bottom:1px solid #ccc;text-align:left}
img{max-width:100%}figure{margin:2em 0}</style><h1>The PowerNet paper, reproduced</h1>"""
_DIFFERENCES = (
    "The paper gives neither the coherence block nor the noise power. We use 200 symbols and -96 "
    "dBm, as its first author's other code does. Nothing was tuned to match the paper.",
    "The paper trains for 300 epochs on the squared error against Algorithm 1's powers, and so "
    "stays below Algorithm 1. The shipped models trained for minutes on the sum SE itself and can "
    "pass it, which shows here as a negative loss.",
    "The paper does not give FDNN's layers. Ours is a plain perceptron, trained on the sum SE too.",
    "JPDPO and DPOO stop once an iteration adds at most 0.01 b/s/Hz. Algorithm 1 is still creeping "
    "upward there, so mean powers, and the gap between the two, depend on exactly where it stops.",
    "The paper disagrees with itself at L=9. Its figures put JPDPO 19% above FP, yet it reports "
    "30% for a smaller system. It gives PowerNet's loss as both 2% and under 1%. Its PowerNet "
    '"1.78% better than JPDPO" is read here as better than DPOO.',
    "The paper does not define convergence. We count iterations until the mean sum SE is 99.9% of "
    f"its value after {STATIONARY_ITERATIONS:,}.",
)


def write_report(study: Study, folder: Path) -> list[Claim]:
    figures = []
    for number, drawing in enumerate(drawings(study), 1):
        picture = folder / f"{number:02d}-{drawing.name}.png"
        plots.save(drawing.figure, picture)
        rows = zip(*(column.round(5) for column in drawing.columns.values()), strict=True)
        _write_csv(picture.with_suffix(".csv"), drawing.columns, rows)
        data, title = base64.b64encode(picture.read_bytes()).decode(), escape(drawing.title)
        figures.append(
            f'<figure><img alt="{title}" src="data:image/png;base64,{data}">'
            f"<figcaption>{number}. {title} ({picture.stem}.csv)</figcaption></figure>"
        )
    numbers = claims(study)
    _write_csv(folder / "numbers.csv", Claim._fields, numbers)
    _write_csv(folder / "runtime.csv", Timing._fields, study.timings)
    page = [
        _HEAD,
        *map(_paragraph, _introduction(study)),
        "<h2>The paper's numbers</h2>",
        _paragraph(RULE),
        _table(("Case", "Quantity", "Paper", "Ours", "Unit", "Verdict"), map(_claim_row, numbers)),
        "<h2>Why they differ</h2>",
        *map(_paragraph, (*_DIFFERENCES, training_note(study))),
        "<h2>Figures</h2>",
        *figures,
        "<h2>Running time</h2>",
        _paragraph(
            f"Milliseconds a network. Ours are for a batch on one thread with "
            f"{_native.instruction_set()} kernels. The paper ran MATLAB on a Ryzen 1950X and a "
            "Titan XP, so these are not expected to agree."
        ),
        _table(("System", "Method", "Paper", "Ours"), map(_timing_row, study.timings)),
    ]
    with replacing(folder / "report.html") as partial:
        partial.write_text("\n".join(page), "utf-8")
    return numbers


def training_note(study: Study) -> str:
    steps, seconds = study.effort.training_steps, study.training_seconds
    return (
        f"The label figure's two small PowerNets (Q=32, N=2) each took {steps:,} steps of "
        f"{BATCH_SIZE} networks on squared error alone: {seconds[1]:.0f} s with labels from one "
        f"start and {seconds[40]:.0f} s from 40. The paper takes some 880,000 steps of 512."
    )


def _introduction(study: Study) -> list[str]:
    return [
        'Van Chien, Nguyen Canh, Björnson and Larsson, "Power Control in Cellular Massive MIMO '
        f'with Varying User Activity: A Deep Learning Solution", arXiv:1901.03620, redrawn by '
        f"powernet-ext {_native.version()} from "
        f"{len(study.cases['l4'].gains):,} networks at L=4 and "
        f"{len(study.cases['l9'].gains):,} at L=9."
        + " This is a quick run: its few samples and token training only show that it works."
        * (study.effort != FULL),
        "FP is full power. JPDPO is the paper's Algorithm 1, and DPOO is the same with pilots at "
        "full power. PowerNet and FDNN are the paper's models. The solver mm and the graph model "
        "are not in the paper. Unless stated, K=10 and M=200, and activity is 2/3 at L=4 and 1 at "
        "L=9.",
    ]


def _claim_row(claim: Claim) -> list[str]:
    ours = f"{claim.ours:.2f} ± {claim.standard_error:.2f}"
    return [claim.case, claim.quantity, claim.paper, ours, claim.unit, claim.verdict]


def _timing_row(row: Timing) -> list[str]:
    ours = "not run" if row.ours_ms is None else f"{row.ours_ms:.3g} ± {row.standard_error_ms:.1g}"
    return [row.system, row.method, "" if row.paper_ms is None else str(row.paper_ms), ours]


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>\n"

    return f"<table>{line('th', header)}{''.join(line('td', row) for row in rows)}</table>"


def _write_csv(path: Path, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    with replacing(path) as partial, partial.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])
