"""The sum SE over the watts drawn, against L-BFGS-B."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import hard
import powernet_ext as pn
from constrained import Problem
from networks import random_gains

pytestmark = pytest.mark.filterwarnings(hard.AXES_WARNING)
SYSTEM = pn.System(circuit_power_mw=100, amplifier_efficiency=0.4)
OBJECTIVE = {"objective": "energy_efficiency"}


def efficiency(gains, pilot_mw, data_mw, system, pilots=None):
    share = (gains.shape[-1] if pilots is None else pilots.max() + 1) / system.coherence_symbols
    sent_mw = (share * pilot_mw + (1 - share) * data_mw).sum((1, 2), dtype=float)
    drawn_mw = gains.shape[1] * system.circuit_power_mw + sent_mw / system.amplifier_efficiency
    se = pn.spectral_efficiency(gains, pilot_mw, data_mw, system, pilots=pilots)
    return se.sum((1, 2)) / drawn_mw * 1000


@cache
def posed(scheme, variant, circuit_power_mw):
    gains = pn.Scenario(4, 5).sample(8, seed=1).astype(float)
    system = replace(SYSTEM, scheme=scheme, circuit_power_mw=circuit_power_mw)
    keywords = hard.variant(variant, gains)
    problems = [
        Problem(x, system, **{name: y[n] for name, y in keywords.items()})
        for n, x in enumerate(gains)
    ]
    return gains, system, keywords, [x.best_of_starts(x.efficiency, 4) for x in problems]


@pytest.mark.parametrize("circuit_power_mw", [30, 3000])
@pytest.mark.parametrize("variant", hard.VARIANTS)
@pytest.mark.parametrize("scheme", ["mr", "zf"])
def test_it_matches_several_starts_of_scipy(backend, dtype, scheme, variant, circuit_power_mw):
    gains, system, keywords, best = posed(scheme, variant, circuit_power_mw)
    found = backend.solve(gains.astype(dtype), system, **OBJECTIVE, **keywords)
    assert (found.objective / best).mean() >= 0.995
    assert found.converged.all() and found.feasible.all() and np.isnan(found.gap).all()
    recomputed = efficiency(gains, found.pilot_mw, found.data_mw, system, keywords.get("pilots"))
    np.testing.assert_allclose(found.objective, recomputed, rtol=1e-5)


@pytest.mark.parametrize("scheme", ["mr", "zf"])
@pytest.mark.parametrize("name", hard.NAMES)
def test_hard_networks_rise_to_a_stop_above_full_power(dtype, name, scheme):
    gains, system, _ = hard.family(name, 100)
    system = replace(SYSTEM, antennas=system.antennas, scheme=scheme)
    found = pn.solve(gains.astype(dtype), system, **OBJECTIVE, trace=True)
    full_mw = 200.0 * (np.einsum("nllk->nlk", gains) > 0)
    assert (found.objective >= efficiency(gains, full_mw, full_mw, system) * (1 - 1e-5)).all()
    assert found.converged.all() and (np.diff(found.trace) >= -1e-5 * found.trace[:, 1:]).all()


def test_limits_and_warm_starts(backend):
    gains = random_gains(4, 3, 4)
    cold = backend.solve(gains, SYSTEM, **OBJECTIVE)
    warm = backend.solve(gains, SYSTEM, init=cold, **OBJECTIVE)
    assert (warm.objective >= cold.objective * (1 - 1e-12)).all()
    loose_mw = np.maximum(cold.pilot_mw, cold.data_mw) * 1.2 + np.arange(4)
    limited = backend.solve(gains, replace(SYSTEM, max_power_mw=loose_mw), **OBJECTIVE)
    np.testing.assert_allclose(limited.objective, cold.objective, rtol=0.01)


def test_refusals():
    gains = random_gains(1, 2, 2)
    with pytest.raises(ValueError, match="needs the system's circuit_power_mw"):
        pn.solve(gains, **OBJECTIVE)
    with pytest.raises(ValueError, match="weights are not supported"):
        pn.solve(gains, SYSTEM, weights=2, **OBJECTIVE)
    for name, value in [
        ("circuit_power_mw", 0),
        ("circuit_power_mw", -1),
        ("amplifier_efficiency", 40),
    ]:
        with pytest.raises(ValueError, match=name):
            pn.System(**{name: value})
