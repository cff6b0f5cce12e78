"""Minimum rates and energy efficiency against SciPy, and zero-forcing against maximum ratio."""

from dataclasses import replace

import numpy as np
import pytest

import powernet_ext as pn
from constrained import Problem
from networks import max_min_se

GAINS = pn.Scenario(4, 10).sample(1000)
FEW = 20  # that SciPy solves
SYSTEM = pn.System(circuit_power_mw=100, amplifier_efficiency=0.4)
FOUND = {}


@pytest.mark.parametrize("solver", ["matched", "default", "powernet"])
@pytest.mark.parametrize("share", [0.25, 0.5, 0.9, 0.99])
@pytest.mark.parametrize("objective", ["sum", "min_power"])
def test_targets(measure, objective, share, solver):
    group = f"{objective} at {share:.0%} of the max-min SE, L=4 K=10"
    min_se = share * max_min_se(GAINS, SYSTEM)
    if solver == "powernet":
        return measure_ours(measure, group, objective=objective, min_se=min_se)
    # These tolerances give SLSQP about our accuracy, and no more.
    method, matched = (
        (Problem.most_sum_se, 1e-2) if objective == "sum" else (Problem.least_power_mw, 1e-4)
    )
    ftol = matched if solver == "matched" else 1e-6
    problems = [
        (Problem(x.astype(float), SYSTEM), y) for x, y in zip(GAINS[:FEW], min_se, strict=False)
    ]
    if group not in FOUND:
        FOUND[group] = [method(*x) for x in problems]
    measure(
        group,
        f"SLSQP, analytic gradients, {solver} ftol",
        FEW,
        lambda: [method(*x, ftol=ftol) for x in problems],
        note=lambda found: share_of_best(found, group),
        rounds=7,
    )


@pytest.mark.parametrize("solver", ["SciPy", "powernet"])
def test_energy_efficiency(measure, solver):
    group = "energy efficiency, L=4 K=10"
    if solver == "powernet":
        return measure_ours(measure, group, objective="energy_efficiency")
    problems = [Problem(x.astype(float), SYSTEM) for x in GAINS[:FEW]]
    FOUND[group] = measure(
        group,
        "8 starts of L-BFGS-B",
        FEW,
        lambda: [x.best_of_starts(x.efficiency, 8) for x in problems],
        rounds=1,
    )


def share_of_best(found, group):
    shares = np.divide(found[:FEW], FOUND[group])
    return f"of SciPy's best: mean {shares.mean():.2%}, {shares.min():.2%} to {shares.max():.2%}"


def measure_ours(measure, group, **keywords):
    def note(solution):
        median = np.median(solution.iterations)
        return f"{share_of_best(solution.objective, group)}; median {median:.0f} iterations"

    measure(
        group,
        "solve",
        len(GAINS),
        lambda: pn.solve(GAINS, SYSTEM, threads=1, **keywords),
        note=note,
    )


@pytest.mark.parametrize("scheme", ["mr", "zf"])
@pytest.mark.parametrize("shape", [(4, 10), (9, 10)], ids=str)
def test_an_iteration_by_user(measure, shape, scheme):
    gains, system = pn.Scenario(*shape).sample(200), replace(SYSTEM, scheme=scheme)
    keywords = {"init": "full", "tol": 0, "max_iter": 30, "trace": True, "threads": 1}
    measure(
        f"an iteration by user, (L, K) = {shape}",
        scheme,
        30 * len(gains),
        lambda: pn.solve(gains, system, **keywords),
    )
