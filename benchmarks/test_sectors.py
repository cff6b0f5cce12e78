"""A simulator's network of 57 sectors: its slots, and the slowest of many drops."""

from functools import cache, partial

import numpy as np
import pytest

import powernet_ext as pn
from networks import max_min_se
from slot_loop import SYSTEM, Sectors, admitted
from timing import each_timed


@cache
def matrices(drops):
    """Each `[user, sector]`, with its users' sectors."""
    gains = [Sectors(seed=seed).gains().astype(np.float32) for seed in range(drops)]
    return [(x, admitted(x, True, SYSTEM.pilot_symbols)) for x in gains]


@pytest.mark.parametrize("start", ["cold", "warm"])
def test_a_slot(measure, start):
    """With its constructor, and with weights."""
    gains, sector = matrices(1)[0]
    weights = np.random.default_rng(0).uniform(0.5, 2, len(gains)).astype(np.float32)
    init = pn.solve(pn.FlatGains(gains, sector), SYSTEM) if start == "warm" else None

    def call():
        return pn.solve(pn.FlatGains(gains, sector), SYSTEM, weights=weights, init=init, threads=1)

    measure("a slot on 57 sectors", start, 1, call, rounds=300)


def as_tensor(gains, sector, users=10):
    """The first users of each sector, `[bs, cell, user]`."""
    tensor = np.zeros((gains.shape[1], gains.shape[1], users), gains.dtype)
    for cell in range(len(tensor)):
        own = gains[sector == cell][:users]
        tensor[:, cell, : len(own)] = own.T
    return tensor


@pytest.mark.parametrize("problem", ["max-min", "sum with targets at half the max-min SE"])
def test_the_slowest_drops(measure, problem):
    drops, system = np.array([as_tensor(*x) for x in matrices(2000)]), pn.System(antennas=64)
    if problem == "max-min":
        calls = [partial(pn.solve, x, system, objective="max_min") for x in drops]
    else:
        targets = zip(drops, 0.5 * max_min_se(drops, system), strict=True)
        calls = [partial(pn.solve, x, system, min_se=min_se) for x, min_se in targets]

    def each_us():
        return np.min([each_timed(lambda call: call(), calls) for _ in range(3)], 0)

    def note(times_us):
        return "median {:.0f} us, 99.9th percentile {:.0f} us".format(
            *np.percentile(times_us, [50, 99.9])
        )

    measure("one drop of 57 sectors", problem, 3 * len(drops), each_us, note=note, rounds=1)
