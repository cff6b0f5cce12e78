"""Tolerances, the iteration limit and its warning, and what a solution says about itself."""

import json
import warnings

import numpy as np
import pytest

import hard
import powernet_ext as pn
from networks import assert_identical, random_gains
from reference import Network

GAINS = random_gains(6, 4, 4)


@pytest.mark.parametrize("method", ["mm", "wmmse"])
@pytest.mark.parametrize(("tol", "rtol"), [(None, 1e-3), (0, 1e-3), (0.05, 1e-3), (0.1, 0)])
def test_either_tolerance_stops(backend, method, tol, rtol):
    keywords = {"method": method, "init": "random", "weights": 1 + np.arange(4) / 8}
    free = backend.solve(GAINS, tol=0, max_iter=60, trace=True, **keywords).trace
    change = np.diff(free, prepend=backend.solve(GAINS, max_iter=0, **keywords).objective[:, None])
    small = (change <= (tol or 0)) | (change <= rtol * free)
    stopped = backend.solve(GAINS, tol=tol, rtol=rtol, **keywords)
    assert small.any(1).all() and stopped.converged.all()
    np.testing.assert_array_equal(stopped.iterations, 1 + small.argmax(1))


def test_a_given_tolerance_turns_the_default_off_and_is_in_the_callers_weights(dtype):
    gains = GAINS.astype(dtype)
    default = pn.solve(gains).iterations
    for keywords in ({"tol": 1e-4}, {"rtol": 2e-6}):
        assert (pn.solve(gains, **keywords).iterations > default).all()
    for scale in (2.0**-100, 2.0**20):
        scaled = pn.solve(gains, weights=scale, tol=0.01 * scale)
        expected = pn.solve(gains, weights=1.0, tol=0.01)
        assert_identical(scaled, expected, apart_from="objective")
        np.testing.assert_array_equal(scaled.objective, expected.objective * dtype(scale))


@pytest.mark.parametrize("objective", ["max_product", "max_min"])
def test_a_fair_tolerance_is_the_proven_gap(backend, objective):
    for tol in (0.1, 1e-4):
        solution = backend.solve(GAINS[:2], objective=objective, tol=tol)
        assert solution.converged.all() and tol / 100 < solution.gap.max() < tol + 1e-9
    with pytest.raises(ValueError, match=f"rtol.*{objective}"):
        backend.solve(GAINS, objective=objective, rtol=0.1)


@pytest.mark.parametrize(
    ("keywords", "advice"),
    [
        ({"method": "wmmse", "tol": 1e-13}, "loosen tol, or raise max_iter, or use method mm"),
        ({"method": "wmmse", "rtol": 1e-15}, "loosen rtol"),
        ({"objective": "max_min", "tol": 1e-12}, "gap bounds its distance"),
    ],
)
@pytest.mark.filterwarnings(hard.AXES_WARNING)
def test_running_out_of_iterations_warns_once_with_the_count(keywords, advice):
    gains = hard.family("missing links", 8).gains
    gains[:2] = 0
    with pytest.warns(UserWarning, match=advice) as caught:
        solution = pn.solve(gains, threads=3, **keywords)
    count = np.count_nonzero(~solution.converged)
    assert len(caught) == 1 and caught[0].filename == __file__ and 0 < count < 8
    assert str(caught[0].message).startswith(f"{count} of 8 networks did not converge")
    with pytest.warns(UserWarning, match="1 of 1 networks"):
        pn.solve(gains[solution.converged.argmin()], **keywords)


@pytest.mark.cuda
def test_the_warning_counts_every_chunk_of_a_gpu(emulator):
    gains = random_gains(25, 1, 2, activity=1)
    emulator.memory_bytes = 1536  # twelve arrays of one line
    with pytest.warns(UserWarning, match="25 of 25 networks"):
        pn.solve(gains * 1e4, method="wmmse", tol=1e-300, device="cuda")
    assert emulator.launches > 1


@pytest.mark.parametrize("keywords", [{"max_iter": 1}, {"tol": 0}], ids=str)
@pytest.mark.parametrize("objective", ["sum", "max_min"])
def test_whoever_set_the_iterations_is_not_warned(objective, keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert not pn.solve(GAINS, objective=objective, **keywords).converged.any()


@pytest.mark.parametrize("objective", ["max_product", "max_min"])
def test_a_fair_trace_is_as_long_as_the_longest_run(objective):
    traced = pn.solve(GAINS, objective=objective, trace=True)
    assert traced.trace.shape == (6, traced.iterations.max())
    np.testing.assert_array_equal(traced.trace[:, -1], traced.objective)
    assert_identical(traced, pn.solve(GAINS, objective=objective))


def test_the_fields_of_a_sum(backend, dtype):
    system, weights = pn.System(antennas=64, max_power_mw=[50, 60, 70, 80]), np.arange(4.0)
    solution = backend.solve(GAINS.astype(dtype), system, weights=weights, rtol=0.01, seed=3)
    for n, gains in enumerate(GAINS):
        sinr = Network(gains, system).sinr(solution.pilot_mw[n], solution.data_mw[n])
        np.testing.assert_allclose(solution.sinr[n], sinr, rtol=1e-5, atol=1e-30)
    np.testing.assert_allclose(solution.objective, (solution.se * weights).sum((1, 2)), rtol=1e-6)
    assert np.isnan(solution.gap).all() and solution.feasible.all()
    metadata = json.loads(json.dumps(solution.metadata))
    assert metadata["version"] == pn.__version__ and pn.System(**metadata["system"]) == system
    assert metadata["settings"].items() >= {"rtol": 0.01, "tol": None, "seed": 3}.items()
