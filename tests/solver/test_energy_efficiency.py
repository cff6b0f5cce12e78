"""The sum SE over the watts drawn, against L-BFGS-B."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import hard
import linear
import powernet_ext as pn
import smooth
from constrained import Problem
from networks import assert_identical, max_min_se, random_gains
from powernet_ext._interference import AXES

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
def test_it_matches_several_starts_of_scipy(
    general_backend, dtype, scheme, variant, circuit_power_mw
):
    gains, system, keywords, best = posed(scheme, variant, circuit_power_mw)
    found = general_backend.solve(gains.astype(dtype), system, **OBJECTIVE, **keywords)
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


def test_limits_and_warm_starts(general_backend):
    gains = random_gains(4, 3, 4)
    cold = general_backend.solve(gains, SYSTEM, **OBJECTIVE)
    warm = general_backend.solve(gains, SYSTEM, init=cold, **OBJECTIVE)
    assert (warm.objective >= cold.objective * (1 - 1e-12)).all()
    loose_mw = np.maximum(cold.pilot_mw, cold.data_mw) * 1.2 + np.arange(4)
    limited = general_backend.solve(gains, replace(SYSTEM, max_power_mw=loose_mw), **OBJECTIVE)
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


@pytest.mark.parametrize("size", range(3))
def test_another_programs_global_optima(general_backend, dtype, outside, size):
    data, some = (
        np.load(outside / "global_efficiency.npz"),
        slice(8 if general_backend.name == "emulator" else None),
    )
    users = data["sizes"][size]
    channel = pn.Interference.from_gains(
        (data["gains"][some, :users, :users] / 1000).astype(dtype),
        noise_dbm=0,
        max_power_mw=1000,
        circuit_power_mw=1000,
        amplifier_efficiency=1 / 15,
    )
    found = general_backend.solve(channel, **OBJECTIVE)
    np.testing.assert_allclose(
        found.objective, found.sum_se / (0.015 * found.data_mw.sum(1) + 1), 1e-5
    )
    ratios = found.objective / data["efficiency"][size, some]
    assert ratios.mean() >= 0.998 and ratios.min() >= 0.97


@cache
def posed_on_link(link, scheme, circuit_power_mw, fraction):
    """With targets at that fraction of the max-min SE."""
    gains = pn.Scenario(4, 5).sample(6, seed=1).astype(float)
    system = replace(SYSTEM, scheme=scheme, circuit_power_mw=circuit_power_mw)
    if link == "downlink":
        system = replace(system, link=link, bs_power_mw=2000)
    min_se = fraction * max_min_se(gains, system) if fraction else [None] * 6
    best = [
        smooth.of_cells(x, system).most_efficient(4 * circuit_power_mw, 0.4, y and y.item())
        for x, y in zip(gains, min_se, strict=True)
    ]
    return gains, system, min_se if fraction else None, best


@pytest.mark.parametrize("circuit_power_mw", [30, 3000])
@pytest.mark.parametrize("scheme", ["mr", "zf"])
@pytest.mark.parametrize(
    ("link", "fraction"), [("downlink", 0), ("downlink", 0.5), ("uplink", 0.3), ("uplink", 0.9)]
)
def test_the_downlink_and_targets(general_backend, dtype, link, scheme, circuit_power_mw, fraction):
    gains, system, min_se, best = posed_on_link(link, scheme, circuit_power_mw, fraction)
    found = general_backend.solve(gains.astype(dtype), system, min_se=min_se, **OBJECTIVE)
    assert (
        found.converged.all() and found.feasible.all() and (found.objective / best).mean() >= 0.995
    )
    sent_mw = (0.025 * found.pilot_mw * (link == "uplink") + 0.975 * found.data_mw).sum((1, 2))
    watts = (4 * circuit_power_mw + sent_mw / 0.4) / 1000
    np.testing.assert_allclose(found.objective, found.sum_se / watts, 1e-5)


@pytest.mark.parametrize("min_se", [None, 0.01])
def test_an_interference_with_budgets(general_backend, min_se):
    terms = {name: vars(linear.random_problem(4, 6, 2))[name] for name in (*AXES, "prelog")}
    problem = pn.Interference(**terms, circuit_power_mw=3, amplifier_efficiency=0.5)
    found = general_backend.solve(problem, min_se=min_se, **OBJECTIVE)
    best = [
        smooth.of_terms(linear.of_problem(problem, n)).most_efficient(3, 0.5, min_se)
        for n in range(4)
    ]
    assert found.feasible.all() and (found.objective / best).mean() >= 0.995
    assert found.metadata["system"]["circuit_power_mw"] == 3


def test_each_ap_of_a_cell_free_network_draws_circuit_power(powernet):
    np.save("g.npy", matrix := random_gains(1, 5, 1, activity=1)[0, :, :3, 0].T)
    flags = "--axes user,bs --cell-free --circuit-power-mw 100 --amplifier-efficiency 0.4"
    powernet("solve", "g.npy", *flags.split(), "--objective", "energy_efficiency", "-o", "s.npz")
    found = pn.load_solution("s.npz")
    assert found.objective == pytest.approx(1000 * found.sum_se / (500 + found.data_mw.sum() / 0.4))
    assert_identical(found, pn.solve(pn.Interference.cell_free(matrix, SYSTEM), **OBJECTIVE))


@pytest.mark.parametrize("name", ["circuit_power_mw", "amplifier_efficiency"])
@pytest.mark.parametrize("value", [0, -1, np.nan, 1e13])
def test_an_interference_refuses_a_bad_draw(name, value):
    with pytest.raises(ValueError, match=name):
        pn.Interference.from_gains(np.eye(2), noise_dbm=0, max_power_mw=1, **{name: value})
