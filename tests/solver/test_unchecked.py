"""With check=False a bad network gets NaN, the others their usual results, and nobody a message."""

import warnings

import numpy as np
import pytest

import powernet_ext as pn
from networks import PER_USER, assert_identical, random_gains, random_powers

NETWORKS = 27  # enough for the CPU's lanes
BAD = np.isin(np.arange(NETWORKS), [0, 4, 5, *range(9, 19), 26])


@pytest.fixture(autouse=True)
def no_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        yield


def assert_fails_alone(solution, expected, bad=BAD):
    for name in (*PER_USER, "sum_se", "objective", "gap"):
        assert np.isnan(getattr(solution, name)[bad]).all(), name
    for name in ("iterations", "converged", "feasible"):
        assert not getattr(solution, name)[bad].any(), name
    good = {name: x[~bad] for name, x in vars(solution).items() if isinstance(x, np.ndarray)}
    assert_identical(pn.Solution(**good), expected, ~bad)


@pytest.mark.parametrize("value", [np.nan, -1e-12, np.inf, "overflowing"])
@pytest.mark.parametrize(
    "keywords",
    [{}, {"starts": 3}, {"trace": True}, {"objective": "max_product", "max_iter": 4}],
    ids=str,
)
def test_bad_gains(backend, dtype, value, keywords):
    gains = random_gains(NETWORKS, 4, 3, dtype=dtype)
    expected = backend.solve(gains, **keywords)
    gains[BAD, 1, 2, 1] = np.finfo(dtype).max if value == "overflowing" else value
    gains[BAD, 2, 2, 1] = 1e-10
    solution = backend.solve(gains, check=False, **keywords)
    assert_fails_alone(solution, expected)
    if "trace" in keywords:
        assert np.isnan(solution.trace[BAD]).all()
        np.testing.assert_array_equal(solution.trace[~BAD], expected.trace[~BAD])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("weights", x) for x in (np.nan, -1, np.inf)],
        *[(name, x) for name in ("pilot_mw", "init") for x in (np.nan, -1, 201)],
        *[("pilots", x) for x in (np.nan, -1, 0.5, 1, 199, 1e12)],
    ],
)
def test_bad_values_of_users(backend, dtype, name, value):
    def solved(**keywords):
        return backend.solve(
            gains, **{name: (values, 9.0) if name == "init" else values}, **keywords
        )

    gains = random_gains(NETWORKS, 4, 3, activity=1, dtype=dtype)
    values = random_powers(gains)[0].astype(float)
    if name == "pilots":
        values[:] = [3, 1, 0]
    expected = solved()
    values[BAD, 3, 2] = value
    assert_fails_alone(solved(check=False), expected)


@pytest.mark.parametrize("scale", [1e-40, 1e40])
def test_weights_that_float32_cannot_hold(backend, scale):
    gains = random_gains(NETWORKS, 4, 3, dtype=np.float32)
    weights = random_powers(gains)[0].astype(float)
    expected = backend.solve(gains, weights=weights)
    weights[BAD] *= scale
    assert_fails_alone(backend.solve(gains, weights=weights, check=False), expected)


def test_doubts_are_not_raised(backend):
    gains = random_gains(30, 3, 2, activity=1)
    for odd in (gains * 1e13, gains.swapaxes(1, 2), gains * 1e-9, gains.astype(np.float16)):
        with pytest.raises(UserWarning):
            backend.solve(odd)
        assert np.isfinite(backend.solve(odd, check=False).se).all()
    keywords = {"method": "wmmse", "tol": 1e-300, "check": False}
    assert not backend.solve(random_gains(1, 1, 2, activity=1) * 1e4, **keywords).converged


def test_flat_gains():
    flat = pn.FlatGains(10 ** np.random.default_rng(0).uniform(-13, -10, (3, 7, 2)))
    held_mw = np.full((3, 7), 50.0)
    expected = pn.solve(flat, pilot_mw=held_mw)
    held_mw[0, 1], held_mw[2, 3] = 300, -1
    solution = pn.solve(flat, pilot_mw=held_mw, check=False)
    assert np.isnan(solution.se[::2]).all()
    np.testing.assert_array_equal(solution.se[1], expected.se[1])


@pytest.mark.parametrize("suffix", ["npz", "mat", "csv", "json"])
def test_the_flag(powernet, suffix):
    np.save("gains.npy", random_gains(3, 2, 2, activity=1))
    np.save("held.npy", np.array([50.0, 500.0, 50.0])[:, None, None] * np.ones((2, 2)))
    command = ("solve", "gains.npy", "--pilot-mw", "held.npy", "-o", f"out.{suffix}")
    assert "max_power_mw" in powernet(*command, status=2)
    assert "1 of the networks" in powernet(*command, "--no-check")
    assert np.isnan(pn.load_solution(f"out.{suffix}").sum_se).tolist() == [False, True, False]


def test_check_is_a_flag():
    with pytest.raises(TypeError, match="check"):
        pn.solve(random_gains(1, 2, 2), check="no")
