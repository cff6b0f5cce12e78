"""Every objective on networks that `Scenario` would never make, judged by the worst case."""

from functools import cache

import numpy as np
import pytest

import hard
import powernet_ext as pn
import slsqp
from networks import active, assert_identical

pytestmark = pytest.mark.filterwarnings(hard.AXES_WARNING)
FAIR = ("max_product", "max_min")
NETWORKS = 8


def chosen(backend):
    """The emulator runs hundreds of times slower than a processor."""
    return slice(1 if backend.name == "emulator" else NETWORKS)


@cache
def posed(name, objective, variant):
    """A family's gains, system and keywords, and SciPy's optimum of each network."""
    gains, system, weights = hard.family(name, NETWORKS)
    keywords = hard.variant(variant, gains) | {
        "weights": None if objective == "max_min" else weights
    }
    best = [
        slsqp.optimum(gains[n], system, objective, **part_of(keywords, n)) for n in range(NETWORKS)
    ]
    return gains, system, keywords, np.array(best)


def part_of(keywords, part):
    return {name: None if value is None else value[part] for name, value in keywords.items()}


@pytest.mark.parametrize("variant", hard.VARIANTS)
@pytest.mark.parametrize("objective", FAIR)
@pytest.mark.parametrize("name", hard.NAMES)
def test_fair_objectives_reach_the_optimum(general_backend, dtype, name, objective, variant):
    gains, system, keywords, best = posed(name, objective, variant)
    part = chosen(general_backend)
    solution = general_backend.solve(
        gains[part].astype(dtype), system, objective=objective, **part_of(keywords, part)
    )
    assert solution.converged.all() and solution.gap.max() < 0.006
    assert (solution.objective + solution.gap >= best[part]).all()
    for n, claimed in enumerate(solution.objective):
        one = part_of(keywords, n)
        model = slsqp.LogSinr(gains[n], system, one.get("pilots"))
        ours = model.objective(objective, solution.pilot_mw[n], solution.data_mw[n], one["weights"])
        assert best[n] - ours < 0.005
        assert claimed == pytest.approx(ours, abs=400 * float(np.finfo(dtype).eps))


@pytest.mark.parametrize("variant", hard.VARIANTS)
@pytest.mark.parametrize("objective", FAIR)
@pytest.mark.parametrize("name", hard.NAMES)
def test_the_gap_holds_after_any_number_of_iterations(backend, dtype, name, objective, variant):
    gains, system, keywords, best = posed(name, objective, variant)
    part = chosen(backend)
    keywords = part_of(keywords, part) | {"objective": objective, "tol": 0}
    long_runs = [] if backend.name == "emulator" else [(300, "random"), (5000, None)]
    for max_iter, init in [
        (0, "random"),
        (1, "full"),
        (2, None),
        (7, None),
        (35, None),
        *long_runs,
    ]:
        run = backend.solve(
            gains[part].astype(dtype), system, max_iter=max_iter, init=init, **keywords
        )
        assert (run.gap >= 0).all() and np.isfinite(run.gap).all()
        assert (run.objective + run.gap >= best[part]).all()


@pytest.mark.parametrize("objective", ["sum", *FAIR])
@pytest.mark.parametrize("name", ["shuffled", "130 dB", "10,000 antennas"])
def test_the_best_point_seen_is_returned(backend, name, objective):
    gains, system, _ = hard.family(name, NETWORKS)
    gains, keywords = gains[chosen(backend)], {"objective": objective, "tol": 0}
    longest = backend.solve(gains, system, max_iter=40, trace=True, **keywords)
    assert (np.diff(longest.trace) >= -1e-12).all()
    np.testing.assert_allclose(longest.trace[:, -1], longest.objective, rtol=1e-15)
    for max_iter in (3, 9, 17, 24):
        shorter = backend.solve(gains, system, max_iter=max_iter, **keywords)
        assert (shorter.objective <= longest.objective + 1e-12).all()
        nats = np.log(np.where(active(gains), shorter.sinr + 1e-300, np.nan))
        recomputed = {
            "sum": shorter.se.sum((1, 2)),
            "max_product": np.nanmean(nats, (1, 2)),
            "max_min": np.nanmin(nats, (1, 2)),
        }
        np.testing.assert_allclose(shorter.objective, recomputed[objective], atol=1e-11)


