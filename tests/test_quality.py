"""The paper's baselines, and how good the default solve is."""

import numpy as np
import pytest

import powernet_ext as pn

PAPER_CASES = [pn.Scenario(4, 10, 2 / 3), pn.Scenario(9, 10, 1.0)]


def converged_algorithm_1(gains):
    return pn.solve(gains.astype(float), method="wmmse", tol=0, max_iter=3000).sum_se


@pytest.mark.parametrize(
    ("scenario", "paper"),
    [(pn.Scenario(9, 10, 1.0), 23.26), (pn.Scenario(4, 10, "uniform"), 15.84)],
)
def test_full_power_matches_the_paper(scenario, paper):
    se = pn.spectral_efficiency(scenario.sample(4000), 200, 200)
    assert se.sum(-1).mean() == pytest.approx(paper, rel=0.02)


@pytest.mark.parametrize("scenario", PAPER_CASES)
def test_default_beats_converged_algorithm_1(scenario):
    gains = scenario.sample(400, seed=1)
    solution = pn.solve(gains)
    assert solution.converged.all()
    assert solution.sum_se.mean() >= 1.008 * converged_algorithm_1(gains).mean()


@pytest.mark.parametrize(
    ("scenario", "least"),
    [
        (pn.Scenario(4, 10, 2 / 3), 0.999),
        (pn.Scenario(9, 10, 1.0), 0.9988),
        (pn.Scenario(4, 10, 0.2), 0.9995),
        (pn.Scenario(4, 1, 1.0), 0.9984),
    ],
)
def test_the_default_is_near_the_best_of_60_starts(scenario, least):
    gains = scenario.sample(1000, seed=3)
    assert pn.solve(gains).sum_se.mean() >= least * pn.solve(gains, starts=60).sum_se.mean()


@pytest.mark.filterwarnings("ignore:some gains exceed 1")
@pytest.mark.parametrize("shift_db", [90, -40])
@pytest.mark.parametrize("scenario", PAPER_CASES)
def test_float32_survives_extreme_levels(scenario, shift_db):
    gains = scenario.sample(150, seed=2) * np.float32(10 ** (shift_db / 10))
    solution = pn.solve(gains)
    for run in (solution, pn.solve(gains, method="wmmse")):
        assert all(np.isfinite(x).all() for x in (run.pilot_mw, run.data_mw, run.se))
    assert solution.sum_se.mean() >= 0.999 * converged_algorithm_1(gains).mean()
    np.testing.assert_allclose(solution.sum_se, pn.solve(gains.astype(float)).sum_se, rtol=1e-3)
