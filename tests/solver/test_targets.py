"""Minimum rates, with the sum SE and with least power, against SciPy."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import hard
import powernet_ext as pn
from constrained import Problem, sum_se_beyond
from networks import active, assert_identical, max_min_se, random_gains

pytestmark = pytest.mark.filterwarnings(hard.AXES_WARNING)
WITH_TARGETS = ("sum", "min_power")
MISSED = "ignore:.* networks (miss min_se|did not converge)"


def shortfall(solution, gains, min_se, system, pilots=None):
    """Of each network's worst user, in float64 and whatever the solution claims."""
    powers_mw = (x.astype(float) for x in (solution.pilot_mw, solution.data_mw))
    se = pn.spectral_efficiency(gains, *powers_mw, system, pilots=pilots)
    return ((min_se - se) * active(gains)).max((1, 2))


def of_network(keywords, n):
    return {name: value[n] for name, value in keywords.items()}


@cache
def posed(scheme, variant, share):
    """Gains, system, keywords and targets, with SciPy's sum SE and least power."""
    gains, system = pn.Scenario(4, 4, 0.8).sample(6, seed=5).astype(float), pn.System(scheme=scheme)
    keywords = hard.variant(variant, gains)
    min_se = share * max_min_se(gains, system, **keywords)
    problems = [Problem(x, system, **of_network(keywords, n)) for n, x in enumerate(gains)]
    most = [x.most_sum_se(target) for x, target in zip(problems, min_se, strict=True)]
    least_mw = [x.least_power_mw(target) for x, target in zip(problems, min_se, strict=True)]
    return gains, system, keywords, min_se, np.array(most), np.array(least_mw)


@pytest.mark.parametrize("share", [0.25, 0.9, 0.99])
@pytest.mark.parametrize("variant", hard.VARIANTS)
@pytest.mark.parametrize("scheme", ["mr", "zf"])
def test_both_objectives_match_slsqp(backend, dtype, scheme, variant, share):
    gains, system, keywords, min_se, most, least_mw = posed(scheme, variant, share)
    part = slice(2 if backend.name == "emulator" else None)
    gains, min_se, keywords = gains[part], min_se[part], of_network(keywords, part)
    found = [
        backend.solve(gains.astype(dtype), system, objective=name, min_se=min_se, **keywords)
        for name in WITH_TARGETS
    ]
    for solution in found:
        assert solution.feasible.all() and solution.converged.all()
        assert shortfall(solution, gains, min_se, system, keywords.get("pilots")).max() <= 1e-3
    of_sum, of_power = found
    assert (of_sum.sum_se / most[part]).mean() >= 0.998 and np.isnan(of_sum.gap).all()
    np.testing.assert_allclose(of_sum.objective, of_sum.sum_se, rtol=1e-6)
    np.testing.assert_allclose(of_power.objective, least_mw[part], rtol=0.002)
    pilot_share = (keywords["pilots"].max() + 1 if "pilots" in keywords else 4) / 200
    sent_mw = pilot_share * of_power.pilot_mw + (1 - pilot_share) * of_power.data_mw
    np.testing.assert_allclose(of_power.objective, sent_mw.sum((1, 2)), rtol=1e-5)
    if scheme == "zf" and "pilot_mw" not in keywords:
        assert np.isnan(of_power.gap).all()
    else:
        assert (abs(of_power.objective - least_mw[part]) <= of_power.gap).all()
        assert (of_power.gap <= 0.0025 * of_power.objective).all()


@pytest.mark.parametrize("scheme", ["mr", "zf"])
@pytest.mark.parametrize("objective", WITH_TARGETS)
def test_verdicts_near_the_edge(backend, dtype, objective, scheme):
    system, networks = pn.System(scheme=scheme), 4 if backend.name == "emulator" else 200
    gains = pn.Scenario(4, 10).sample(networks).astype(float)
    edge, above = max_min_se(gains, system), np.arange(networks) % 2 == 1
    min_se = edge * np.where(above, 1.02, 0.98)[:, None, None]
    with pytest.warns(UserWarning, match=f"{networks // 2} of {networks} networks miss") as caught:
        solution = backend.solve(gains.astype(dtype), system, objective=objective, min_se=min_se)
    assert len(caught) == 1 and solution.converged.all() and np.isnan(solution.gap[above]).all()
    np.testing.assert_array_equal(solution.feasible, ~above)
    missed = shortfall(solution, gains, np.minimum(min_se, edge), system)
    assert missed[~above].max() <= 1e-3 and missed[above].max() <= 5e-3


@pytest.mark.filterwarnings(MISSED)
def test_an_infeasible_network_comes_nearest_by_the_ratio_of_sinrs():
    gains = random_gains(5, 3, 3, activity=1)
    min_se = np.array([6.0, 0, 7.5])
    solution = pn.solve(gains, min_se=min_se)
    assert not solution.feasible.any() and not solution.data_mw[..., 1].any()
    wanted = 2 ** (min_se[::2] / 0.985) - 1
    reached = (solution.sinr[..., ::2] / wanted).min((1, 2))
    for factor in (0.99, 1.01):
        scaled = 0.985 * np.log2(1 + factor * reached[:, None, None] * np.insert(wanted, 1, 0))
        assert (pn.solve(gains, min_se=scaled).feasible == (factor < 1)).all()


