"""Weights and the fair objectives."""

from functools import cache

import numpy as np
import pytest

import geometric
import powernet_ext as pn
from networks import active, assert_identical, outside_case, random_gains
from reference import Network

SYSTEM = pn.System()
FAIR = ("max_product", "max_min")
NETWORKS = [
    *pn.Scenario(4, 10).sample(2, seed=5, dtype=float),
    *pn.Scenario(4, 3, 1.0).sample(2, seed=6, dtype=float),
    pn.Scenario(9, 4, 0.8).sample(1, seed=7, dtype=float)[0],
    random_gains(1, 1, 5)[0],
    random_gains(1, 5, 1, activity=1)[0],
    random_gains(1, 3, 4, seed=2)[0] * 1e-3,
    random_gains(1, 3, 4, seed=3)[0] * 1e3,
]


def weights_for(gains):
    return np.random.default_rng(4).uniform(0.1, 5, gains.shape[-2:])


@cache
def optimum(index, objective, weighted, held):
    gains = NETWORKS[index]
    weights = weights_for(gains) if weighted else None
    return geometric.optimum(gains, SYSTEM, objective, weights, held)


@pytest.mark.parametrize("held", [False, True], ids=["joint", "held pilots"])
@pytest.mark.parametrize(
    ("objective", "weighted"), [("max_product", False), ("max_product", True), ("max_min", False)]
)
def test_fair_objectives_reach_the_global_optimum(backend, objective, weighted, held):
    for index, gains in enumerate(NETWORKS):
        weights = weights_for(gains) if weighted else None
        solution = backend.solve(
            gains, objective=objective, weights=weights, pilot_mw=200 if held else None
        )
        ours = geometric.reached(gains, SYSTEM, solution, objective, weights)
        assert solution.converged
        assert -1e-5 < optimum(index, objective, weighted, held) - ours < 2e-3
        assert not solution.data_mw[~active(gains)].any()


@pytest.mark.parametrize("objective", FAIR)
def test_converged_is_never_claimed_early(objective):
    gains = pn.Scenario(4, 10).sample(300, seed=8, dtype=float)
    best = pn.solve(gains, objective=objective, tol=1e-6, max_iter=4000, trace=True).trace.max(1)
    claims = []
    for max_iter in (3, 30, 2000):
        run = pn.solve(gains, objective=objective, max_iter=max_iter, trace=True)
        assert (best - run.trace[:, -1])[run.converged].max(initial=0) < 2e-3
        claims.append(run.converged.mean())
    assert claims[0] < 0.1 and claims[-1] == 1


def test_max_min_agrees_with_the_textbook(backend, outside):
    data, system = outside_case(outside / "lsfd_l4k5.npz")
    solution = backend.solve(data["gains"], system, objective="max_min", pilot_mw=200)

    def nats(se):
        return np.log(2 ** (se / (1 - 5 / system.coherence_symbols)) - 1)

    ours, theirs = nats(solution.se).min((1, 2)), nats(data["max_min_se"])
    assert (ours > theirs.min((1, 2)) - 2e-3).all() and (ours < theirs.max((1, 2)) + 1e-9).all()


@pytest.mark.parametrize("objective", FAIR)
def test_fair_objectives_in_float32_and_with_nobody_active(backend, objective):
    gains = random_gains(3, 3, 4)
    gains[1] = 0
    single, double = (backend.solve(gains.astype(t), objective=objective) for t in "fd")
    assert single.converged.all() and not single.data_mw[1].any()
    for network in (0, 2):
        values = [
            geometric.reached(gains[network], SYSTEM, one, objective)
            for one in (part_of(single, network), part_of(double, network))
        ]
        assert abs(values[0] - values[1]) < 2e-3


def part_of(solution, network):
    return pn.Solution(solution.pilot_mw[network], solution.data_mw[network], *[None] * 4)


@pytest.mark.parametrize("method", ["mm", "wmmse"])
def test_the_weighted_sum_rises_to_a_stationary_point(backend, method):
    gains = random_gains(1, 2, 3, seed=9, activity=1)[0] / 30
    weights, network = weights_for(gains), Network(gains, SYSTEM)
    run = backend.solve(gains, method=method, weights=weights, tol=1e-12, max_iter=6000, trace=True)
    assert run.converged and np.diff(run.trace).min() > -1e-11
    powers = np.stack([run.pilot_mw, run.data_mw])
    best = (weights * network.se(*powers)).sum()
    assert run.trace[-1] == pytest.approx(best, abs=1e-10)
    assert run.sum_se == pytest.approx(network.se(*powers).sum(), abs=1e-10)
    for place in np.ndindex(powers.shape):
        for factor in (0.99, 1.01):
            moved = powers.copy()
            moved[place] = min(200, moved[place] * factor)
            assert (weights * network.se(*moved)).sum() < best + 1e-6


def test_only_the_ratios_of_weights_matter(backend):
    gains = random_gains(2, 3, 4, dtype=np.float32)
    weights = weights_for(gains)
    weights[0, 0] = 0
    expected = backend.solve(gains, weights=weights)
    assert not expected.data_mw[:, 0, 0].any()
    for scale in (2.0**-80, 2.0**80):
        assert_identical(
            backend.solve(gains, weights=weights * scale), expected, apart_from="objective"
        )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"objective": "max_min", "weights": 2.0}, "weights have no meaning for objective max_min"),
        ({"objective": "max_product", "method": "wmmse"}, "wmmse.*max_product"),
        ({"objective": "fair"}, "objective must be one of"),
        ({"weights": [[1, 1], [1, -1]]}, r"weights\[0, 1, 1\] is -1"),
        ({"weights": np.nan}, r"weights\[0, 0, 0\] is nan"),
    ],
)
def test_meaningless_requests_are_refused(backend, keywords, message):
    with pytest.raises(ValueError, match=message):
        backend.solve(random_gains(1, 2, 2) + 1e-12, **keywords)  # all are active
