"""The downlink, interference matrices and cell-free networks on the command line."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io

import powernet_ext as pn
from networks import assert_identical, random_gains

RANDOM = np.random.default_rng(0)
MATRIX = 10 ** RANDOM.uniform(-12, -10, (3, 4, 4)) * (1 + 30 * np.eye(4))
FLAT = 10 ** RANDOM.uniform(-12, -10, (5, 8))
CELLS = random_gains(2, 3, 4)


def channel(gains, limit_mw=200):
    return pn.Interference.from_gains(gains, noise_dbm=-96, max_power_mw=limit_mw)


CASES = {
    "--link downlink --bs-power-mw 900": (
        CELLS,
        lambda: pn.solve(CELLS, pn.System(link="downlink", bs_power_mw=900)),
    ),
    "--axes drop,rx,tx --objective max_min": (
        MATRIX,
        lambda: pn.solve(channel(MATRIX), objective="max_min"),
    ),
    "--axes tx,rx,drop --max-power-mw 5": (MATRIX[:1].T, lambda: pn.solve(channel(MATRIX[:1], 5))),
    "--axes rx,tx --method wmmse": (
        MATRIX[0],
        lambda: pn.solve(channel(MATRIX[0]), method="wmmse"),
    ),
    "--axes user,bs --cell-free --antennas 2 --min-se 0.1": (
        FLAT,
        lambda: pn.solve(pn.Interference.cell_free(FLAT, pn.System(antennas=2)), min_se=0.1),
    ),
}


@pytest.mark.parametrize("suffix", ["npz", "mat", "csv", "json"])
@pytest.mark.parametrize("flags", CASES)
def test_solutions_are_pythons_and_serve_as_starts(powernet, flags, suffix):
    gains, expected = CASES[flags]
    np.save("gains.npy", gains)
    command = ("solve", "gains.npy", *flags.split())
    assert "at full power" in powernet(*command, "-o", f"out.{suffix}")
    stored = pn.load_solution(f"out.{suffix}")
    assert_identical(stored, expected())
    assert stored.se.shape == expected().se.shape and stored.metadata == expected().metadata
    powernet(*command, "--init", f"out.{suffix}")


@pytest.mark.parametrize("gains", [MATRIX, MATRIX[0]], ids=["drops", "one"])
def test_the_gateways_solution_is_a_start(powernet, gains):
    np.save("gains.npy", gains)
    start = pn.solve(channel(gains), objective="max_min")
    scipy.io.savemat("s.mat", {"s": {"pilot_mw": [], "data_mw": np.atleast_2d(start.data_mw).T}})
    axes = "drop,rx,tx" if gains.ndim == 3 else "rx,tx"
    powernet("solve", "gains.npy", "--axes", axes, "--init", "s.mat", "-o", "out.npz")
    assert_identical(pn.load_solution("out.npz"), pn.solve(channel(gains), init=start))


def test_damaged_metadata_is_named(powernet):
    pn.solve(channel(MATRIX)).save("out.csv")
    Path("out.csv").write_text(Path("out.csv").read_text().replace("{", "", 1))
    with pytest.raises(ValueError, match="its metadata is not JSON"):
        pn.load_solution("out.csv")


def test_a_tables_columns_follow_its_rows(powernet):
    Path("gains.csv").write_text("link,b,a\na,-120,-100\nb,-90,-130\n")
    Path("weights.csv").write_text("link,weight\nb,3\na,1\n")
    gains = pn.load_gains("gains.csv", axes="rx,tx", unit="db")
    np.testing.assert_allclose(10 * np.log10(gains), [[-100, -120], [-130, -90]])
    powernet(
        "solve",
        "gains.csv",
        "--axes",
        "rx,tx",
        "--unit",
        "db",
        "--weights",
        "weights.csv",
        "-o",
        "out.npz",
    )
    assert_identical(pn.load_solution("out.npz"), pn.solve(channel(gains), weights=[1, 3]))


@pytest.mark.parametrize(
    ("gains", "flags", "message"),
    [
        (FLAT, "--axes rx,tx", "5 receivers but 8 transmitters"),
        (FLAT, "--axes rx,bs", "rx and tx once each"),
        (MATRIX[0], "--axes rx,tx --antennas 4", "--antennas has no meaning"),
        (MATRIX[0], "--axes rx,tx --model graph", "--model has no meaning"),
        (FLAT, "--axes user,bs --cell-free --scheme zf", "--scheme has no meaning"),
        (CELLS, "--cell-free", "needs a flat matrix"),
        (CELLS, "--link downlink", "needs bs_power_mw"),
    ],
)
def test_refusals(powernet, gains, flags, message):
    np.save("gains.npy", gains)
    assert message in powernet("solve", "gains.npy", *flags.split(), status=2)


def test_the_summary_counts_the_pairs_of_a_channel(powernet):
    gains = MATRIX.copy()
    gains[1, 2, 2] = 0
    np.save("gains.npy", gains)
    printed = powernet("solve", "gains.npy", "--axes", "drop,rx,tx")
    assert "3 of 4 users" in printed and "11 of 12 users" in printed


def test_evaluate_takes_the_downlink(powernet):
    assert "of mm" in powernet(
        "evaluate", "--networks", 9, "--link", "downlink", "--bs-power-mw", 900
    )
