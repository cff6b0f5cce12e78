"""User-by-BS matrices."""

import warnings

import numpy as np
import pytest

import powernet_ext as pn
from reference import Network


def matrix(drops=3, users=14, stations=5):
    gains = 10 ** np.random.default_rng(0).uniform(-14, -10, (drops, users, stations))
    gains[..., 3] /= 1e5  # an empty cell
    gains[:, 6] = 0  # a user whom nobody hears
    return gains


def test_results_come_back_a_user_at_a_time():
    gains = matrix()
    solution = pn.solve(pn.FlatGains(gains, labels="abcdefghijklmn"))
    assert solution.label[2] == "c" and solution.se.shape == (3, 14)
    assert (solution.cell[:, 6] == -1).all() and not solution.data_mw[:, 6].any()
    heard = np.arange(14) != 6
    np.testing.assert_array_equal(solution.cell[:, heard], gains.argmax(-1)[:, heard])
    assert solution.pilot_symbols == max(np.bincount(row[heard]).max() for row in solution.cell)
    for drop in range(3):
        seats = solution.cell[drop, heard], solution.pilot[drop, heard]
        tensor = np.zeros((5, 5, solution.pilot_symbols))
        tensor[:, *seats] = gains[drop, heard].T
        q, p = np.zeros((2, *tensor.shape[1:]))
        q[seats], p[seats] = solution.pilot_mw[drop, heard], solution.data_mw[drop, heard]
        expected = Network(tensor, pn.System()).se(q, p)[seats]
        np.testing.assert_allclose(solution.se[drop, heard], expected, atol=1e-12)


def test_assigned_pilots_beat_the_order_of_arrival():
    tensor = pn.Scenario(9, 6, 1.0).sample(40)
    flat = pn.FlatGains(tensor.reshape(40, 9, 54).swapaxes(1, 2))
    in_order = pn.solve(flat, pilots=np.arange(54) % 6)
    np.testing.assert_array_equal(in_order.sum_se, pn.solve(tensor).sum_se)
    assert pn.solve(flat).sum_se.mean() > 1.02 * in_order.sum_se.mean()


def test_per_user_arguments_follow_the_users():
    flat = pn.FlatGains(matrix()[0], serving_bs=np.arange(14) % 3)
    limit_mw, weights = np.linspace(10, 140, 14), np.arange(14.0)
    system = pn.System(max_power_mw=limit_mw)
    solution = pn.solve(flat, system, weights=weights, pilot_mw=limit_mw / 2)
    np.testing.assert_array_equal(solution.cell, np.arange(14) % 3)
    np.testing.assert_array_equal(solution.pilot_mw, limit_mw / 2 * flat.active)
    assert (solution.data_mw <= limit_mw).all() and solution.data_mw[0] == 0
    se = pn.spectral_efficiency(flat, solution.pilot_mw, solution.data_mw, system)
    np.testing.assert_allclose(se, solution.se, atol=1e-12)
    again = pn.solve(flat, system, init=(solution.pilot_mw, solution.data_mw), max_iter=0)
    np.testing.assert_allclose(again.se, solution.se, atol=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda g: pn.FlatGains(-g), r"gains\[0, 0\]"),
        (lambda g: pn.FlatGains(g, serving_bs=5), "from 0 to 4"),
        (lambda g: pn.FlatGains(g, labels="ab"), "2 labels for 14 users"),
        (lambda g: pn.solve(pn.FlatGains(g), pilots=0), "repeated inside"),
        (lambda g: pn.solve(pn.FlatGains(g), pn.System(pilot_symbols=2)), "fullest cell"),
        (lambda g: pn.solve(pn.FlatGains(g), weights=[1, 2]), r"\[\.\.\., user\]"),
    ],
)
def test_bad_flat_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(matrix()[0])


def test_the_matrix_is_a_copy_that_cannot_change():
    gains = matrix()
    flat = pn.FlatGains(gains)
    expected = pn.solve(flat).sum_se
    gains[:] = gains[..., ::-1].copy()
    np.testing.assert_array_equal(pn.solve(flat).sum_se, expected)
    with pytest.raises(ValueError, match="read-only"):
        flat.gains[0] = 0


def test_a_biased_association_is_no_sign_of_swapped_axes():
    gains = pn.Scenario(9, 10, 1.0).sample(1)[0].reshape(9, 90).T
    flat = pn.FlatGains(gains, (gains * np.where(np.arange(9) % 2, 4, 1)).argmax(-1))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        pn.spectral_efficiency(flat, 1, pn.solve(flat).data_mw)


@pytest.mark.parametrize("later", [np.float32, np.float64])
def test_a_solutions_own_powers_are_within_its_limits(later):
    gains, system = matrix()[0], pn.System(max_power_mw=np.full(14, 0.1))
    first = pn.solve(pn.FlatGains(gains.astype("f")), system)
    assert first.pilot_mw.max().item() > 0.1  # rounded up
    flat = pn.FlatGains(gains.astype(later))
    for keywords in ({"pilot_mw": first.pilot_mw}, {"init": (first.pilot_mw, first.data_mw)}):
        again = pn.solve(flat, system, **keywords)
        assert again.sum_se > 0.999 * first.sum_se and again.pilot_mw.max() <= later(0.1)
    with pytest.raises(ValueError, match="above this user's max_power_mw"):
        pn.solve(flat, system, pilot_mw=first.pilot_mw * 1.00001)


def test_a_warm_start_keeps_the_pilots_of_users_who_stay():
    gains = pn.Scenario(9, 10, 1.0).sample(5).reshape(5, 9, 90).swapaxes(1, 2)
    system = pn.System(pilot_symbols=16)
    earlier = pn.solve(pn.FlatGains(gains), system)
    moved = pn.FlatGains(gains * 10 ** np.random.default_rng(0).normal(0, 0.1, gains.shape))
    warm, stayed = pn.solve(moved, system, init=earlier), moved.serving_bs == earlier.cell
    assert not stayed.all() and (warm.pilot == earlier.pilot)[stayed].all()
    assert (pn.solve(moved, system).pilot != earlier.pilot)[stayed].any()
    np.testing.assert_array_equal(
        pn.solve(moved, system, pilots=warm.pilot, init=earlier).se, warm.se
    )


def test_each_kind_of_bad_float_is_found_and_a_negative_zero_is_not(dtype):
    limits = np.finfo(dtype)
    for value in (-limits.smallest_subnormal, -np.inf, np.inf, np.nan, -np.nan):
        with pytest.raises(ValueError, match=r"gains\[1, 0\]"):
            pn.FlatGains(np.array([[1e-9], [value]], dtype))
    assert pn.FlatGains(np.array([[limits.max], [-0.0]], dtype)).serving_bs.tolist() == [0, -1]
