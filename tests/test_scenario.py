import numpy as np
import pytest
import scipy.stats

import powernet_ext as pn
from networks import active


def distances_m(gains):
    """Inverts the default path-loss law, for scenarios without shadowing."""
    return 1000 * 10 ** ((-148.1 - 10 * np.log10(gains)) / 37.6)


def test_a_network_depends_on_seed_and_index_alone():
    scenario = pn.Scenario(9, 10)
    gains = scenario.sample(300, seed=7, threads=3)
    assert gains.dtype == np.float32 and gains.shape == (300, 9, 9, 10)
    np.testing.assert_array_equal(scenario.sample(5, seed=7, start=290, threads=1), gains[290:295])
    np.testing.assert_array_equal(scenario.sample(3, seed=7, dtype=float).astype("f4"), gains[:3])
    assert len({x.tobytes() for x in [*gains, *scenario.sample(300, seed=8)]}) == 600
    assert scenario.sample(0).shape == (0, 9, 9, 10)


def test_gains_follow_an_independent_sampler():
    rng, count = np.random.default_rng(0), 20_000
    stations = np.array([(x, y) for y in (1, 3, 5) for x in (1, 3, 5)]) * 1000 / 6
    offsets = rng.uniform(-1000 / 6, 1000 / 6, (2 * count, 2))
    places = stations[1] + offsets[np.hypot(*offsets.T) >= 35][:count]
    apart = np.abs(places[:, None] - stations)
    mean_db = -148.1 - 37.6 * np.log10(
        np.linalg.norm(np.minimum(apart, 1000 - apart), axis=2) / 1e3
    )
    db, redo = mean_db.copy(), np.ones(count, bool)
    while redo.any():
        db[redo] = mean_db[redo] + rng.normal(0, 7, (redo.sum(), 9))
        redo = db.argmax(1) != 1

    ours = pn.Scenario(9, 10, 1.0).sample(count // 10, dtype=float)
    assert (ours.argmax(1) == np.arange(9)[:, None]).all()
    for bs in range(9):
        assert scipy.stats.ks_2samp(10 * np.log10(ours[:, bs, 1]).ravel(), db[:, bs]).pvalue > 1e-3


def test_shadowing_is_normal_into_its_tails():
    keywords = {"cells": 1, "users": 100, "activity": 1.0, "gain_at_1km_db": -200}
    plain = pn.Scenario(**keywords, shadowing_db=0).sample(10_000, dtype=float)
    shadowed = pn.Scenario(**keywords, shadowing_db=5).sample(10_000, dtype=float)
    z = 10 * np.log10(shadowed / plain).ravel() / 5
    assert scipy.stats.kstest(z, "norm").pvalue > 1e-3
    assert (np.abs(z) > 3.7).sum() == pytest.approx(2e6 * scipy.stats.norm.sf(3.7), rel=0.25)


def test_area_law_and_least_distance():
    keywords = {"activity": 1, "area_km2": 16, "shadowing_db": 0, "min_distance_m": 200}
    gains = pn.Scenario(4, 10, **keywords).sample(500, dtype=float)
    distance_m = distances_m(gains)
    own_m = np.einsum("nllk->nlk", distance_m)
    assert 200 <= own_m.min() < 210 and 1380 < own_m.max() <= 1000 * np.sqrt(2)
    assert distance_m.max() <= 2000 * np.sqrt(2)
    unwrapped = pn.Scenario(4, 10, **keywords, wrap_around=False).sample(500, dtype=float)
    assert distances_m(unwrapped).max() > 4000
    other_law = pn.Scenario(4, 10, **keywords, gain_at_1km_db=-151.1, path_loss_exponent=4.28)
    expected_db = -151.1 - 42.8 * np.log10(distance_m / 1000)
    np.testing.assert_allclose(10 * np.log10(other_law.sample(500, dtype=float)), expected_db)


def test_given_positions_make_nearest_bs_cells():
    positions_m = [[100, 500], [500, 500]]
    scenario = pn.Scenario(
        2, 50, 1, bs_positions_m=positions_m, wrap_around=False, shadowing_db=0, min_distance_m=1
    )
    first_m, second_m = distances_m(scenario.sample(100, dtype=float)).swapaxes(0, 1)
    x_m = (first_m**2 - second_m**2) / 800 + 300
    assert scipy.stats.kstest(x_m[:, 0].ravel(), "uniform", (0, 300)).pvalue > 1e-3
    assert scipy.stats.kstest(x_m[:, 1].ravel(), "uniform", (300, 700)).pvalue > 1e-3


@pytest.mark.parametrize(
    ("activity", "mean"), [(0.25, 0.25), ("uniform", 0.5), ([0, 0.7, 1], [0, 0.7, 1])]
)
def test_activity(activity, mean):
    gains = pn.Scenario(4, 3, activity).sample(4000)
    np.testing.assert_allclose(active(gains).mean(0), np.broadcast_to(mean, (4, 3)), atol=0.03)
    everyone = pn.Scenario(4, 3, 1).sample(4000)
    np.testing.assert_array_equal(gains, everyone * active(gains)[:, None])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"cells": 5}, "square number"),
        ({"cells": 0}, "cells must be at least 1"),
        ({"cells": 4096}, "size limit"),
        ({"activity": [0.5] * 9 + [1.5]}, r"activity\[0, 9\]"),
        ({"activity": [0.5, 0.5]}, "does not broadcast"),
        ({"activity": "often"}, "uniform"),
        ({"area_km2": 0}, "area_km2"),
        ({"shadowing_db": -1}, "shadowing_db"),
        ({"bs_positions_m": [[0, 0]]}, "set cells"),
        ({"cells": 1, "bs_positions_m": [[0, 1001]]}, r"bs_positions_m\[0, 1\].*outside"),
        ({"min_distance_m": 400}, "gave up placing.*min_distance_m"),
        ({"gain_at_1km_db": 148.1}, "gave up redrawing.*not a loss"),
    ],
)
def test_bad_scenarios_say_why(keywords, message):
    with pytest.raises(ValueError, match=message):
        pn.Scenario(**keywords).sample(200)


@pytest.mark.parametrize("instruction_set", pn._native.instruction_sets())
@pytest.mark.parametrize("gain_db", [-148.1, -500, -3150, -5000])
def test_levels_of_any_size(monkeypatch, instruction_set, gain_db):
    """Without path loss, and with too little shadowing to see, every gain is the one at 1 km."""
    monkeypatch.setenv("POWERNET_ISA", instruction_set)
    flat = {"path_loss_exponent": 1e-300, "shadowing_db": 0, "gain_at_1km_db": gain_db}
    gains = pn.Scenario(4, 30, 1.0, **flat).sample(2, dtype=float)
    np.testing.assert_allclose(gains, 10 ** (gain_db / 10), rtol=2e-13, atol=1e-323)


@pytest.mark.parametrize("instruction_set", pn._native.instruction_sets())
def test_vector_logarithms_match_the_c_library(monkeypatch, instruction_set):
    """So small a least distance could make a square underflow, and is left to the C library."""
    monkeypatch.setenv("POWERNET_ISA", instruction_set)
    vector, scalar = (
        pn.Scenario(9, 25, 0.9, min_distance_m=least_m).sample(20, dtype=float)
        for least_m in (1e-99, 1e-101)
    )
    np.testing.assert_allclose(vector, scalar, rtol=1e-13)