@pytest.mark.filterwarnings(MISSED)
@pytest.mark.parametrize("variant", hard.VARIANTS)
@pytest.mark.parametrize("scheme", ["mr", "zf"])
@pytest.mark.parametrize("name", hard.NAMES)
def test_what_hard_networks_claim_is_so(dtype, name, scheme, variant):
    gains, system, weights = hard.family(name, 24)
    system, keywords = replace(system, scheme=scheme), hard.variant(variant, gains)
    shares = np.resize([0.3, 0.9, 0.98, 1.5], 24)[:, None, None]
    min_se = shares * max_min_se(gains, system, **keywords)
    keywords |= {"min_se": min_se}
    of_sum = pn.solve(gains.astype(dtype), system, weights=weights, **keywords)
    of_power = pn.solve(gains.astype(dtype), system, objective="min_power", **keywords)
    del keywords["min_se"]
    for solution in (of_sum, of_power):
        missed = shortfall(solution, gains, min_se, system, keywords.get("pilots"))
        assert (missed[solution.feasible] <= 1e-3).all() and (
            missed[~solution.feasible] > 9e-4
        ).all()
        assert solution.feasible[shares.ravel() < 1].all()
        assert solution.converged[shares.ravel() < 1].mean() >= 0.7
    for n in range(3):  # SLSQP, going on from a converged result, finds little more
        problem = Problem(gains[n], system, **of_network(keywords, n))
        if not problem.users:
            continue
        start = problem.point(of_power.pilot_mw[n], of_power.data_mw[n])
        least_mw = problem.least_power_mw(min_se[n], start)
        assert not least_mw * (1 + 1e-5) < of_power.objective[n] - of_power.gap[n]
        assert not (of_power.converged[n] and least_mw < 0.995 * of_power.objective[n])


@pytest.mark.filterwarnings(MISSED)
@pytest.mark.parametrize("name", ["shuffled", "40 dB", "130 dB"])
def test_slsqp_finds_little_beyond_a_converged_sum(name):
    gains, system, _ = hard.family(name, 100)
    min_se = 0.9 * max_min_se(gains, system)
    solution = pn.solve(gains, system, min_se=min_se)
    long_runs = np.flatnonzero(solution.converged & (solution.iterations > 200))[:12]
    assert len(long_runs) >= 8  # in which the shares were frozen
    for n in long_runs:
        assert sum_se_beyond(solution, gains, system, min_se, n) < 1.02 * solution.sum_se[n]


def test_least_power_leaves_a_cycle(dtype):
    gains, system, _ = hard.family("10,000 antennas", 100)
    min_se = 0.3 * max_min_se(gains, system)
    solution = pn.solve(gains.astype(dtype), system, objective="min_power", min_se=min_se)
    assert solution.converged.all()


@pytest.mark.filterwarnings(MISSED)
def test_a_late_search_shares_max_iter_and_finds_what_an_early_one_does():
    gains, system, _ = hard.family("130 dB", 100)
    min_se = 1.5 * max_min_se(gains, system)
    early, late = (
        pn.solve(gains, system, min_se=min_se, max_iter=most, trace=True) for most in (999, 1000)
    )
    assert late.iterations.max() == 1000
    np.testing.assert_array_equal(late.trace[:, -1], late.objective)
    proven = late.converged & ~late.feasible
    assert proven.any() and (late.iterations > early.iterations)[proven].all()
    np.testing.assert_array_equal(late.data_mw[proven], early.data_mw[proven])


@pytest.mark.parametrize("max_iter", [0, 1, 3, 8, 20])
def test_the_gap_and_the_flags_hold_after_any_number_of_iterations(backend, dtype, max_iter):
    gains, system, _, min_se, _, least_mw = posed("mr", "joint", 0.25)
    keywords = {"min_se": min_se, "tol": 0, "max_iter": max_iter, "check": False, "trace": True}
    solution = backend.solve(gains.astype(dtype), system, objective="min_power", **keywords)
    met = shortfall(solution, gains, min_se, system) <= 1e-3
    np.testing.assert_array_equal(solution.feasible, met)
    assert (solution.iterations == max_iter).all() and not solution.converged.any()
    assert (solution.objective - solution.gap <= least_mw)[met].all()
    assert max_iter == 0 or (solution.trace[:, -1] == solution.objective).all()


