"""Worst cases on the hard families of tests/hard.py."""

from functools import partial

import numpy as np
import pytest

import hard
import powernet_ext as pn
import slsqp
from constrained import sum_se_beyond
from networks import max_min_se
from slots import after_a_tenfold_rise, proportional_fair_ratios

pytestmark = [
    pytest.mark.filterwarnings(hard.AXES_WARNING),
    pytest.mark.parametrize("name", hard.NAMES),
]
NETWORKS, CHECKED_BY_SCIPY = 2000, 100


@pytest.mark.parametrize("objective", ["max_product", "max_min"])
def test_fair_objectives(measure, name, objective):
    gains, system, weights = hard.family(name, NETWORKS)
    weights = None if objective == "max_min" else weights
    checked = [(n, None if weights is None else weights[n]) for n in range(CHECKED_BY_SCIPY)]
    best = [slsqp.optimum(gains[n], system, objective, w) for n, w in checked]
    run = partial(pn.solve, system=system, objective=objective, weights=weights, threads=1)

    def worst(solution):
        powers_mw = np.stack([solution.pilot_mw, solution.data_mw], 1)
        ours = [
            slsqp.LogSinr(gains[n], system).objective(objective, *powers_mw[n], w)
            for n, w in checked
        ]
        assert ((solution.objective + solution.gap)[:CHECKED_BY_SCIPY] >= best).all()
        return f"{np.max(np.subtract(best, ours)):.4f} short, gap {solution.gap.max():.4f}"

    def note(solution):
        median, most = np.quantile(solution.iterations, [0.5, 1])
        return (
            f"float64 {worst(solution)}; float32 {worst(run(gains.astype('f')))}; "
            f"iterations {median:.0f}, at most {most:.0f}"
        )

    measure(f"hard networks, {objective}", name, NETWORKS, lambda: run(gains), note=note, rounds=1)


def test_the_sum_against_the_best_of_40_starts(measure, name):
    gains, system, weights = hard.family(name, NETWORKS)
    run = partial(pn.solve, gains.astype("f"), system, weights=weights, threads=1)
    best = run(starts=40).objective

    def note(solution):
        one, four = (x.objective[best > 0] / best[best > 0] for x in (solution, run(starts=4)))
        return (
            f"mean {one.mean():.2%}, 1st percentile {np.quantile(one, 0.01):.1%}; "
            + f"4 starts {four.mean():.2%}"
        )

    measure("hard networks, sum, of the best of 40", name, NETWORKS, run, note=note, rounds=3)


@pytest.mark.filterwarnings("ignore:.*(converge|miss)")
@pytest.mark.parametrize("objective", ["sum", "min_power"])
def test_targets_at_nine_tenths_of_the_most(measure, name, objective):
    gains, system, _ = hard.family(name, NETWORKS // 4)
    min_se = 0.9 * max_min_se(gains, system)
    run = partial(
        pn.solve, gains.astype("f"), system, objective=objective, min_se=min_se, threads=1
    )

    def note(solution):
        flags = (
            f"{solution.feasible.mean():.1%} feasible, {solution.converged.mean():.1%} converged"
        )
        if objective != "sum":
            return flags
        rises = [
            sum_se_beyond(solution, gains, system, min_se, n) / solution.sum_se[n] - 1
            for n in np.flatnonzero((solution.converged & (solution.sum_se > 0))[:100])
        ]
        over = np.greater(rises, 0.01).sum()
        return f"{flags}; SLSQP adds over 1% to {over} of {len(rises)}, at most {max(rises):.1%}"

    measure(f"hard networks, {objective} with targets", name, len(gains), run, note=note, rounds=1)


def test_warm_starts(measure, name):
    gains, system, weights = hard.family(name, NETWORKS)

    def note(pair):
        kept = np.mean(pair[0].objective >= 0.97 * pair[1].objective)
        busy = gains[pair[1].objective > 0][:30]
        loop = proportional_fair_ratios(busy.astype("f"), system)
        return (
            f"{kept:.2%} keep 97%; a fair loop: mean {loop.mean():.1%}, "
            + f"1st percentile {np.quantile(loop, 0.01):.1%}"
        )

    run = partial(after_a_tenfold_rise, gains.astype("f"), system, weights)
    measure("hard networks, warm against cold", name, NETWORKS, run, note=note, rounds=1)
