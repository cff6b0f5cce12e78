"""Targets on the edge of what is feasible, and terms at the ends of the float types' range."""

import numpy as np
import pytest

import linear
import powernet_ext as pn
from networks import active


@pytest.mark.parametrize(
    ("signal", "coupling", "power_mw"),
    [
        ([10, 100, 1e5], [[0, 0, 0], [0, 10, 0], [100, 0, 100]], [0.5, 1, 1]),
        ([3e4, 7, 50], [[40, 9, 0], [0, 0, 0], [0, 2, 1]], [1, 0.3, 1]),
    ],
)
@pytest.mark.parametrize("objective", ["min_power", "sum"])
def test_targets_that_some_powers_reach_are_feasible(
    backend, objective, signal, coupling, power_mw
):
    problem = pn.Interference(signal, coupling, 1, max_power_mw=1)
    min_se = linear.of_problem(problem, ()).se(np.array(power_mw))
    solution = backend.solve(problem, objective=objective, min_se=min_se)
    assert solution.feasible and (solution.se >= min_se - 1e-3).all()


@pytest.mark.filterwarnings("ignore:.*did not converge")
@pytest.mark.parametrize("earlier_objective", ["sum", "max_product"])
@pytest.mark.parametrize("link", [{}, {"link": "downlink", "bs_power_mw": 2000}], ids=str)
def test_least_power_for_an_earlier_solutions_se_converges(dtype, link, earlier_objective):
    gains, system = pn.Scenario(4, 5).sample(20, dtype=dtype), pn.System(**link)
    earlier = pn.solve(gains, system, objective=earlier_objective)
    least = pn.solve(gains, system, objective="min_power", min_se=earlier.se)
    assert least.feasible.all() and least.converged.mean() >= 0.95
    assert (least.se >= earlier.se - 1e-3)[active(gains)].all()


@pytest.mark.parametrize("users", [2, 8])
def test_max_min_is_true_over_24_decades(users):
    random = np.random.default_rng(users)
    signal, coupling, noise = (
        10 ** random.uniform(-12, 12, (500, *[users] * axes)).astype("f") for axes in (1, 2, 1)
    )
    coupling *= random.random(coupling.shape) < 0.6
    problem = pn.Interference(signal, coupling, noise, max_power_mw=1)
    found = pn.solve(problem, objective="max_min", check=False)
    solved = np.flatnonzero(np.isfinite(found.objective))  # the others are refused
    assert len(solved) > 100 and (found.data_mw[solved] > 0).all()
    for n in solved:
        least_sinr = linear.of_problem(problem, n).sinr(found.data_mw[n].astype(float)).min()
        assert found.objective[n] == pytest.approx(np.log(least_sinr), abs=0.01)


@pytest.mark.parametrize("min_se", [1e-10, 1e-21, 1e-24, 1e-30])
def test_the_gap_holds_for_tiny_targets(dtype, min_se):
    problem = linear.random_problem(20, 4, dtype=dtype)
    found = pn.solve(problem, objective="min_power", min_se=min_se)
    least_mw = np.array([linear.of_problem(problem, n).least_power_mw(min_se) for n in range(20)])
    assert found.converged.all() and (found.objective - found.gap <= least_mw * 1.000001).all()


@pytest.mark.filterwarnings("ignore:the median SNR")
def test_a_huge_limit_is_solved_or_refused_with_the_range():
    def posed(dtype):
        terms = linear.random_problem(20, 4, dtype=dtype)
        return pn.Interference(terms.signal, terms.coupling, terms.noise, max_power_mw=1e30)

    with pytest.raises(ValueError, match=r"at most 2e\+19 times its noise"):
        pn.solve(posed(np.float32), objective="min_power", min_se=0.01)
    problem = posed(np.float64)
    found = pn.solve(problem, objective="min_power", min_se=0.01)
    least_mw = [linear.of_problem(problem, n).least_power_mw(0.01) for n in range(20)]
    assert found.converged.all()
    np.testing.assert_allclose(found.objective, least_mw, rtol=0.01)
