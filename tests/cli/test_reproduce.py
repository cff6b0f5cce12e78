"""`powernet reproduce`."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest

from powernet_ext._reports.paper import claims, labels


def test_a_quick_run_draws_everything(powernet):
    assert "took 4 steps" in powernet("reproduce", "--quick", "-o", "out")
    pictures = sorted(Path("out").glob("*.png"))
    assert len(pictures) == 14
    for picture in pictures:
        numbers = np.loadtxt(picture.with_suffix(".csv"), delimiter=",", skiprows=1)
        assert len(numbers) >= 256 and np.isfinite(numbers).all()
    page = Path("out/report.html").read_text("utf-8")
    assert re.findall(r'(?:src|href)="(\w+)', page) == ["data"] * 14 and "quick run" in page
    with open("out/numbers.csv") as file:
        ours = {(row["case"], row["quantity"]): row for row in csv.DictReader(file)}
    assert float(ours["L=9", "FP"]["ours"]) == pytest.approx(23.26, rel=0.05)
    assert all(float(row["standard_error"]) > 0 for row in ours.values())

    steps = []
    labels.trained_on_labels(40, 4, Path("out/cache"), steps.append)
    assert not steps


@pytest.mark.parametrize(
    ("paper", "ours", "unit", "expected"),
    [
        ("4", 4.6, "%", "agrees"),
        ("4.0", 4.6, "%", "close"),
        ("4", 2.7, "%", "differs"),
        ("150", 152.5, "mW", "close"),
        ("127", 116, "mW", "differs"),
        ("under 1", -0.5, "%", "agrees"),
        ("under 1", 1.1, "%", "differs"),
    ],
)
def test_verdicts(paper, ours, unit, expected):
    assert claims.verdict(paper, ours, 0.1, unit) == expected
