"""A network's result is the same to the bit whether or not it shares a vector with others.

A trace keeps a call in the by-user schedule. tests/cpp/test_core.cpp checks who gets which.
"""

import numpy as np
import pytest

import hard
import powernet_ext as pn
from networks import assert_identical, random_gains, random_powers
from powernet_ext import _native

pytestmark = pytest.mark.filterwarnings(hard.AXES_WARNING)
NETWORKS = 75
# On both sides of each limit on the shape, in each float type, and of a vector's length.
SHAPES = [
    *[(1, 1), (1, 3), (1, 40), (1, 41), (2, 1), (2, 20), (2, 21), (3, 5), (4, 5), (4, 24), (4, 25)],
    *[(5, 5), (5, 6), (7, 5), (7, 6), (9, 1), (9, 2), (9, 10), (9, 24), (9, 25), (16, 1), (17, 1)],
]


@pytest.fixture(params=_native.instruction_sets(), autouse=True)
def instruction_set(request, monkeypatch):
    monkeypatch.setenv("POWERNET_ISA", request.param)


def assert_same_by_user(gains, system=None, **keywords):
    together = pn.solve(gains, system, **keywords)
    assert_identical(together, pn.solve(gains, system, trace=True, **keywords))
    return together


@pytest.mark.parametrize("method", ["mm", "wmmse"])
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_every_shape(dtype, shape, method):
    gains = random_gains(NETWORKS, *shape, dtype=dtype)
    together = assert_same_by_user(gains, method=method, max_iter=60)
    assert_identical(pn.solve(gains[-1], method=method, max_iter=60), together, -1)


def keywords_of(name, gains, system, weights):
    powers_mw = random_powers(gains)
    spread = np.random.default_rng(3).random(powers_mw[0].shape)
    return {
        "warm": lambda: {
            "init": pn.solve(gains[::-1], system, weights=weights),
            "weights": spread**3 if weights is None else weights[::-1],
        },
        "warm, unweighted": lambda: {"init": pn.solve(gains * (spread[:, None] < 0.8), system)},
        "given": lambda: {"init": powers_mw, "tol": 1e-3, "weights": weights},
        "limits": lambda: {"system": pn.System(max_power_mw=np.floor(10 * spread) * 30)},
        "starts": lambda: {"starts": 5, "seed": 4, "weights": weights},
        "fixed steps": lambda: {"tol": 0, "max_iter": 9, "weights": weights},
        "no steps": lambda: {"max_iter": 0},
    }.get(name, lambda: hard.variant(name, gains) | {"weights": weights})()


@pytest.mark.parametrize(
    "option",
    [
        *hard.VARIANTS,
        "warm",
        "warm, unweighted",
        "given",
        "limits",
        "starts",
        "fixed steps",
        "no steps",
    ],
)
def test_every_option_on_the_hard_networks(dtype, option):
    for name in hard.NAMES:
        gains, system, weights = hard.family(name, NETWORKS)
        gains = gains.astype(dtype)
        keywords = {"system": system, "max_iter": 100} | keywords_of(option, gains, system, weights)
        assert_same_by_user(gains, **keywords)


def test_every_size_of_batch_and_thread_count(dtype):
    gains = random_gains(3000, 4, 3, dtype=dtype)
    whole = assert_same_by_user(gains, threads=1)
    for networks in range(1, 50):
        assert_identical(pn.solve(gains[9 : 9 + networks]), whole, slice(9, 9 + networks))
    for threads in (2, 3, 7):
        assert_identical(pn.solve(gains, threads=threads), whole)


@pytest.mark.parametrize("starts", [2, 3, 5, 6, 11, 12, 40])
def test_the_starts_of_one_network_share_a_vector(dtype, starts):
    for gains in hard.family("40 dB", 5).gains.astype(dtype):
        assert_same_by_user(gains, starts=starts)
    # All starts tie, and the first is kept.
    assert_same_by_user(np.zeros((2, 2, 3), dtype), starts=starts, max_iter=0)


def test_networks_that_do_not_converge_are_counted_once():
    gains = hard.family("missing links", NETWORKS).gains
    gains[::3] = 0
    with pytest.warns(UserWarning, match="did not converge") as caught:
        solution = pn.solve(gains, method="wmmse", tol=1e-13, starts=2)
    assert str(caught[0].message).startswith(f"{np.sum(~solution.converged)} of {NETWORKS} ")


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e-12, 1e30])
@pytest.mark.parametrize("network", [0, 5, 34, NETWORKS - 1])
def test_the_first_bad_value_is_named(network, bad):
    gains = random_gains(NETWORKS, 4, 5, activity=1, dtype="f")
    gains[network:, 3, 2, 4] = bad
    pilots = np.tile(np.arange(5), (NETWORKS, 4, 1))
    pilots[network + 1 :, 0, 0] = 1
    for keywords in ({}, {"pilots": pilots}, {"starts": 3}):
        with pytest.raises(ValueError, match=rf"gains\[{network}, 3, 2, 4\]"):
            pn.solve(gains, **keywords)
