"""L=9 and K=10, one thread unless stated, the whole Python call."""

import numpy as np
import pytest

import powernet_ext as pn
from baselines import batched_wmmse

GAINS = pn.Scenario(9, 10, 1.0).sample(20_000)
ALGORITHM_1 = {"method": "wmmse", "tol": 0, "max_iter": 200, "threads": 1}


def test_numpy(measure):
    gains = GAINS[:64].astype(float)  # a batch that stays in cache, NumPy's best
    start = pn.solve(gains, init="random", max_iter=0)
    q, p = start.pilot_mw / 200, start.data_mw / 200
    sum_se = measure("solve", "NumPy, 200 iterations", 64, lambda: batched_wmmse(gains, 200, q, p))
    np.testing.assert_allclose(sum_se, pn.solve(gains, **ALGORITHM_1).sum_se, rtol=1e-9)


def test_wmmse(measure):
    measure("solve", "wmmse, 200 iterations", 1000, lambda: pn.solve(GAINS[:1000], **ALGORITHM_1))


def test_default(measure):
    measure("solve", "default", len(GAINS), lambda: pn.solve(GAINS, threads=1))


@pytest.mark.parametrize("threads", [1, 2])
def test_threads(measure, threads):
    measure("threads", str(threads), len(GAINS), lambda: pn.solve(GAINS, threads=threads))
