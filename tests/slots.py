"""A network over time, as a simulator sees it. Benchmarks use this too."""

from types import SimpleNamespace

import numpy as np

import powernet_ext as pn


def drifting_gains(slots=1000, cells=9, users=10, seed=0):
    """Every gain walks by 0.1 dB a slot, and each user switches on or off with probability 5%."""
    random = np.random.default_rng(seed)
    first = pn.Scenario(cells, users, 1.0).sample(1, seed=seed)
    drift_db = random.normal(0, 0.1, (slots, cells, cells, users)).cumsum(0)
    active = (random.random((slots, 1, cells, users)) < 0.05).cumsum(0) % 2 == 0
    return (first * 10 ** (drift_db / 10) * active).astype(np.float32)


def warm_and_cold(gains):
    """The mean iterations and sum SE of each."""
    warm = [pn.solve(gains[0])]
    for slot in gains[1:]:
        warm.append(pn.solve(slot, init=warm[-1]))
    return [
        SimpleNamespace(
            iterations=np.mean([s.iterations for s in run]), sum_se=np.mean([s.sum_se for s in run])
        )
        for run in (warm, [pn.solve(gains)])
    ]
