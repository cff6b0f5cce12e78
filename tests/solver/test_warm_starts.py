"""Starting from an earlier solution, when the weights or the gains have changed."""

import numpy as np
import pytest

import hard
import powernet_ext as pn
from networks import active
from slots import after_a_tenfold_rise, fair_slots, proportional_fair_ratios

pytestmark = pytest.mark.filterwarnings(hard.AXES_WARNING)


@pytest.mark.parametrize("variant", hard.VARIANTS)
@pytest.mark.parametrize("name", ["paper", *hard.NAMES])
def test_the_weakest_users_weight_rises_tenfold(dtype, name, variant):
    paper = pn.Scenario(4, 5, 1.0).sample(1000, seed=1), pn.System(), None
    gains, system, weights = paper if name == "paper" else hard.family(name, 1000)
    keywords = hard.variant(variant, gains)
    warm, cold = after_a_tenfold_rise(gains.astype(dtype), system, weights, **keywords)
    assert np.mean(warm.objective >= 0.97 * cold.objective) >= 0.99


def test_a_user_who_was_off_comes_back(backend, dtype):
    gains = pn.Scenario(4, 5, 1.0).sample(200, seed=1)[190].astype(dtype)
    weights = np.ones((4, 5))
    weights[2, 1] = 0
    earlier = backend.solve(gains, weights=weights)
    weights[2, 1] = 10
    warm = backend.solve(gains, weights=weights, init=earlier)
    assert earlier.se[2, 1] < 0.01 and warm.se[2, 1] > 5
    assert warm.objective == pytest.approx(115.4, abs=0.3)


def test_a_proportional_fair_loop_keeps_up_with_cold_starts():
    ratios = proportional_fair_ratios(pn.Scenario(4, 5, 1.0).sample(30, seed=1), slots=400)
    assert ratios.mean() > 0.995 and np.quantile(ratios, 0.01) > 0.9


@pytest.mark.parametrize("objective", ["sum", "max_product"])
@pytest.mark.parametrize("name", hard.NAMES)
def test_slow_drift_takes_fewer_iterations(name, objective):
    gains, system, weights = hard.family(name, 200)
    later = gains * 10 ** (np.random.default_rng(0).normal(0, 0.1, gains.shape) / 10)
    keywords = {"weights": weights, "objective": objective}
    warm = pn.solve(later, system, init=pn.solve(gains, system, **keywords), **keywords)
    cold = pn.solve(later, system, **keywords)
    assert warm.iterations.mean() < cold.iterations.mean()
    assert warm.objective.mean() > cold.objective.mean() - 0.002 * abs(cold.objective.mean())


@pytest.mark.parametrize("objective", ["sum", "max_product", "max_min"])
def test_a_warm_start_never_loses_what_it_was_given(backend, objective):
    gains, system, _ = hard.family("130 dB", 3 if backend.name == "emulator" else 200)
    earlier = backend.solve(gains, system, objective=objective, starts=3)
    warm = backend.solve(gains, system, objective=objective, init=earlier)
    assert (warm.objective >= earlier.objective - 1e-9).all()


@pytest.mark.parametrize("objective", ["max_product", "max_min"])
def test_fair_objectives_serve_users_who_have_arrived(backend, dtype, objective):
    gains, system, _ = hard.family("shuffled", 2)
    fewer = gains * [0, 1, 1, 0]
    earlier = backend.solve(fewer.astype(dtype), system, objective=objective)
    warm, cold = (
        backend.solve(gains.astype(dtype), system, objective=objective, init=init)
        for init in (earlier, None)
    )
    assert warm.converged.all() and (warm.data_mw[active(gains)] > 0).all()
    np.testing.assert_allclose(warm.objective, cold.objective, atol=0.002)


@pytest.mark.parametrize("scheme", ["mr", "zf"])
def test_on_57_sectors_a_warm_slot_takes_half_a_cold_ones_iterations(scheme):
    warm, cold = fair_slots(seed=0, scheme=scheme)
    assert warm.iterations <= 0.5 * cold.iterations and warm.mean_mbps >= 0.99 * cold.mean_mbps


@pytest.mark.parametrize("scheme", ["mr", "zf"])
def test_in_a_large_network_only_a_starved_users_neighbours_restart(backend, dtype, scheme):
    gains = pn.Scenario(16, 10, 1.0).sample(2 if backend.name == "emulator" else 60, seed=2)
    gains, system = gains.astype(dtype), pn.System(scheme=scheme, antennas=32)
    earlier = pn.solve(gains, system)
    weakest = (earlier.se.reshape(len(gains), -1).argmin(1) == np.arange(160)[:, None]).T
    weakest = weakest.reshape(earlier.se.shape)
    keywords = {"weights": np.where(weakest, 10, 1), "init": earlier}
    assert (earlier.se[weakest] < 0.1).all()

    start = backend.solve(gains, system, max_iter=0, **keywords)
    yielded = start.data_mw < 0.99 * earlier.data_mw
    kept = np.isclose(start.data_mw, earlier.data_mw, rtol=1e-5)
    assert yielded.any() and kept[earlier.se > 0.5].mean() > 0.95
    warm, cold = (backend.solve(gains, system, **keywords | {"init": x}) for x in (earlier, None))
    assert np.mean(warm.objective >= 0.97 * cold.objective) > 0.98
    assert warm.se[weakest].mean() > 0.85 * cold.se[weakest].mean()