def test_unequal_targets_weights_and_limits(backend):
    gains, random = random_gains(3, 3, 4, activity=0.9), np.random.default_rng(2)
    weights = random.random((3, 3, 4)) * (random.random((3, 3, 4)) > 0.2)
    min_se = max_min_se(gains, pn.System()) * random.random((3, 3, 4)).round(1) * [1, 1, 0, 1]
    solution = backend.solve(gains, weights=weights, min_se=min_se)
    most = [
        Problem(x, pn.System()).most_sum_se(*y)
        for x, *y in zip(gains, min_se, weights, strict=True)
    ]
    assert (solution.objective / most).mean() >= 0.998 and solution.feasible.all()
    # Halving a user's limit is doubling its gains, at twice the price.
    factor = random.choice([0.5, 1.0, 2.0], (3, 4))
    limited = backend.solve(
        gains * factor, pn.System(max_power_mw=200 / factor), weights=weights, min_se=min_se
    )
    np.testing.assert_array_equal(limited.se, solution.se)
    least = backend.solve(gains, objective="min_power", min_se=min_se)
    assert not least.data_mw[min_se == 0].any() and not least.pilot_mw[min_se == 0].any()
    capped_mw = np.where(min_se > 0, 1.3 * np.maximum(least.pilot_mw, least.data_mw), 5).clip(
        max=200
    )
    capped = backend.solve(
        gains, pn.System(max_power_mw=capped_mw), objective="min_power", min_se=min_se
    )
    np.testing.assert_allclose(capped.objective, least.objective, rtol=2e-3)


@pytest.mark.parametrize("objective", WITH_TARGETS)
def test_starts_and_warm_starts(backend, objective):
    gains, system, _, min_se, *_ = posed("mr", "joint", 0.9)
    keywords = {"objective": objective, "min_se": min_se[:2]}
    cold = backend.solve(gains[:2], system, **keywords)
    sign = 1 if objective == "sum" else -1
    several = backend.solve(gains[:2], system, starts=2, **keywords)
    assert (sign * several.objective >= sign * cold.objective - 1e-3 * cold.objective).all()
    for init in (cold, pn.solve(gains[2:4]), "full", "random", (0.0, 0.0)):
        again = backend.solve(gains[:2], system, init=init, **keywords)
        assert again.feasible.all() and again.converged.all()
        np.testing.assert_allclose(again.objective, cold.objective, rtol=0.01)
    assert_identical(
        backend.solve(gains[1], system, objective=objective, min_se=min_se[1]), cold, 1
    )


@pytest.mark.parametrize("objective", WITH_TARGETS)
def test_users_who_cannot_be_served(backend, objective):
    gains = random_gains(1, 2, 3, activity=1)[0]
    gains[0, 0, 0] = 0
    assert backend.solve(gains, objective=objective, min_se=0.5).feasible  # inactive: ignored
    for keywords in ({"system": pn.System(max_power_mw=[9, 0, 9])}, {"pilot_mw": [9, 0, 9]}):
        with pytest.warns(UserWarning, match="1 of 1 networks miss"):
            muted = backend.solve(gains, objective=objective, min_se=0.05, **keywords)
        assert not muted.feasible and (muted.se[:, 2] > 0.049).all()
    with pytest.warns(UserWarning, match="miss min_se"):
        assert np.isfinite(backend.solve(gains, objective=objective, min_se=1e30).se).all()
    nothing = backend.solve(gains * 0, objective=objective, min_se=1.0)
    assert nothing.feasible and nothing.converged and nothing.objective == 0


def test_a_target_too_small_to_count_silences_nobody():
    gains = random_gains(1, 3, 3, activity=1)[0]
    gains[:, 0, 0] *= 1e-9
    solution = pn.solve(gains, min_se=[[5e-4, 0, 0], [0, 0, 0], [0, 1, 0]])
    assert solution.feasible and solution.converged
    assert solution.sum_se > 0.99 * pn.solve(gains, min_se=[[0, 0, 0], [0, 0, 0], [0, 1, 0]]).sum_se


def test_flat_gains():
    flat = pn.FlatGains(10 ** np.random.default_rng(0).uniform(-13, -10, (9, 3)))
    min_se = np.linspace(0, 0.8, 9)
    solution = pn.solve(flat, objective="min_power", min_se=min_se)
    np.testing.assert_allclose(solution.se, min_se, atol=1e-3)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"min_se": [1, -1]}, r"min_se\[0, 1\] is -1: targets are in b/s/Hz"),
        ({"min_se": np.nan}, r"min_se\[0, 0\] is nan"),
        ({"min_se": [1, 1, 1]}, "min_se has shape"),
        ({"min_se": 1, "method": "wmmse"}, "wmmse takes no min_se"),
        ({"min_se": 1, "objective": "max_min"}, "min_se has no meaning for objective max_min"),
        ({"min_se": 1, "objective": "proportional_fair"}, "min_se is not supported"),
        ({"objective": "min_power"}, "min_power needs min_se"),
        ({"objective": "min_power", "min_se": 1, "weights": 2}, "weights have no meaning"),
    ],
    ids=str,
)
def test_refusals(backend, keywords, message):
    with pytest.raises(ValueError, match=message):
        backend.solve(random_gains(1, 2, 2)[0] + 1e-12, **keywords)  # all are active
