"""Assigning pilots: its time against a solve's, what it gains, and how it grows."""

from functools import partial

import pytest

import powernet_ext as pn
from networks import random_gains
from sizes import gains_for

GAINS = gains_for(9, 10)


def test_the_default_solve(measure):
    measure("pilots", "the default solve", len(GAINS), partial(pn.solve, GAINS, threads=1))


@pytest.mark.parametrize("symbols", [10, 14])
def test_assigning(measure, symbols):
    def solved(objective, pilots):
        system = pn.System(pilot_symbols=10 if pilots is None else symbols)
        return pn.solve(GAINS, system, objective=objective, pilots=pilots)

    def quality(pilots):
        return 100 * solved("sum", pilots).sum_se.mean() / solved("sum", None).sum_se.mean()

    def note(pilots):
        ours, before = (solved("max_min", x).se.min((1, 2)).mean() for x in (pilots, None))
        return f"max-min SE {ours / before - 1:+.1%}"

    call = partial(pn.assign_pilots, GAINS, symbols, threads=1)
    measure("pilots", f"assigning {symbols}", len(GAINS), call, quality=quality, note=note)


@pytest.mark.parametrize(
    ("cells", "users", "symbols"),
    [(9, 10, 10), (49, 10, 10), (400, 10, 10), (9, 10, 1000), (9, 100, 100), (9, 1000, 1000)],
)
def test_growth(measure, cells, users, symbols):
    gains = random_gains(
        1 + 50_000 // (cells * users * symbols), cells, users, activity=1, dtype="f"
    )
    call = partial(pn.assign_pilots, gains, symbols, threads=1)
    name = f"L={cells}, K={users}, {symbols} pilots"
    measure(
        "pilots, for 1,000 gains times pilots", name, gains.size * symbols / 1000, call, rounds=5
    )
