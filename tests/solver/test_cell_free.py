"""Solving cell-free networks, against published optimisers, CVXPY and SciPy."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

import powernet_ext as pn
from cell_free_model import (
    BOOK,
    HARD,
    ConeProgramme,
    Network,
    book,
    hard,
    irregular,
    on_link,
    part,
    published,
)
from networks import FIELDS

LINKS, SCHEMES = ["uplink", "downlink"], ["mr", "zf"]
PROBLEMS = {
    "sum": {"weights": np.linspace(0.2, 1, 6)},
    "caps": {"max_se": 0.8},
    "targets": {"min_se": 0.002},
    "min_power": {"objective": "min_power", "min_se": 0.002},
    "energy_efficiency": {"objective": "energy_efficiency"},
    "max_product": {"objective": "max_product"},
    "proportional_fair": {"objective": "proportional_fair", "weights": np.linspace(0.2, 1, 6)},
    "max_min": {"objective": "max_min"},
}


def value_of(name, network, pilot_mw, data_mw):
    """The objective, from the reference model."""
    sinr, se = (x(pilot_mw, data_mw)[network.active] for x in (network.sinr, network.se))
    weights = np.broadcast_to(PROBLEMS[name].get("weights", 1), 6)[network.active]
    downlink, pilots = network.system.link == "downlink", 1 - network.prelog
    sent_mw = data_mw.sum() * network.prelog + (0 if downlink else pilot_mw.sum() * pilots)
    return {
        "caps": lambda: np.minimum(se, 0.8).sum(),
        "min_power": lambda: data_mw.sum() if downlink else sent_mw,
        "energy_efficiency": lambda: 1000 * se.sum() / (100 * network.snr.shape[1] + sent_mw),
        "max_product": lambda: np.log(sinr).mean(),
        "proportional_fair": lambda: np.average(np.log(se), weights=weights),
        "max_min": lambda: np.log(sinr).min(),
    }.get(name, lambda: weights @ se)()


def assert_within_limits(solution, networks, system):
    assert solution.data_mw.min() >= 0 and solution.pilot_mw.max() <= system.max_power_mw
    if system.link == "uplink":
        assert solution.data_mw.max() <= system.max_power_mw
    else:
        assert (solution.data_mw.sum(-2, float) <= system.bs_power_mw * (1 + 1e-6)).all()
        assert networks.serves is None or not solution.data_mw[~networks.serves].any()


def keywords_for(name, networks):
    keywords = dict(PROBLEMS[name])
    if "min_se" in keywords:
        keywords["min_se"] *= pn.active_users(networks)
    return keywords


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("link", LINKS)
def test_every_objective_on_every_back_end(general_backend, link, name):
    dtype, scheme = (np.float32, "zf") if len(name) % 2 else (np.float64, "mr")
    networks = irregular(1 if general_backend.name == "emulator" else 8, dtype=dtype, seed=2)
    system = on_link(replace(BOOK, antennas=6, scheme=scheme), link, np.arange(1, 8) * 50.0)
    keywords = keywords_for(name, networks)
    found = general_backend.solve(networks, system, **keywords, trace=True)
    assert found.converged.all() and found.feasible.all() and found.se.dtype == dtype
    assert_within_limits(found, networks, system)
    assert not found.data_mw[~pn.active_users(networks)].any()
    assert np.isnan(found.gap).all() != (name == "max_min" and link == "downlink")
    np.testing.assert_allclose(found.trace[:, -1], found.objective, 1e-5)
    np.testing.assert_allclose(
        found.objective, pn.solve(networks, system, **keywords).objective, 3e-3, 2e-3
    )
    for n, powers_mw in enumerate(
        zip(found.pilot_mw.astype(float), found.data_mw.astype(float), strict=True)
    ):
        network = Network(networks, n, system)
        np.testing.assert_allclose(found.se[n], network.se(*powers_mw), 2e-5, 1e-9)
        np.testing.assert_allclose(
            found.objective[n], value_of(name, network, *powers_mw), 2e-5, 2e-5
        )


@pytest.mark.parametrize("name", ["sum", "energy_efficiency", "max_product", "proportional_fair"])
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("link", LINKS)
def test_scipy_finds_nothing_more_where_the_steps_end(link, scheme, name):
    networks, system = (
        irregular(3, aps=3, seed=1),
        on_link(replace(BOOK, antennas=6, scheme=scheme), link),
    )
    found = pn.solve(networks, system, **PROBLEMS[name], tol=0, max_iter=300)
    for n in range(3):
        network = Network(networks, n, system)

        def loss(levels, network=network, n=n):
            powers_mw = np.exp(levels).reshape(-1, 6) * network.active
            if link == "uplink":
                return -value_of(name, network, *powers_mw)
            data_mw = powers_mw.T * network.serves
            data_mw = data_mw / np.maximum(data_mw.sum(0) / 200, 1)
            return -value_of(name, network, found.pilot_mw[n], data_mw)

        start_mw = (
            found.data_mw[n].T if link == "downlink" else [found.pilot_mw[n], found.data_mw[n]]
        )
        start, most = np.log(np.ravel(start_mw) + 1e-12), np.log(100 if link == "uplink" else 1e4)
        best = -minimize(
            loss, start, bounds=[(-40, most)] * len(start), options={"maxiter": 25}
        ).fun
        scale = 1 if name in ("max_product", "proportional_fair") else 3 * best
        assert -1e-7 < (best - found.objective[n]) / scale < 1e-4


@pytest.mark.parametrize("name", ["irregular", "book", *HARD])
@pytest.mark.parametrize("link", LINKS)
def test_the_default_stop_of_a_sum_is_near_there(link, name):
    made = {"irregular": lambda: irregular(100), "book": lambda: book(10)}
    networks, system = made.get(name, lambda: hard(name, 100))(), on_link(BOOK, link)
    found, long_run = (
        pn.solve(networks, system, **x, check=False) for x in ({}, {"tol": 0, "max_iter": 300})
    )
    ratios = found.objective / long_run.objective
    assert found.converged.all() and ratios.mean() > 0.99 and (ratios < 0.95).mean() <= 0.03


@pytest.mark.parametrize("name", ["apg", "admm"])
def test_published_downlink_optimisers(outside, dtype, name):
    data, networks, _, down = published(outside, name)
    networks = pn.CellFree(networks.gains.astype(dtype), pilots=networks.pilots)
    measures = {
        "sum": lambda se: se.sum(-1),
        "proportional_fair": lambda se: np.exp(np.log(se).mean(-1)),
        "max_min": lambda se: se.min(-1),
    }
    tried = [(i, x) for i, x in enumerate(data["objectives"].tolist()) if x in measures]
    assert len(tried) >= 2
    for index, objective in tried:
        ours = pn.solve(networks, down, objective=objective).se
        ratios = measures[objective](ours) / measures[objective](data["se"][:, index])
        assert ratios.mean() >= 0.997 and ratios.min() >= 0.985


@pytest.mark.parametrize("held", [True, False])
def test_a_published_uplink_optimiser(outside, held):
    data, networks, up, _ = published(outside, "cellular_lsfd")
    sinr = pn.solve(networks, up, pilot_mw=up.max_power_mw if held else None).sinr
    ratios = np.log1p(sinr).sum(-1) / np.log1p(data["sinr"]).sum(-1)
    assert ratios.mean() >= 0.997 and ratios.min() >= 0.985


def test_downlink_max_min_encloses_the_textbook_optimum(outside, dtype):
    data, networks, _, down = published(outside, "book")
    networks = pn.CellFree(
        networks.gains.astype(dtype), pilots=networks.pilots, serves=networks.serves
    )
    found, optimum = (
        pn.solve(networks, down, objective="max_min"),
        np.log(data["down_max_min_sinr"]),
    )
    assert found.converged.all() and found.gap.max() < 1.001e-3
    assert (found.objective <= optimum + 1e-4).all() and (
        optimum <= found.objective + found.gap
    ).all()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_no_downlink_gap_is_false(scheme, name):
    system = on_link(replace(BOOK, antennas=8, scheme=scheme), "downlink")
    networks = hard(name, 40, np.float32)
    exact = pn.CellFree(
        networks.gains.astype(float), pilots=networks.pilots, serves=networks.serves
    )
    best = pn.solve(exact, system, objective="max_min", tol=1e-6, max_iter=3000)
    reached = np.array(
        [np.log(Network(exact, n, system).sinr(100, best.data_mw[n]).min()) for n in range(40)]
    )
    for n in range(2):
        by_cvxpy = ConeProgramme(Network(exact, n, system)).max_min(
            reached[n] - 0.004, reached[n] + 0.004, 3e-4
        )
        assert np.isfinite(by_cvxpy)  # at 130 dB its powers are less exact than ours
        reached[n] = max(reached[n], by_cvxpy)
    for problem in (networks, exact):
        for max_iter in (0, 3, 20, None):
            found = pn.solve(problem, system, objective="max_min", max_iter=max_iter)
            assert (found.objective.astype(float) + found.gap >= reached).all()
            assert_within_limits(found, problem, system)
        assert found.converged.mean() >= (0.9 if name == "130 dB" else 1)
        assert (found.objective >= reached - 0.004).mean() >= 0.97


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_uplink_max_min_is_proven_with_pilots_held_and_no_less_with_them_free(dtype, scheme, name):
    networks, system = hard(name, 12, dtype), replace(BOOK, antennas=8, scheme=scheme)
    held = pn.solve(networks, system, objective="max_min", pilot_mw=100.0)
    early = pn.solve(networks, system, objective="max_min", pilot_mw=100.0, max_iter=2)
    free = pn.solve(networks, system, objective="max_min")
    assert held.converged.all() and held.gap.max() < 1.2e-3 and np.isnan(free.gap).all()
    assert free.converged.all() and (free.objective >= held.objective - 1e-5).all()
    for n in range(12):
        network, data_mw = Network(networks, n, system), held.data_mw[n].astype(float)
        for _ in range(30):
            data_mw = data_mw / np.sqrt(sinr := network.sinr(100, data_mw))
            data_mw *= 100 / data_mw.max()
        reached = np.log(sinr.min())
        assert all(float(x.objective[n]) + x.gap[n] >= reached for x in (held, early))


@pytest.mark.parametrize("fraction", [0.3, 0.95])
@pytest.mark.parametrize("name", ["book", *HARD[:3]])
def test_least_power_on_the_downlink_is_cvxpys(name, fraction):
    networks = book(3, 25, 10, 3, np.float64) if name == "book" else hard(name, 3)
    system = on_link(BOOK, "downlink")
    min_se = fraction * pn.solve(networks, system, objective="max_min").se.min(-1, keepdims=True)
    single = pn.CellFree(networks.gains.astype("f"), pilots=networks.pilots, serves=networks.serves)
    networks_of = [Network(networks, n, system) for n in range(3)]
    least_mw = [
        ConeProgramme(x).least_power(2 ** (min_se[n] / x.prelog) - 1).sum()
        for n, x in enumerate(networks_of)
    ]
    for problem in (networks, single):
        found = pn.solve(problem, system, objective="min_power", min_se=min_se)
        assert found.converged.all() and (found.se >= min_se * (1 - 1e-5)).all()
        np.testing.assert_allclose(found.objective, least_mw, 0.005)


@pytest.mark.parametrize("name", HARD[:3])
def test_least_power_on_the_uplink(name):
    """With pilots held, the fixed point of p * target / SINR is the optimum."""
    networks, system = hard(name, 12), replace(BOOK, antennas=8)
    min_se = 0.7 * pn.solve(networks, system, objective="max_min", pilot_mw=100.0).se.min(
        -1, keepdims=True
    )
    held, free = (
        pn.solve(networks, system, objective="min_power", min_se=min_se, pilot_mw=x)
        for x in (100.0, None)
    )
    assert held.converged.all() and free.converged.all() and (free.objective < held.objective).all()
    for n in range(3):
        network, data_mw = Network(networks, n, system), held.data_mw[n]
        for _ in range(100):
            data_mw = data_mw * (2 ** (min_se[n] / network.prelog) - 1) / network.sinr(100, data_mw)
        least_mw = data_mw.sum() * network.prelog + 800 * (1 - network.prelog)
        np.testing.assert_allclose(held.objective[n], least_mw, 0.002)


@pytest.mark.parametrize("objective", ["sum", "min_power", "energy_efficiency"])
@pytest.mark.parametrize("link", LINKS)
def test_targets_on_both_sides_of_the_edge(link, objective):
    networks, system = book(6, 25, 10, 3), on_link(BOOK, link)
    edge = pn.solve(networks, system, objective="max_min").se.min(-1, keepdims=True)
    inside = pn.solve(networks, system, objective=objective, min_se=0.97 * edge)
    assert inside.feasible.all() and (inside.se >= 0.97 * edge - 0.001).all()
    with pytest.warns(UserWarning, match="6 of 6 networks miss min_se"):
        nearest, dropped = (
            pn.solve(networks, system, objective=objective, min_se=1.03 * edge, infeasible=x)
            for x in ("nearest", "drop")
        )
    assert nearest.converged.all() and (nearest.se > 0.995 * edge).all()
    assert ((dropped.se >= 1.03 * edge - 0.001).sum(-1) >= 8).all()


@pytest.mark.parametrize("link", LINKS)
def test_a_user_whom_nobody_serves_misses_its_target_and_an_absent_one_has_none(link):
    networks, system = irregular(6, seed=2), on_link(BOOK, link)
    unserved = (networks.gains.any(-1) & ~pn.active_users(networks)).any(-1)
    with pytest.warns(UserWarning, match="miss min_se"):
        found = pn.solve(networks, system, min_se=0.002)
    assert unserved.any() and not unserved.all()
    np.testing.assert_array_equal(found.feasible, ~unserved)


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("link", LINKS)
def test_nobody_active(link, name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = pn.solve(pn.CellFree(np.zeros((2, 6, 3))), on_link(BOOK, link), **PROBLEMS[name])
    assert found.converged.all() and not (
        found.data_mw.any() or found.se.any() or found.objective.any()
    )


@pytest.mark.parametrize("name", ["sum", "min_power", "max_min"])
@pytest.mark.parametrize("link", LINKS)
def test_a_networks_bits_depend_on_nothing_else(link, name):
    networks, system = irregular(300, dtype=np.float32, seed=5), on_link(BOOK, link)
    keywords = keywords_for(name, networks) | {"starts": 2, "max_iter": 50, "check": False}
    together = pn.solve(networks, system, **keywords, threads=2)
    for n in (1, 150, 299):
        alone = pn.solve(
            part(networks, n),
            system,
            **{key: x[n] if key == "min_se" else x for key, x in keywords.items()},
        )
        for field in FIELDS:
            np.testing.assert_array_equal(getattr(alone, field), getattr(together, field)[n])


@pytest.mark.parametrize("objective", ["sum", "proportional_fair", "max_min"])
@pytest.mark.parametrize("link", LINKS)
def test_warm_starts_follow_users_who_come_and_go(link, objective):
    random, system, gains = np.random.default_rng(0), on_link(BOOK, link), book(10, 36, 16).gains
    pilots, present = pn.CellFree.user_centric(gains, 5).pilots, random.random((10, 16, 1)) < 0.8
    serves = pn.CellFree.user_centric(gains, 5).serves
    earlier = pn.solve(
        pn.CellFree(gains * present, pilots=pilots, serves=serves), system, objective=objective
    )
    present ^= random.random(present.shape) < 0.06
    gains = gains * present * 10 ** random.normal(0, 0.01, gains.shape).astype("f")
    now = pn.CellFree(gains, pilots=pilots, serves=serves)
    warm, cold = (pn.solve(now, system, objective=objective, init=x) for x in (earlier, None))
    assert warm.converged.all()
    loss = (
        1 - warm.objective / cold.objective
        if objective == "sum"
        else cold.objective - warm.objective
    )
    assert loss.max() < 0.005
    assert objective == "max_min" or warm.iterations.mean() < cold.iterations.mean()


@pytest.mark.parametrize("link", LINKS)
def test_starts(general_backend, link):
    networks, system = irregular(1, seed=3), on_link(BOOK, link)
    links = networks.serves & (networks.gains > 0)
    full, random = (
        general_backend.solve(networks, system, init=x, max_iter=0) for x in ("full", "random")
    )
    equal_mw = (
        200 * links / np.maximum(links.sum(1), 1) if link == "downlink" else 100 * links.any(-1)
    )
    np.testing.assert_allclose(full.data_mw, equal_mw, 1e-12)
    np.testing.assert_allclose(
        random.data_mw, pn.solve(networks, system, init="random", max_iter=0).data_mw, 1e-12
    )
    given = general_backend.solve(
        networks, system, init=(random.pilot_mw, random.data_mw), max_iter=0
    )
    np.testing.assert_allclose(given.se, random.se, 1e-12)
    assert abs(random.se - full.se).max() > 0.01
    assert general_backend.solve(networks, system, init=given).sum_se > given.sum_se
