"""A converged sum lies near a stationary point, and is the best point that the solver has seen."""

import numpy as np
import pytest

import linear
import powernet_ext as pn


def best_on_a_grid(terms, min_se=0.0):
    """The greatest sum SE of two users with limits of 1 mW."""
    steps_mw = np.r_[0, np.geomspace(1e-9, 1, 1500)]
    powers_mw = np.stack(np.meshgrid(steps_mw, steps_mw)).reshape(2, -1).T
    sinr = terms.signal * powers_mw / (powers_mw @ terms.coupling.T + terms.noise)
    se = np.log2(1 + sinr)
    return se[(se >= min_se).all(1)].sum(1).max()


def channel(gains):
    return pn.Interference.from_gains(gains, noise_dbm=0, max_power_mw=1)


@pytest.mark.parametrize(
    ("problem", "min_se", "right"),
    [
        (channel([[1e3, 1e3], [1e6, 1e6]]), 0.1, 3.996),
        (channel([[2e4, 2e4], [3e5, 3e5]]), 0.2, 3.149),
        (pn.Interference([10, 1e6], [[0, 1e3], [0, 1e5]], 1, max_power_mw=1), None, 6.670),
        (pn.Interference([2e6, 30], [[1e5, 0], [4e3, 0]], 1, max_power_mw=1), None, 8.843),
    ],
)
def test_a_saddle_or_a_saturated_sinr_is_no_stop(backend, problem, min_se, right):
    solution = backend.solve(problem, min_se=min_se)
    assert solution.converged and solution.feasible
    assert solution.sum_se == pytest.approx(right, rel=0.005)
    best = best_on_a_grid(linear.of_problem(problem, ()), min_se or 0)
    assert right == pytest.approx(best, rel=0.005)


def scattered_pairs(layouts, pairs, seed=0):
    """Path gains `[layout, rx, tx]` in a square of 100 m, with Rayleigh fading."""
    random = np.random.default_rng(seed)
    tx_m = random.uniform(0, 100, (layouts, pairs, 2)) @ [1, 1j]
    rx_m = tx_m + random.uniform(2, 65, tx_m.shape) * np.exp(2j * np.pi * random.random(tx_m.shape))
    distance_m = abs(rx_m[:, :, None] - tx_m[:, None]).clip(1)
    return 1e-3 * distance_m**-3.5 * random.exponential(size=distance_m.shape)


@pytest.mark.filterwarnings("ignore:.*miss min_se", "ignore:.*did not converge")
@pytest.mark.parametrize(("noise_dbm", "min_se"), [(-96, 0.1), (-96, 1), (-120, 0.1), (-120, 1)])
def test_more_iterations_seldom_add_to_two_pairs_with_targets(dtype, noise_dbm, min_se):
    gains = scattered_pairs(4000, 2).astype(dtype)
    problem = pn.Interference.from_gains(gains, noise_dbm=noise_dbm, max_power_mw=100)
    stopped = pn.solve(problem, min_se=min_se)
    longer = pn.solve(problem, min_se=min_se, tol=0, max_iter=1000)
    claimed = stopped.converged & stopped.feasible
    assert claimed.sum() > 2000
    assert (claimed & (longer.sum_se > 1.05 * stopped.sum_se)).sum() <= 4


@pytest.mark.filterwarnings("ignore:.*miss min_se", "ignore:.*did not converge")
def test_one_start_with_targets_comes_near_many():
    problem = pn.Interference.from_gains(scattered_pairs(600, 4), noise_dbm=-96, max_power_mw=100)
    one, many = (pn.solve(problem, min_se=0.3, starts=starts) for starts in (1, 16))
    ratio = (one.sum_se / many.sum_se)[many.feasible]
    assert len(ratio) > 200 and (ratio < 0.99).mean() < 0.04  # from full power alone, 7%


def test_a_warm_start_under_overlapping_budgets_loses_nothing(backend):
    problem = pn.Interference([0.4, 0.6], np.zeros((2, 2)), 1, usage=[[5, 5], [3, 6]], budget_mw=1)
    assert backend.solve(problem, init=(None, [1 / 15, 2 / 15])).sum_se >= 0.148999


@pytest.mark.parametrize("max_iter", [1, 3, None])
def test_no_warm_start_ends_below_where_it_began(backend, max_iter):
    problem = linear.random_problem(40, 4, budgets=3)
    start = pn.solve(problem, tol=0, max_iter=3000)
    again = backend.solve(problem, init=start, max_iter=max_iter)
    assert (again.sum_se >= start.sum_se * (1 - 1e-12)).all()
