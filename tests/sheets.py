"""One small network as people store it, for the tests of reading."""

import csv
from pathlib import Path

import numpy as np

import powernet_ext as pn

FLAT = "--axes user,bs --unit db"
_RANDOM = np.random.default_rng(5)
BEST = np.array([1, 0, 2, 2, 1, 1, 0, 0, 1])
GAINS_DB = (_RANDOM.uniform(-146, -127, (9, 3)) + 21 * np.eye(3)[BEST]).round(1)
GAINS = 10 ** (GAINS_DB / 10)
USERS, STATIONS = [f"ue{n}" for n in range(1, 10)], ["bs1", "bs2", "bs3"]
SHUFFLED = _RANDOM.permutation(9)
X, Y = _RANDOM.uniform(-50, 900, (2, 9)).round(1)
LAT, LON = (np.array([[-33.9], [-70.7]]) + _RANDOM.uniform(0, 0.01, (2, 9))).round(5)


def write(name, columns, header=True, **dialect):
    """`columns` maps each name to its cells."""
    rows = list(zip(*columns.values(), strict=True))
    with Path(name).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, **dialect).writerows([list(columns)] * header + rows)
    return name


def wide(values=GAINS_DB, names=STATIONS):
    return dict(zip(names, np.transpose(values), strict=True))


def links(users=USERS, stations=STATIONS, names=("ue", "bs", "gain_db"), values=GAINS_DB):
    cells = np.repeat(users, len(stations)), np.tile(stations, len(users)), np.ravel(values)
    return dict(zip(names, cells, strict=True))


def twice(columns):
    return {name: np.tile(cells, 2) for name, cells in columns.items()}


def assert_solved_as(expected, path="out.npz"):
    with np.load(path) as written:
        for name in ("se", "data_mw", *("cell", "pilot") * isinstance(expected, pn.FlatSolution)):
            np.testing.assert_allclose(written[name], getattr(expected, name), 1e-5, 1e-5)
