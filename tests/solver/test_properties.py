"""What must hold whatever the network."""

import itertools

import numpy as np
import pytest
import scipy.optimize
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

import powernet_ext as pn
from networks import active, assert_identical, random_gains, random_powers
from reference import Network

shapes = st.tuples(st.integers(1, 6), st.integers(1, 12))
seeds = st.integers(0, 2**32)
methods = st.sampled_from(["mm", "wmmse"])
inits = st.sampled_from([None, "full", "random"])


@given(shape=shapes, seed=seeds, method=methods, init=inits, held=st.sampled_from([None, 80.0]))
def test_sum_se_never_falls(backend, dtype, shape, seed, method, init, held):
    gains = random_gains(2, *shape, seed=seed, dtype=dtype)
    keywords = {"method": method, "init": init, "pilot_mw": held, "tol": 0}
    start = backend.solve(gains, **keywords, max_iter=0).sum_se
    solution = backend.solve(gains, **keywords, max_iter=25, trace=True)
    rounding = 8 * np.finfo(dtype).eps
    steps = np.diff(solution.trace, prepend=start[:, None])
    assert (steps >= -rounding * solution.trace).all()
    np.testing.assert_allclose(solution.trace[:, -1], solution.sum_se, rtol=rounding)


@given(shape=shapes, seed=seeds, method=methods, init=inits)
def test_powers_are_feasible(backend, dtype, shape, seed, method, init):
    gains = random_gains(2, *shape, seed=seed, dtype=dtype)
    limit_mw = np.random.default_rng(seed).choice([0, 0.3, 77.7, 200], (2, *shape)).astype(dtype)
    system = pn.System(max_power_mw=limit_mw)
    solution = backend.solve(gains, system, method=method, init=init, max_iter=15)
    for power_mw in (solution.pilot_mw, solution.data_mw):
        assert ((power_mw >= 0) & (power_mw <= limit_mw)).all()
    se = backend.spectral_efficiency(gains, solution.pilot_mw, solution.data_mw, system)
    np.testing.assert_allclose(solution.se, se, atol=100 * np.finfo(dtype).eps)


@given(shape=shapes, seed=seeds, method=methods, init=inits)
def test_inactive_users_get_zero_and_change_nobody(backend, dtype, shape, seed, method, init):
    gains = random_gains(2, *shape, seed=seed, activity=0.5, dtype=dtype)
    present = active(gains)
    keywords = {"method": method, "init": init, "max_iter": 15}
    solution = backend.solve(gains, **keywords)
    assert_identical(solution, backend.solve(gains * present[:, None], **keywords))
    for values in (solution.pilot_mw, solution.data_mw, solution.se):
        assert not values[~present].any()
    shouting_mw = np.where(present, 100, 1e6)
    np.testing.assert_array_equal(
        backend.spectral_efficiency(gains, shouting_mw, shouting_mw),
        backend.spectral_efficiency(gains, 100 * present, 100 * present),
    )


@given(shape=shapes, seed=seeds, method=methods)
def test_relabelling_relabels_the_answer(backend, shape, seed, method):
    gains = random_gains(1, *shape, seed=seed)[0]
    cells, pilots = map(np.random.default_rng(seed).permutation, shape)
    init = None if method == "mm" else "full"
    keywords = {"method": method, "init": init, "tol": 0, "max_iter": 5}
    plain = backend.solve(gains, **keywords)
    relabelled = backend.solve(gains[np.ix_(cells, cells, pilots)], **keywords)
    for name in ("pilot_mw", "data_mw", "se"):
        expected = getattr(plain, name)[np.ix_(cells, pilots)]
        np.testing.assert_allclose(getattr(relabelled, name), expected, rtol=1e-9, atol=1e-9)


def slopes(network, powers_mw):
    """The sum SE's derivative by each log power, from central differences."""
    result = np.zeros_like(powers_mw)
    for index in np.ndindex(powers_mw.shape):
        step = np.zeros_like(powers_mw)
        step[index] = 1e-5
        up, down = (network.se(*powers_mw * np.exp(x)).sum() for x in (step, -step))
        result[index] = (up - down) / 2e-5
    return result


@pytest.mark.parametrize("method", ["mm", "wmmse"])
@pytest.mark.parametrize("seed", [0, 1, 3])  # networks with powers on and inside the bounds
def test_kkt_conditions_hold_at_convergence(backend, method, seed):
    # Few antennas keep the SINR low, where Algorithm 1 converges in reasonable time.
    gains, system = random_gains(1, 3, 3, seed=seed)[0] / 30, pn.System(antennas=16)
    solution = backend.solve(gains, system, method=method, tol=1e-12, max_iter=100_000)
    assert solution.converged
    network = Network(gains, system)
    powers_mw = np.stack([solution.pilot_mw, solution.data_mw])
    slope, at_limit = slopes(network, powers_mw), powers_mw > 200 - 1e-9
    assert at_limit.any() and (~at_limit & (powers_mw > 1)).any()
    assert slope[at_limit].min() > -1e-4
    assert np.abs(slope[~at_limit]).max() < 1e-4

    climbed = scipy.optimize.minimize(
        lambda x: -network.se(*x.reshape(powers_mw.shape) * 200).sum(),
        powers_mw.ravel() / 200,
        bounds=[(0, 1)] * powers_mw.size,
    )
    assert -climbed.fun < solution.sum_se + 1e-6


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shape", [(2, 1), (1, 2)])
def test_tiny_network_matches_a_grid_search(backend, shape, seed):
    gains = random_gains(1, *shape, seed=seed, activity=1)[0]
    levels_mw = np.append(0, np.geomspace(0.2, 200, 24))
    grid = np.array(list(itertools.product(levels_mw, repeat=4))).reshape(-1, 2, *shape)
    copies = np.broadcast_to(gains, (len(grid), *gains.shape))
    best = pn.spectral_efficiency(copies, grid[:, 0], grid[:, 1]).sum((1, 2)).max()
    solution = backend.solve(gains, starts=8, tol=1e-9, max_iter=3000)
    assert best - 1e-6 <= solution.sum_se <= best * 1.005


