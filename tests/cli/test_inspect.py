import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import powernet_ext as pn
from sheets import GAINS, GAINS_DB, USERS, X, assert_solved_as, links, wide, write

CUBE = pn.Scenario(4, 5, 1.0).sample(3, dtype=float)
FLAT = pn.FlatGains(GAINS)


def workspace(path):
    scipy.io.savemat(path, {"K": 5, "p": np.ones((4, 5, 3)), "sim": {"beta": CUBE.T * 10**9.6}})


@pytest.mark.parametrize(
    ("name", "save", "gains", "shown"),
    [
        (
            "a b.csv",
            lambda x: write(x, {"ue": USERS, **wide(-GAINS_DB)}),
            FLAT,
            "9 of text, such as 'ue1'",
        ),
        ("g.csv", lambda x: write(x, {"Ost": X, **wide()}), FLAT, f"'Ost': {X.min()} to {X.max()}"),
        ("g.csv", lambda x: write(x, links()), FLAT, "27 rows and 3 columns"),
        ("g.csv", lambda x: write(x, wide(GAINS.T, USERS)), FLAT, "3 rows and 9 columns"),
        ("g.npy", lambda x: np.save(x, 10 * np.log10(CUBE[0].T)), CUBE[0], "g (5, 4, 4): -1"),
        ("g.mat", workspace, CUBE, "sim.beta (5, 4, 4, 3)"),
        (
            "set",
            lambda x: pn.generate(x, pn.Scenario(4, 2), 3),
            pn.Scenario(4, 2).sample(3),
            "3 networks",
        ),
    ],
)
def test_the_guessed_command_reads_the_file(powernet, name, save, gains, shown):
    save(name)
    printed = powernet("inspect", name)
    assert shown in printed and "sum SE" not in printed
    command = shlex.split(re.search("^command +powernet (.*)", printed, re.M)[1])
    for flag in filter(lambda word: word.startswith("--"), command):
        assert re.search(f"^guess +{flag} ", printed, re.M)
    powernet(*command, "-o", "out.npz")
    assert_solved_as(pn.solve(gains))


def test_a_file_that_no_command_reads(powernet):
    np.savez("g.npz", **{"h\x1b[2J": GAINS * 1j})
    printed = powernet("inspect", "g.npz")
    assert "h\\x1b[2J (9, 3) complex" in printed and "abs(h)**2" in printed
    assert "command" not in printed and "\x1b" not in printed
    assert {path.name for path in Path().iterdir()} == {"g.npz"}
