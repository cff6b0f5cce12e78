"""Implausible levels are named, and clean gains raise no alarm."""

import warnings

import numpy as np
import pytest
import scipy.io

import hard
import powernet_ext as pn
from sheets import FLAT, GAINS, GAINS_DB, assert_solved_as, wide, write


def test_a_matrix_that_was_never_filled(powernet):
    scipy.io.savemat("g.mat", {"G": np.zeros((9, 3))})
    assert "every value of G is 0 dB" in powernet("solve", "g.mat", *FLAT.split(), status=2)
    with pytest.warns(UserWarning, match="never filled"):
        pn.load_gains("g.mat", axes="user,bs", unit="db")
    np.save("g.npy", [GAINS_DB, 0 * GAINS_DB])
    assert "g[1, 0, 0] is 0" in powernet(
        "solve", "g.npy", "--axes", "drop,user,bs", "--unit", "db", status=2
    )


@pytest.mark.parametrize(
    ("shift_db", "flags", "cause"),
    [
        (96, "", "--noise-dbm 0"),
        (0, "--noise-dbm 2.5e-13", "must be in dBm"),
        (0, "--noise-dbm 96", "must be in dBm"),
        (-5, "--max-power-mw 0.2", "not in W"),
        (-60, "", "below the noise"),
    ],
)
def test_levels_that_no_radio_has(solved, shift_db, flags, cause):
    solved(f"{write('g.csv', wide(GAINS_DB + shift_db))} {FLAT} {flags}", cause)


def test_gains_over_the_noise(solved):
    solved(f"{write('g.csv', wide(GAINS_DB + 96))} {FLAT} --noise-dbm 0")
    assert_solved_as(pn.solve(pn.FlatGains(GAINS)))


@pytest.mark.parametrize(
    ("values", "unit", "right"),
    [
        (-GAINS_DB, "db", "loss-db"),
        (GAINS_DB, "loss-db", "db"),
        (1 / GAINS, "linear", "loss"),
        (GAINS, "loss", "linear"),
        (-GAINS_DB, "linear", "loss-db"),
        (GAINS_DB, "linear", "db"),
        (GAINS, "db", "linear"),
    ],
)
def test_a_wrong_unit_is_refused_with_the_right_one(solved, values, unit, right):
    solved(f"{write('g.csv', wide(values))} --axes user,bs --unit {unit}", advice=f"--unit {right}")
    assert_solved_as(pn.solve(pn.FlatGains(GAINS)))


def test_python_warns_once_and_of_the_whole_call():
    gains = pn.Scenario(4, 5).sample(40)
    with pytest.warns(UserWarning, match="below the noise") as caught:
        pn.solve(gains * 1e-8)
    assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        pn.solve(gains * np.logspace(-12, 0, 40)[:, None, None, None])  # a sweep of the SNR


@pytest.mark.parametrize("name", ["powernet-l4k10", "fdnn-l4k10"])
def test_a_models_training_range(name):
    gains, model = pn.Scenario(4, 10).sample(100), pn.load_model(name)
    for factor in (1e5, 100, 0.01):
        with pytest.warns(UserWarning, match="training range"):
            model.predict(gains * factor)
    with warnings.catch_warnings(action="error"):
        pn.load_model("graph").predict(gains * 1e5)
        for one in pn.Scenario(4, 10, "uniform").sample(60):
            model.predict(one)


def test_a_trained_model_keeps_its_range(powernet):
    flags = "--model fdnn --width 8 --cells 1 --users 2 --steps 1 --area-km2 0.04 -o m.safetensors"
    powernet("train", *flags.split())
    np.save("near.npy", pn.Scenario(1, 2, area_km2=0.04).sample(99))
    np.save("far.npy", pn.Scenario(1, 2).sample(99))
    assert "warning" not in powernet("solve", "near.npy", "--model", "m.safetensors")
    assert "training range" in powernet("solve", "far.npy", "--model", "m.safetensors")


SCENARIOS = [
    pn.Scenario(1, 1, 1.0),
    pn.Scenario(4, 1, 1.0),
    pn.Scenario(4, 10, 0.1),
    pn.Scenario(9, 2, shadowing_db=0),
    pn.Scenario(4, 5, shadowing_db=14),
    pn.Scenario(16, 4, area_km2=25),
    pn.Scenario(4, 5, area_km2=0.002, min_distance_m=1),
    pn.Scenario(9, 3, gain_at_1km_db=-151.1, path_loss_exponent=4.28, wrap_around=False),
]


@pytest.mark.filterwarnings("error", "ignore:nobody is active", hard.AXES_WARNING)
@pytest.mark.parametrize(
    "source", [*SCENARIOS, *hard.NAMES], ids=range(len(SCENARIOS) + len(hard.NAMES))
)
def test_no_false_alarm(tmp_path, source):
    sampled = isinstance(source, pn.Scenario)
    for number, gains in enumerate(source.sample(30) if sampled else hard.family(source, 30).gains):
        pn.solve(gains)
        with np.errstate(divide="ignore"):
            values = (10 * np.log10(gains.reshape(len(gains), -1).T.astype(float))).round(
                number % 3
            )
        unit, values = [("db", values), ("loss-db", -values)][number % 2]
        names = [f"Place {chr(65 + n)}{chr(97 + n)}" for n in range(len(gains))]
        write(tmp_path / "g.csv", wide(values, names))
        flat = pn.load_gains(tmp_path / "g.csv", axes="user,bs", unit=unit)
        assert flat.gains.shape == values.shape


def test_no_false_alarm_on_other_peoples_data(outside, solved):
    paths = [
        path
        for path in sorted(outside.glob("*.npz"))
        if "gains" in (x := np.load(path)) and "noise_dbm" in x
    ]
    assert len(paths) > 4
    for path in paths:
        stored = np.load(path)
        flags = f"--noise-dbm {stored['noise_dbm']}"
        if "max_power_mw" in stored:
            flags += f" --max-power-mw {stored['max_power_mw']}"
        solved(f"{path} {flags}" + " --axes drop,bs,user" * ("cell_free" in path.name))
