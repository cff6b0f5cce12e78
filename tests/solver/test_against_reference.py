"""Every back end against the per-user float64 equations, by the worst user."""

from functools import cache

import numpy as np
import pytest

import powernet_ext as pn
from networks import random_gains, random_powers
from reference import Network

SHAPES = [(1, 1), (1, 7), (3, 1), (2, 17), (4, 5), (4, 16), (9, 10), (25, 3), (3, 45)]
TOLERANCE = {np.float32: 2e-4, np.float64: 1e-11}


@cache
def case(cells, users):
    # Values that float32 holds exactly, so that both float types solve the same problem.
    gains = random_gains(2, cells, users, seed=cells + users, dtype=np.float32)
    limit_mw = np.random.default_rng(2).integers(50, 300, (cells, users))
    system = pn.System(antennas=96, coherence_symbols=150, noise_dbm=-94, max_power_mw=limit_mw)
    return gains, system, *random_powers(gains, limit_mw)


@cache
def expected_iterates(cells, users, method, hold_pilots):
    gains, system, pilot_mw, data_mw = case(cells, users)
    rows = []
    for one, q, p in zip(gains, pilot_mw.astype(float), data_mw.astype(float), strict=True):
        network = Network(one, system)
        q, p = getattr(network, method)(q, p, 6, hold_pilots)
        rows.append((q, p, network.se(q, p)))
    return np.swapaxes(rows, 0, 1)


@pytest.mark.parametrize(("cells", "users"), SHAPES)
def test_spectral_efficiency(backend, dtype, cells, users):
    gains, system, q, p = case(cells, users)
    se = backend.spectral_efficiency(gains.astype(dtype), q, p, system)
    q, p = q.astype(float), p.astype(float)
    expected = [Network(gains[n], system).se(q[n], p[n]) for n in range(len(gains))]
    assert se.dtype == dtype
    np.testing.assert_allclose(se, expected, rtol=20 * np.finfo(dtype).eps)


@pytest.mark.parametrize("hold_pilots", [False, True])
@pytest.mark.parametrize("method", ["wmmse", "mm"])
@pytest.mark.parametrize(("cells", "users"), SHAPES)
def test_iterates(backend, dtype, cells, users, method, hold_pilots):
    gains, system, q, p = case(cells, users)
    held = q if hold_pilots else None
    solution = backend.solve(
        gains.astype(dtype), system, method=method, init=(q, p), pilot_mw=held, tol=0, max_iter=6
    )
    pilot_mw, data_mw, se = expected_iterates(cells, users, method, hold_pilots)
    tolerance = TOLERANCE[dtype]
    np.testing.assert_allclose(solution.pilot_mw, pilot_mw, rtol=tolerance, atol=tolerance)
    np.testing.assert_allclose(solution.data_mw, data_mw, rtol=tolerance, atol=tolerance)
    np.testing.assert_allclose(solution.se, se, atol=tolerance)
    np.testing.assert_allclose(solution.sum_se, se.sum((1, 2)), rtol=tolerance)
    assert (solution.iterations == 6).all()


@pytest.mark.parametrize("iterations", [0, 8])
@pytest.mark.parametrize(("cells", "users"), [(1, 7), (2, 17), (4, 5), (9, 10), (25, 3)])
def test_the_cold_start_and_its_bold_steps(backend, cells, users, iterations):
    gains, system, *_ = case(cells, users)
    solution = backend.solve(gains.astype(float), system, tol=0, max_iter=iterations)
    for n, one in enumerate(gains):
        network = Network(one, system)
        expected_mw = network.mm(*network.cold_start(), iterations, bold_steps=6)
        ours_mw = solution.pilot_mw[n], solution.data_mw[n]
        np.testing.assert_allclose(ours_mw, expected_mw, rtol=1e-9, atol=1e-11)


def test_sinrs_whose_product_overflows(backend):
    gains, system = np.eye(16, dtype="f")[:, :, None] * np.float32(1e-9), pn.System(antennas=10**6)
    solution = backend.solve(gains, system, trace=True)
    full = np.full((16, 1), 200.0)
    assert solution.converged
    assert solution.trace[0] == pytest.approx(Network(gains, system).se(full, full).sum(), rel=1e-6)


def test_tiny_spectral_efficiency_keeps_its_digits(backend):
    gains = random_gains(1, 3, 4, dtype=np.float32)[0] * np.float32(1e-7)
    full = np.full((3, 4), 200.0)
    expected = Network(gains, pn.System()).se(full, full)
    assert expected.max() < 1e-2
    np.testing.assert_allclose(backend.spectral_efficiency(gains, 200, 200), expected, rtol=3e-6)
