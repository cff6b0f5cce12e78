"""Caps, proportional fairness and energy efficiency against SciPy at our accuracy. L=4, K=10."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import powernet_ext as pn
import smooth
from networks import max_min_se
from sizes import gains_for
from slots import bursty_traffic_mbps

GAINS = pn.Scenario(4, 10).sample(1000)
FEW = 10  # that SciPy solves
UP = pn.System(circuit_power_mw=100, amplifier_efficiency=0.4)
DOWN = replace(UP, link="downlink", bs_power_mw=2000)
EFFICIENT = {"objective": "energy_efficiency"}


def efficient(network, min_se, starts=1, **keywords):
    return np.log(network.most_efficient(400, 0.4, min_se, starts, **keywords))


# The system, our keywords, the targets' fraction of the max-min SE, and SciPy's result in nats.
CASES = {
    "caps of 4 b/s/Hz": (UP, {"max_se": 4.0}, 0, lambda x, _, **k: np.log(x.capped_sum(4.0, **k))),
    "proportional fairness": (
        UP,
        {"objective": "proportional_fair"},
        0,
        lambda x, _, **k: x.fairest(**k),
    ),
    "downlink energy efficiency": (DOWN, EFFICIENT, 0, efficient),
    "energy efficiency with targets": (UP, EFFICIENT, 0.5, efficient),
}


def posed(name):
    system, keywords, fraction, _ = CASES[name]
    min_se = fraction * max_min_se(GAINS, system) if fraction else None
    return partial(pn.solve, GAINS, system, min_se=min_se, threads=1, **keywords), min_se


def scipys(name, ftol):
    """A call that solves the few networks."""
    system, _, _, solve = CASES[name]
    min_se = posed(name)[1]
    targets = [None] * FEW if min_se is None else min_se.ravel()[:FEW].tolist()
    networks = [smooth.of_cells(x.astype(float), system) for x in GAINS[:FEW]]
    return lambda: [solve(*x, ftol=ftol) for x in zip(networks, targets, strict=True)]


def shortfall(name):
    """From results in nats to their mean distance below one start of SciPy run to its end."""
    best = np.mean(scipys(name, 1e-12)())
    return lambda nats: best - np.mean(nats[:FEW])


def in_nats(name, solution):
    values = solution.objective.astype(float)
    return values if name == "proportional fairness" else np.log(values)


@pytest.mark.parametrize("name", CASES)
def test_scipy(measure, name):
    """One start, at the loosest tolerance that gives our accuracy."""
    below = shortfall(name)
    ours = max(below(in_nats(name, posed(name)[0]())), 1e-7)
    ftol = next(x for x in 10 ** -np.arange(0, 12.5, 0.5) if below(reached(name, x)) <= ours)
    note = f"ftol {ftol:.0e}, short by {below(reached(name, ftol)):.1e}"
    measure(
        name, "SciPy, analytic gradients", FEW, scipys(name, ftol), note=lambda _: note, rounds=3
    )


def reached(name, ftol):
    try:
        return scipys(name, ftol)()
    except ValueError:  # it ended short of the targets
        return [-np.inf]


@pytest.mark.parametrize("name", CASES)
def test_ours(measure, name):
    below = shortfall(name)

    def note(solution):
        short = below(in_nats(name, solution))
        return f"short by {short:.1e}; {solution.iterations.mean():.0f} iterations"

    measure(name, "solve", len(GAINS), posed(name)[0], note=note)


@pytest.mark.parametrize("max_se", [None, 1.5, 3.0, 5.5])
@pytest.mark.parametrize("cells", [4, 9])
def test_caps_against_the_default_solve(measure, cells, max_se):
    gains = gains_for(cells, 10)
    call = partial(pn.solve, gains, max_se=max_se, threads=1)
    measure(f"caps at L={cells}", f"max_se={max_se}", len(gains), call)


@pytest.mark.parametrize("pilot_mw", [None, 200.0])
@pytest.mark.parametrize("cells", [4, 9, 16])
def test_max_min(measure, cells, pilot_mw):
    def note(solution):
        return f"{solution.iterations.mean():.0f} iterations"

    gains = gains_for(cells, 10)[:500]
    call = partial(pn.solve, gains, objective="max_min", pilot_mw=pilot_mw, threads=1)
    measure("max-min", f"L={cells}, pilot_mw={pilot_mw}", len(gains), call, note=note)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("scheme", ["mr", "zf"])
def test_bursty_traffic(measure, scheme, seed):
    def note(mbps):
        return f"{mbps[1]:.1f} Mb/s with caps, {mbps[1] / mbps[0] - 1:+.1%} on open loop"

    call = partial(bursty_traffic_mbps, seed, scheme)
    measure(
        "bursty traffic on 57 sectors", f"{scheme}, drop {seed}", 300, call, note=note, rounds=1
    )
