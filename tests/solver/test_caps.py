"""`max_se`, against the prototype, SciPy, and open-loop control under bursty traffic."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import hard
import linear
import powernet_ext as pn
import smooth
from networks import active, assert_identical, max_min_se, random_gains
from slots import bursty_traffic_mbps

pytestmark = pytest.mark.filterwarnings(hard.AXES_WARNING)
SYSTEMS = {
    "mr": pn.System(),
    "zf": pn.System(scheme="zf", antennas=64),
    "downlink": pn.System(link="downlink", bs_power_mw=2000),
}


def caps_and_weights(shape, seed=0):
    """Half the users have short queues, and the others a top rate."""
    random = np.random.default_rng(seed)
    caps = np.where(random.random(shape) < 0.5, random.uniform(0.1, 3, shape), 5.5)
    return {"max_se": caps, "weights": random.uniform(0.1, 1, shape)}


def counted(se, max_se, weights):
    return (weights * np.minimum(se, max_se)).reshape(len(se), -1).sum(1)


@pytest.mark.parametrize("scheme", ["mr", "zf"])
@pytest.mark.parametrize("cap", [None, 3.0])
@pytest.mark.parametrize("cells", [4, 9])
def test_it_matches_200_sweeps_of_the_prototype(outside, scheme, cap, cells):
    prototype = runpy.run_path(outside.with_name("prototypes") / "capped_mm.py")
    gains, system = pn.Scenario(cells, 10).sample(12), SYSTEMS[scheme]
    keywords = caps_and_weights(gains[:, 0].shape)
    keywords["max_se"][:] = cap or keywords["max_se"]
    links = [
        prototype["Uplink"](x.astype(float) * 200 * 10**9.6, system.antennas, 10, scheme == "zf")
        for x in gains
    ]
    theirs = [
        prototype["solve"](link, weights * on, 0.95, caps, iterations=200)[0]
        for link, on, caps, weights in zip(links, active(gains), *keywords.values(), strict=True)
    ]
    ratios = pn.solve(gains, system, **keywords).objective / theirs
    assert ratios.mean() >= 0.99 and ratios.min() >= 0.95


@pytest.mark.parametrize("targets", [False, True])
@pytest.mark.parametrize("model", SYSTEMS)
def test_scipy_finds_little_more(backend, dtype, model, targets):
    gains, system = random_gains(3, 3, 3), SYSTEMS[model]
    keywords = caps_and_weights((3, 3, 3))
    min_se = np.minimum(0.7 * max_min_se(gains, system), keywords["max_se"]) * targets
    found = backend.solve(
        gains.astype(dtype), system, **keywords, min_se=min_se if targets else None
    )
    assert found.converged.all() and found.feasible.all()
    np.testing.assert_allclose(found.objective, counted(found.se, **keywords), 1e-5)
    np.testing.assert_allclose(found.sum_se, found.se.sum((1, 2)), 1e-5)
    for n, on in enumerate(active(gains)):
        network = smooth.of_cells(gains[n], system)
        powers_mw = [found.pilot_mw[n][on] / 200, found.data_mw[n][on] / 200]
        start = np.log(
            (found.data_mw[n][on] if model == "downlink" else np.ravel(powers_mw)) + 1e-20
        )
        given = [x[n][on] for x in (*keywords.values(), min_se)]
        assert (
            0.99 < network.capped_sum(*given, start=start.astype(float)) / found.objective[n] < 1.03
        )


@pytest.mark.parametrize("budgets", [0, 3])
def test_an_interference(backend, dtype, budgets):
    problem, keywords = linear.random_problem(4, 6, budgets, dtype=dtype), caps_and_weights((4, 6))
    found = backend.solve(problem, **keywords)
    np.testing.assert_allclose(found.objective, counted(found.se, **keywords), 1e-5)
    best = [
        smooth.of_terms(linear.of_problem(problem, n)).capped_sum(
            *(x[n] for x in keywords.values())
        )
        for n in range(4)
    ]
    assert (found.objective / best).mean() > 0.985


@pytest.mark.parametrize("model", SYSTEMS)
@pytest.mark.parametrize("name", hard.NAMES)
def test_hard_networks_stop_near_a_long_run_at_their_best_point(name, model):
    gains, system, weights = hard.family(name, 40)
    system = replace(SYSTEMS[model], antennas=max(system.antennas, 9))
    keywords = {"max_se": caps_and_weights(gains[:, 0].shape)["max_se"], "weights": weights}
    found = pn.solve(gains.astype("f"), system, max_iter=200, trace=True, **keywords)
    long_run = pn.solve(gains.astype("f"), system, max_iter=200, tol=0, **keywords)
    assert np.median((found.objective + 1e-30) / (long_run.objective + 1e-30)) > 0.98
    assert (np.diff(found.trace) >= 0).all() and (found.trace[:, -1] == found.objective).all()
    recomputed = counted(found.se, keywords["max_se"], 1 if weights is None else weights)
    np.testing.assert_allclose(found.objective, recomputed, 1e-4, 1e-30)


@pytest.mark.parametrize("scheme", ["mr", "zf"])
def test_under_bursty_traffic_it_beats_open_loop(scheme):
    open_loop_mbps, capped_mbps = bursty_traffic_mbps(seed=0, scheme=scheme)
    assert capped_mbps >= 1.18 * open_loop_mbps


def test_a_cap_of_zero_silences_a_user_and_infinity_is_none(backend, dtype):
    gains = random_gains(2, 3, 4, activity=1, dtype=dtype)
    found = backend.solve(gains, max_se=[0, np.inf, np.inf, np.inf], rtol=1e-5)
    assert not found.data_mw[..., 0].any()
    np.testing.assert_allclose(
        found.objective, pn.solve(gains, weights=[0, 1, 1, 1]).objective, 0.003
    )


def test_a_warm_start_never_loses_what_it_was_given(backend):
    gains, keywords = random_gains(3, 3, 4), caps_and_weights((3, 3, 4))
    earlier = backend.solve(gains, rtol=1e-6, **keywords)
    assert (
        backend.solve(gains, init=earlier, **keywords).objective >= earlier.objective - 1e-9
    ).all()


KINDS = {
    "array": (random_gains(1, 1, 3, activity=1)[0], "0, 1"),
    "flat": (pn.FlatGains(np.full((3, 1), 1e-11)), "1"),
    "interference": (pn.Interference([1, 1, 1], np.eye(3) / 9, 0.1, max_power_mw=1), "1"),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("cap", "rule"), [(-1, "not negative"), (np.nan, "or NaN"), (0.1, "below this user's min_se")]
)
def test_a_bad_cap_is_named(backend, kind, cap, rule):
    gains, index = KINDS[kind]
    with pytest.raises(ValueError, match=rf"max_se\[{index}\] is {cap}: .*{rule}"):
        backend.solve(gains, max_se=[np.inf, cap, 2], min_se=0.2)
    assert np.isnan(backend.solve(gains, max_se=[1, cap, 2], min_se=0.2, check=False).objective)


def test_what_takes_no_caps():
    for keywords in (
        {"objective": "max_min"},
        {"objective": "proportional_fair"},
        {"method": "wmmse"},
    ):
        with pytest.raises(ValueError, match="max_se"):
            pn.solve(KINDS["array"][0], max_se=1, **keywords)


def test_the_command_line_tells_caps_from_targets(powernet):
    np.save("g.npy", matrix := random_gains(1, 2, 2, activity=1)[0].reshape(2, 4).T)
    Path("users.csv").write_text("min_se,max_se\n0.1,1\n0.2,inf\n0,2\n0.3,0.5\n")
    Path("targets.csv").write_text("min (b/s/Hz)\n1\n1\n1\n1\n")
    command = ["solve", "g.npy", "--axes", "user,bs", "--max-se"]
    assert "capped" in powernet(*command, "users.csv", "--min-se", "users.csv", "-o", "s.npz")
    expected = pn.solve(pn.FlatGains(matrix), min_se=[0.1, 0.2, 0, 0.3], max_se=[1, np.inf, 2, 0.5])
    assert_identical(pn.load_solution("s.npz"), expected)
    assert "max_se must be in b/s/Hz" in powernet(*command, "targets.csv", status=2)
