"""The weighted mean of ln SE, and its proof, against SciPy."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import hard
import linear
import powernet_ext as pn
import smooth
from networks import active, random_gains

pytestmark = pytest.mark.filterwarnings(hard.AXES_WARNING)
FAIR = {"objective": "proportional_fair"}
MODELS = {
    "uplink": ({}, "joint"),
    "own pilots": ({}, "own pilots"),
    "zf with held pilots": ({"scheme": "zf"}, "held pilots"),
    "downlink": ({"link": "downlink", "bs_power_mw": 2000}, "joint"),
}


@cache
def posed(name, model):
    gains, system, weights = hard.family(name, 3)
    fields, variant = MODELS[model]
    system = replace(system, antennas=max(system.antennas, 4 + 5 * ("scheme" in fields)), **fields)
    keywords = hard.variant(variant, gains)
    best = [
        smooth.of_cells(x, system, **{key: y[n] for key, y in keywords.items()}).fairest(
            1.0 if weights is None else weights[n][active(x)]
        )
        for n, x in enumerate(gains)
    ]
    return gains, {"system": system, "weights": weights, **keywords, **FAIR}, np.array(best)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", hard.NAMES)
def test_hard_networks_match_scipy_and_no_gap_is_false(dtype, name, model):
    gains, keywords, best = posed(name, model)
    found = pn.solve(gains.astype(dtype), **keywords)
    assert found.converged.all() and (found.objective > best - 0.002).all()
    assert (found.gap < 0.005).all()
    for early in [found] + [
        pn.solve(gains.astype(dtype), **keywords, max_iter=n) for n in (0, 1, 5)
    ]:
        assert (early.objective.astype(float) + early.gap >= best - 1e-12).all()


@pytest.mark.parametrize("model", MODELS)
def test_every_back_end_gives_the_mean_of_its_ses(backend, dtype, model):
    gains, keywords, best = posed("nine decades", model)
    found = backend.solve(gains.astype(dtype), **keywords)
    mean = np.average(np.log(found.se.astype(float)), (1, 2), keywords["weights"])
    np.testing.assert_allclose(found.objective, mean, atol=1e-5)
    assert (found.objective > best - 0.002).all() and (found.objective + found.gap >= best).all()


@pytest.mark.parametrize("budgets", [0, 3])
@pytest.mark.parametrize("span_db", [30, 100])
def test_an_interference(backend, dtype, budgets, span_db):
    problem = linear.random_problem(3, 7, budgets, span_db, dtype)
    found = backend.solve(problem, **FAIR)
    best = np.array([smooth.of_terms(linear.of_problem(problem, n)).fairest() for n in range(3)])
    assert (found.objective > best - 0.002).all()
    assert (found.objective.astype(float) + found.gap >= best - 1e-12).all()


def test_an_se_below_the_float_types_range_still_counts():
    gains = random_gains(1, 3, 2, activity=1)[0]
    gains[:, 0, 0] *= 1e-22
    single, double = (pn.solve(gains.astype(x), **FAIR) for x in "fd")
    assert double.se[0, 0] < 1e-38
    assert single.objective == pytest.approx(np.log(double.se).mean(), abs=0.002)


def test_nothing_is_proven_with_pilot_control_under_zero_forcing():
    gains, system = random_gains(3, 3, 3), pn.System(scheme="full_zf")
    found = pn.solve(gains, system, **FAIR)
    assert found.converged.all() and np.isnan(found.gap).all()
    assert (found.objective > [smooth.of_cells(x, system).fairest() - 0.002 for x in gains]).all()


def test_the_command_line(powernet):
    np.save("g.npy", gains := random_gains(2, 3, 3))
    printed = powernet("solve", "g.npy", "--objective", "proportional_fair", "-o", "s.npz")
    assert "the mean ln SE is proven" in printed
    np.testing.assert_array_equal(pn.load_solution("s.npz").se, pn.solve(gains, **FAIR).se)