@pytest.mark.parametrize("variant", hard.VARIANTS)
@pytest.mark.parametrize("name", hard.NAMES)
def test_the_sum_never_ends_below_full_power(backend, dtype, name, variant):
    gains, system, weights = hard.family(name, 31 if backend.name == "emulator" else 400)
    keywords = hard.variant(variant, gains)
    solution = backend.solve(gains.astype(dtype), system, weights=weights, **keywords)
    pilot_mw = keywords.pop("pilot_mw", system.max_power_mw)
    full_se = pn.spectral_efficiency(gains, pilot_mw, system.max_power_mw, system, **keywords)
    ours, full = (
        (se * (1 if weights is None else weights)).sum((1, 2)) for se in (solution.se, full_se)
    )
    assert solution.converged.all() and (ours >= full * (1 - 16 * np.finfo(dtype).eps)).all()
    np.testing.assert_allclose(solution.objective, ours, rtol=32 * np.finfo(dtype).eps)


@pytest.mark.parametrize(
    "keywords", [{}, {"method": "wmmse"}, {"objective": "max_product"}], ids=str
)
def test_the_scale_of_the_weights_changes_no_default_result(backend, dtype, keywords):
    gains, system, weights = hard.family("nine decades", 2)
    gains, weights = gains.astype(dtype), weights ** (1 / 8)
    expected = backend.solve(gains, system, weights=weights, **keywords)
    for scale in (2.0**-130, 2.0**-10, 2.0**123):  # the outer two are beyond float32's range
        scaled = backend.solve(gains, system, weights=weights * scale, **keywords)
        assert_identical(scaled, expected, apart_from="objective")
    plain = backend.solve(gains, system, **keywords)
    for everyone in (1e-39, 1e-3, 7.0, 1e37):
        uniform = backend.solve(gains, system, weights=everyone, **keywords)
        np.testing.assert_array_equal(uniform.iterations, plain.iterations)
        np.testing.assert_allclose(uniform.se, plain.se, atol=1e-3)


def shadowed(network):
    gains = pn.Scenario(9, 10, 1.0).sample(100)
    return (gains * 10 ** (np.random.default_rng(0).normal(0, 6, gains.shape) / 10))[network]


def from_db(values):
    return 10 ** (np.array(values) / 10)


@pytest.mark.parametrize(
    ("gains", "least_se"),
    [(from_db([[[-115], [-110]], [[-100], [-105]]]), 0.1356), (shadowed(29), 0.1587)],
    ids=["two cells", "moved shadowing"],
)
def test_max_min_does_not_cycle(backend, dtype, gains, least_se):
    solution = backend.solve(gains.astype(dtype), objective="max_min")
    assert solution.converged and solution.se.min() == pytest.approx(least_se, abs=2e-4)


@pytest.mark.parametrize(("cells", "most_iterations"), [(4, 45), (9, 65)])
def test_extrapolation_halves_the_iterations_of_max_min(dtype, cells, most_iterations):
    """Windows alone take a mean of 86 and 133."""
    gains = pn.Scenario(cells, 10, 1.0).sample(200, seed=3, dtype=dtype)
    solution = pn.solve(gains, objective="max_min")
    assert solution.converged.all() and solution.iterations.mean() < most_iterations


@pytest.mark.parametrize(
    ("objective", "gains_db", "weights", "best"),
    [
        ("max_min", [[[-24], [92]], [[-np.inf], [80]]], None, -6.2295),
        ("max_product", [[[-20, 100]]], [1, 1e-4], -3.249),
    ],
)
def test_a_light_user_who_drowns_another(backend, dtype, objective, gains_db, weights, best):
    system = pn.System(noise_dbm=0, max_power_mw=1)
    gains = from_db(gains_db).astype(dtype)
    solution = backend.solve(gains, system, objective=objective, weights=weights)
    assert solution.converged and solution.objective == pytest.approx(best, abs=0.002)


def test_max_product_with_widely_spread_weights(backend, dtype):
    gains = pn.Scenario(4, 5, 1.0).sample(300, seed=1)[[134, 271]].astype(dtype)
    weights = (10 ** np.random.default_rng(2).uniform(-12, 0, (300, 4, 5)))[[134, 271]]
    weights[0] = 1
    weights[0, 0, 0] = 1e5
    solution = backend.solve(gains, weights=weights, objective="max_product")
    np.testing.assert_allclose(solution.objective, [1.4829, 2.758], atol=0.0015)
