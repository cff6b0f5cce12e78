"""A solution comes back from every format as it was saved."""

import csv
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io

import powernet_ext as pn
from networks import assert_identical, random_gains
from optional import torch
from sheets import GAINS

CUBE = random_gains(6, 3, 2)
LABELS = ["=1+1", " Zoë ", "a;@b", "007", "東京", "x\ny", "", "NA", "📡"]
SOLVES = {
    "one network": lambda: pn.solve(CUBE[0]),
    "a batch of one": lambda: pn.solve(CUBE[:1].astype("f")),
    "a batch": lambda: pn.solve(CUBE, objective="max_min"),
    "two batch axes": lambda: pn.solve(CUBE.reshape(2, 3, 3, 3, 2).astype("f")),
    "one user": lambda: pn.solve(CUBE[:, :1, :1, :1]),
    "torch": lambda: pn.solve(torch.tensor(CUBE)),
    "flat": lambda: pn.solve(pn.FlatGains(GAINS, labels=LABELS)),
    "flat batch": lambda: pn.solve(pn.FlatGains([GAINS, GAINS / 2])),
    "flat batch of one": lambda: pn.solve(pn.FlatGains([GAINS])),
    "one flat user": lambda: pn.solve(pn.FlatGains(GAINS[:1])),
    "traced": lambda: pn.solve(CUBE, trace=True, max_iter=4),
    "traced flat": lambda: pn.solve(pn.FlatGains(GAINS), trace=True, max_iter=4),
    "no networks": lambda: pn.solve(CUBE[:0]),
}
RELEASED = Path(__file__).parents[1] / "released" / "83ebbbf"
FORMATS = ["npz", "mat", "csv", "json"]


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("name", SOLVES)
def test_a_round_trip(tmp_path, name, suffix):
    saved, path = SOLVES[name](), tmp_path / f"s.{suffix}"
    if suffix == "csv" and name.startswith(("traced", "no")):
        with pytest.raises(ValueError, match="CSV row"):
            saved.save(path)
        return
    saved.save(path)
    loaded = pn.load_solution(path)
    assert type(loaded) is type(saved) and loaded.metadata == saved.metadata
    for field in fields(saved):
        if (value := getattr(saved, field.name)) is None:
            assert getattr(loaded, field.name) is None
        elif field.name != "metadata":
            strict = name != "no networks" and field.name != "label"
            np.testing.assert_array_equal(
                getattr(loaded, field.name), np.asarray(value), field.name, strict=strict
            )


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("name", ["tensor", "flat"])
def test_the_releases_files(name, suffix):
    loaded, stored = (
        pn.load_solution(RELEASED / f"{name}-solution.{suffix}"),
        np.load(RELEASED / f"{name}-solution.npz"),
    )
    for field in stored.keys() - {"format_version"}:
        np.testing.assert_array_equal(
            getattr(loaded, field), stored[field], field, strict=field != "label"
        )
    assert loaded.gap is loaded.metadata is None


def test_a_spreadsheet_may_sort_and_save_it(tmp_path):
    (saved := pn.solve(CUBE)).save(tmp_path / "s.csv")
    with open(tmp_path / "s.csv", newline="") as file:
        header, *rows = csv.reader(file)
    rows = [[*(x.replace(".", ",").upper() for x in row[:-1]), row[-1]] for row in reversed(rows)]
    for count in (len(rows), len(rows) - 1):
        with open(tmp_path / "s.csv", "w", newline="") as file:
            csv.writer(file, delimiter=";").writerows([header, *rows[:count]])
        if count == len(rows):
            assert_identical(pn.load_solution(tmp_path / "s.csv"), saved)
    with pytest.raises(ValueError, match="one row for each drop, cell, user"):
        pn.load_solution(tmp_path / "s.csv")


def test_other_files_are_refused(tmp_path):
    np.savez(tmp_path / "g.npz", gains=CUBE)
    with pytest.raises(ValueError, match="not a solution file"):
        pn.load_solution(tmp_path / "g.npz")
    pn.solve(CUBE).save(tmp_path / "s.npz")
    for version in (4, "4"):
        newer = dict(np.load(tmp_path / "s.npz")) | {"format_version": version}
        np.savez(tmp_path / "new.npz", **newer)
        with pytest.raises(ValueError, match="version 4; a newer powernet-ext"):
            pn.load_solution(tmp_path / "new.npz")
    with pytest.raises(ValueError, match="must end in"):
        pn.solve(CUBE).save(tmp_path / "s.txt")


@pytest.mark.parametrize("as_struct", [False, True])
def test_the_gateways_solution_is_a_warm_start(powernet, as_struct):
    gains = random_gains(3, 3, 3)  # so that the shape does not tell where the drops are
    earlier = pn.solve(gains)
    stored = {
        name: np.moveaxis(getattr(earlier, name), 0, -1)
        for name in ("pilot_mw", "data_mw", "sum_se")
    }
    scipy.io.savemat("s.mat", {"s": stored} if as_struct else stored)
    scipy.io.savemat("g.mat", {"g": np.moveaxis(gains, 0, -1)})
    powernet("solve", "g.mat", "--axes", "bs,cell,user,drop", "--init", "s.mat", "-o", "out.npz")
    assert_identical(pn.load_solution("out.npz"), pn.solve(gains, init=earlier))


def test_a_solution_prints_as_one_line():
    solution = pn.solve(CUBE)
    expected = f"6 networks of 3 cells of 2 users, mean sum SE {solution.sum_se.mean():.2f} b/s/Hz"
    assert repr(solution) == f"Solution({expected}, 6 converged)"
    assert "gap" in repr(SOLVES["a batch"]()) and "1 network of 9 users" in repr(SOLVES["flat"]())
    assert all(len(repr(solve())) < 120 for solve in SOLVES.values())


def test_many_labels_that_a_spreadsheet_would_change(tmp_path):
    labels = [f"+4479000{n:05}" for n in range(8000)]
    gains = 10 ** np.random.default_rng(0).uniform(-11, -10, (8000, 64))
    flat = pn.FlatGains(pd.DataFrame(gains, labels))
    pn.solve(flat, max_iter=0).save(tmp_path / "s.csv")
    assert list(pn.load_solution(tmp_path / "s.csv").label) == labels


@pytest.mark.filterwarnings("ignore:.*did not converge")
@pytest.mark.parametrize("suffix", ["npz", "mat", "csv", "json"])
def test_the_float_type_and_an_infinite_objective_survive(tmp_path, dtype, suffix):
    solution = pn.solve(CUBE.astype(dtype), objective="max_product")
    solution.objective[0], solution.gap[0] = -np.inf, np.inf
    solution.save(tmp_path / f"s.{suffix}")
    loaded = pn.load_solution(tmp_path / f"s.{suffix}")
    assert loaded.se.dtype == loaded.objective.dtype == dtype
    assert_identical(loaded, solution)
