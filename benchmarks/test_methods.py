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


@pytest.mark.parametrize("resident", [False, True], ids=["from host", "torch"])
@pytest.mark.parametrize("keywords", [{}, ALGORITHM_1], ids=["default", "wmmse"])
def test_cuda(measure, request, keywords, resident):
    try:
        pn.solve(GAINS[:1], device="cuda")
    except RuntimeError as reason:
        pytest.skip(str(reason))
    torch = pytest.importorskip("torch")
    if resident and not torch.cuda.is_available():
        pytest.skip("needs a CUDA build of torch")
    gains = torch.from_numpy(GAINS).cuda() if resident else GAINS
    name = f"CUDA {request.node.callspec.id}"
    measure("solve", name, len(GAINS), lambda: pn.solve(gains, device="cuda", **keywords))