@pytest.mark.parametrize("method", ["mm", "wmmse"])
def test_a_network_ignores_its_batch_and_the_thread_count(backend, dtype, method):
    gains = random_gains(11, 3, 5, dtype=dtype)
    keywords = {"method": method, "starts": 2, "seed": 5, "tol": 0.1, "max_iter": 40}
    whole = backend.solve(gains, **keywords, threads=3)
    assert len(set(whole.iterations)) > 1
    for part in (7, slice(2, 9), slice(None, None, -1)):
        assert_identical(backend.solve(gains[part], **keywords, threads=1), whole, part)


def test_each_network_stops_at_its_own_first_small_change(backend):
    gains = random_gains(6, 4, 4)
    free = backend.solve(gains, tol=0, max_iter=40, trace=True)
    stopped = backend.solve(gains, tol=0.01, max_iter=40, trace=True)
    start = backend.solve(gains, max_iter=0).sum_se
    expected = 1 + np.argmax(np.diff(free.trace, prepend=start[:, None]) <= 0.01, axis=1)
    np.testing.assert_array_equal(stopped.iterations, expected)
    assert stopped.converged.all() and not free.converged.any()
    for trace, full_trace, count in zip(stopped.trace, free.trace, expected, strict=True):
        np.testing.assert_array_equal(trace, full_trace[np.minimum(np.arange(40), count - 1)])
    assert not backend.solve(gains, tol=1e-9, max_iter=2).converged.any()


def test_starts(backend, dtype):
    gains = random_gains(2, 4, 30, activity=1, dtype=dtype)
    start = lambda **keywords: backend.solve(gains, max_iter=0, **keywords)  # noqa: E731
    assert (start(init="full").data_mw == 200).all()
    q, p = random_powers(gains)
    np.testing.assert_allclose(start(init=(q, p)).pilot_mw, q, rtol=2 * np.finfo(dtype).eps)
    np.testing.assert_allclose(start(init=(q, p)).data_mw, p, rtol=2 * np.finfo(dtype).eps)
    np.testing.assert_array_equal(backend.solve(gains, pilot_mw=q, max_iter=2).pilot_mw, q)

    drawn = start(init="random", seed=3)
    assert_identical(drawn, start(method="wmmse", seed=3))
    np.testing.assert_array_equal(drawn.data_mw[0], drawn.data_mw[1])
    assert (drawn.data_mw != start(init="random", seed=4).data_mw).all()
    draws = np.append(drawn.pilot_mw[0], drawn.data_mw[0])
    assert scipy.stats.kstest(draws, "uniform", (0, 200)).pvalue > 0.01


def test_best_of_several_starts(backend):
    gains = random_gains(6, 3, 4)
    runs = [
        backend.solve(gains, method="wmmse", starts=starts, max_iter=8, trace=True)
        for starts in (1, 2, 6)
    ]
    gain = np.diff([run.sum_se for run in runs], axis=0)
    assert (gain >= 0).all() and (gain > 0).any(axis=1).all()
    np.testing.assert_allclose(runs[-1].trace[:, -1], runs[-1].sum_se, rtol=1e-13)


def test_a_warm_start_revives_users_and_a_given_one_does_not(backend):
    gains = random_gains(3, 3, 4, activity=1)
    fewer = gains.copy()
    fewer[..., 0] = 0
    earlier, cold = backend.solve(fewer), backend.solve(gains)
    warm = backend.solve(gains, init=earlier)
    assert (warm.data_mw[..., 0] > 0)[cold.se[..., 0] > 0.5].all()
    assert (warm.sum_se > 0.98 * cold.sum_se).all()
    stuck = backend.solve(gains, init=(earlier.pilot_mw, earlier.data_mw))
    assert not stuck.data_mw[..., 0].any()
    lowered = backend.solve(gains, pn.System(max_power_mw=10), init=cold, max_iter=0)
    assert lowered.data_mw.max() == 10


@pytest.mark.parametrize("method", ["mm", "wmmse"])
def test_nobody_active_and_an_empty_batch(backend, dtype, method):
    nobody = backend.solve(np.zeros((2, 3, 3, 4), dtype), method=method)
    assert not nobody.data_mw.any() and not nobody.sum_se.any() and nobody.converged.all()
    empty = backend.solve(np.zeros((2, 0, 3, 3, 4), dtype), method=method, pilot_mw=[1, 2, 3, 4])
    assert empty.se.shape == (2, 0, 3, 4) and empty.sum_se.shape == (2, 0)
