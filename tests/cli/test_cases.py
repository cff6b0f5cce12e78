"""Ordinary and measured files, with the figures that they must give."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest

import powernet_ext as pn
import slsqp

FLAT = "--axes user,bs --unit db"
NUMBERS = ("cell", "pilot", "pilot_mw", "data_mw", "se", "objective", "gap")


def figures(printed, heading):
    line = next(line for line in printed.splitlines() if line.startswith(heading))
    return [float(number) for number in re.findall(r"\d+\.?\d*(?:e-?\d+)?", line)]


@pytest.fixture
def sums(powernet, cases):
    """The sum SE and full power's. Words with a dot name sample files."""

    def run(command):
        printed = powernet("solve", *(cases / x if "." in x else x for x in command.split()))
        assert "warning" not in printed
        return figures(printed, "sum SE")[:2]

    return run


@pytest.mark.parametrize(
    ("command", "least"),
    [(f"c_isolated.csv {FLAT}", 20.50), ("c_one_per_cell.npy", 17.25), ("c_sparse.npy", 21.48)],
)
def test_sparse_networks_do_not_stop_early(sums, command, least):
    ours, full = sums(command)
    assert ours >= least and ours >= full


def test_targets_on_a_small_interference_channel(sums):
    flags = "--axes rx,tx --noise-dbm -40 --max-power-mw 1 --min-se 1"
    assert sums(f"0.2.0/p14_targets.csv {flags}")[0] >= 0.99 * 11.53


@pytest.fixture
def clean(powernet):
    """With the pilots that its figures are for."""
    Path("pilots").write_text("\n".join("100103213"))
    return f"clean.csv {FLAT} --pilots pilots"


def test_small_weights_do_not_stop_algorithm_1(sums, clean):
    command = f"{clean} --method wmmse"
    assert sums(f"{command} --weights c_weights_small.csv")[0] == sums(command)[0] == 44.38


def test_the_baseline_holds_the_pilots_too(sums, clean):
    ours, full = sums(f"{clean} --pilot-mw 100")
    assert ours > full == 42.06


def test_max_min_on_measured_gains(powernet, outside):
    path = outside / "powder_gains_db.csv"
    printed = powernet("solve", path, *FLAT.split(), "--objective", "max_min", "-o", "out.csv")
    assert "warning" not in printed and figures(printed, "converged")[:2] == [1, 1]
    with open("out.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    column = {
        name: np.array([float(row[name]) for row in rows]) for name in rows[0] if name in NUMBERS
    }
    assert figures(printed, "least SE")[0] == pytest.approx(column["se"].min(), rel=1e-3)
    assert column["gap"][0] <= figures(printed, "gap")[0] <= 0.0011

    matrix, seats = (
        pn.load_gains(path, axes="user,bs", unit="db").gains,
        np.array([column["cell"], column["pilot"]], int),
    )
    gains = np.zeros((matrix.shape[1], matrix.shape[1], seats[1].max() + 1))
    gains[:, *seats] = matrix.T
    powers_mw = np.zeros((2, *gains.shape[1:]))
    powers_mw[:, *seats] = column["pilot_mw"], column["data_mw"]
    reached = slsqp.LogSinr(gains, pn.System()).objective("max_min", *powers_mw)
    assert column["objective"][0] == pytest.approx(reached, abs=1e-9)
