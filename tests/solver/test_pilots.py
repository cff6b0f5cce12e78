"""Pilot assignments and reuse."""

import numpy as np
import pytest

import powernet_ext as pn
from networks import outside_case, random_gains, random_powers
from reference import Network


def test_every_reuse_case_of_the_textbook(backend, outside):
    data, system = outside_case(outside / "book_l16k10.npz")
    powers = {"se_full": 100, "se_inactive": 100 * data["active"], "se_backoff": data["backoff_mw"]}
    for case, factor in enumerate(data["reuse"]):
        for pilots in (data["pilots"][case], pn.reuse_pilots(16, 10, factor)):
            for name, mw in powers.items():
                se = backend.spectral_efficiency(data["gains"], mw, mw, system, pilots=pilots)
                np.testing.assert_allclose(se, data[name][:, case], rtol=0, atol=1e-9)


@pytest.mark.parametrize("keywords", [{}, {"objective": "max_min"}, {"method": "wmmse"}])
def test_pilots_equal_seating_users_by_hand(backend, keywords):
    gains, random = random_gains(3, 3, 4), np.random.default_rng(0)
    pilots = random.permuted(np.broadcast_to(np.arange(7), (3, 3, 7)), axis=-1)[..., :4]
    seated = np.zeros((3, 3, 3, 7))
    np.put_along_axis(seated, pilots[:, None], gains, -1)
    keywords = {**keywords, "init": "full", "tol": 0, "max_iter": 5}
    ours = backend.solve(gains, pn.System(pilot_symbols=7), pilots=pilots, **keywords)
    by_hand = backend.solve(seated, **keywords)
    for name in ("pilot_mw", "data_mw", "se"):
        expected = np.take_along_axis(getattr(by_hand, name), pilots, -1)
        np.testing.assert_array_equal(getattr(ours, name), expected)


def test_a_longer_pilot_than_the_users_need(backend):
    gains = random_gains(1, 3, 4)[0]
    q, p = random_powers(gains)
    padded = [np.pad(x, [(0, 0)] * (x.ndim - 1) + [(0, 5)]) for x in (gains, q, p)]
    expected = Network(padded[0], pn.System()).se(*padded[1:])[:, :4]
    se = backend.spectral_efficiency(gains, q, p, pn.System(pilot_symbols=9))
    np.testing.assert_allclose(se, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("pilots", "symbols", "message"),
    [
        ([[0, 1], [2, 2]], None, r"pilots\[0, 1, 1\] is 2.*repeated inside cell 1"),
        ([0, 3], 3, r"pilots\[0, 0, 1\] is 3.*pilot_symbols"),
        ([0, -1], None, "whole numbers from 0"),
        ([0, 1.5], None, "whole numbers from 0"),
        ([0, 199], None, "leaves no data"),
        (None, 1, "too few for 2 users"),
    ],
)
def test_bad_pilots(backend, pilots, symbols, message):
    with pytest.raises(ValueError, match=message):
        backend.solve(random_gains(1, 2, 2), pn.System(pilot_symbols=symbols), pilots=pilots)


@pytest.mark.parametrize(
    ("cells", "factor"), [(4, 2), (9, 3), (25, 5), (16, 8), (36, 3), (36, 2), (36, 9), (36, 18)]
)
def test_reuse_groups_are_equal_and_never_adjacent(cells, factor):
    side = int(cells**0.5)
    group = pn.reuse_pilots(cells, 3, factor)[:, 0].reshape(side, side) // 3
    assert np.bincount(group.ravel()).tolist() == [cells // factor] * factor
    assert (group != np.roll(group, 1, 0)).all() and (group != np.roll(group, 1, 1)).all()


def test_a_reuse_factor_must_tile_the_grid():
    with pytest.raises(ValueError, match=r"choose from \[1, 3, 9\]"):
        pn.reuse_pilots(9, 10, 4)
