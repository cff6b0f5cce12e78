"""Every way to get powers, at each size. One thread, the whole Python call."""

import timeit
from functools import cache, partial

import numpy as np
import onnxruntime
import pytest
import torch
from threadpoolctl import threadpool_limits

import baselines
import geometric
import powernet_ext as pn
from powernet_ext.nn import _catalogue
from reference import Network
from sizes import SHAPES, gains_for

SYSTEM = pn.System()
ALGORITHM_1 = {"method": "wmmse", "tol": 0, "max_iter": 200, "threads": 1}


@cache
def converged_sum_se(shape):
    return pn.solve(gains_for(*shape), method="wmmse", tol=0, max_iter=3000).sum_se


def common_networks(shape):
    return gains_for(*shape, 26_000)[:64]


def algorithm_1_sum_se(shape):
    return pn.solve(common_networks(shape).astype(float), **ALGORITHM_1).sum_se


def share(shape, sum_se):
    """In percent of 3,000 iterations of Algorithm 1, on the networks that every method solves."""
    count = len(common_networks(shape))
    assert len(sum_se) >= count
    return 100 * float(np.mean(sum_se[:count]) / converged_sum_se(shape)[:count].mean())


@pytest.fixture(params=SHAPES, ids=str)
def shape(request):
    return request.param


@pytest.fixture
def compare(measure, shape):
    def run(name, gains, call, score=lambda sum_se: sum_se, **keywords):
        group = f"methods, L={shape[0]}, K={shape[1]}"
        keywords["quality"] = lambda result: share(shape, score(result))
        return measure(group, name, len(gains), call, **keywords)

    return run


def with_start(gains, **keywords):
    """Float64 gains, and one of our starts as shares of the limit."""
    gains = gains.astype(float)
    start = pn.solve(gains, max_iter=0, **keywords)
    return gains, start.pilot_mw / 200, start.data_mw / 200


BASELINES = {
    "NumPy einsum": partial(baselines.batched_wmmse, style="einsum"),
    "NumPy matmul": partial(baselines.batched_wmmse, style="matmul"),
    "torch": partial(baselines.batched_wmmse, style="torch"),
    "Numba": baselines.numba_wmmse,
}


def fastest_batch(run, shape):
    """Gains and their start, in the batch at which `run` takes least time a network."""

    def seconds_each(batch):
        gains, q, p = batch
        return min(timeit.repeat(lambda: run(gains, 20, q, p), number=1, repeat=3)) / len(gains)

    sizes = {len(gains_for(*shape, 6500 * 2**doublings)) for doublings in range(9)}
    with threadpool_limits(1):
        batches = (with_start(gains_for(*shape)[:size], init="random") for size in sizes)
        return min(batches, key=seconds_each)


@pytest.mark.parametrize("name", BASELINES)
def test_algorithm_1_elsewhere(compare, shape, name):
    run = BASELINES[name]
    gains, q, p = fastest_batch(run, shape)
    rounds = 1 if shape[0] > 100 else 7
    # The batch may be too small to score, so it is scored by ours, once they are seen to agree.
    sum_se = compare(
        f"{name}, 200 iterations",
        gains,
        lambda: run(gains, 200, q, p),
        lambda _: algorithm_1_sum_se(shape),
        note=lambda _: f"{len(gains)} a batch",
        rounds=rounds,
    )
    np.testing.assert_allclose(sum_se, pn.solve(gains, **ALGORITHM_1).sum_se, rtol=1e-9)


def test_a_loop_over_users(compare, shape):
    if shape[0] > 25:
        pytest.skip("it takes minutes")
    gains, q, p = with_start(gains_for(*shape, 1), init="random")
    network = Network(gains[0], SYSTEM)

    def run():
        return network.se(*network.wmmse(200 * q[0], 200 * p[0], 200)).sum()

    # It has time for one network only, so it is scored by ours, once they are seen to agree.
    ours = algorithm_1_sum_se(shape)
    sum_se = compare("Python loop, 200 iterations", gains, run, lambda _: ours, rounds=1)
    assert sum_se == pytest.approx(ours[0], rel=1e-8)


def test_scipy(compare, shape):
    gains, q, p = with_start(common_networks(shape))
    compare("SciPy L-BFGS-B", gains, lambda: baselines.lbfgsb(gains, q, p), rounds=3)


@pytest.mark.parametrize("runtime", ["torch", "ONNX Runtime"])
@pytest.mark.parametrize("family", ["PowerNet", "FDNN", "graph"])
def test_learned_models(compare, shape, family, runtime, tmp_path_factory):
    name = family if family == "graph" else f"{family.lower()}-l{shape[0]}k{shape[1]}"
    if name not in _catalogue.shipped_names():
        pytest.skip("no such model is shipped")
    model, gains = pn.load_model(name), gains_for(*shape, 52_000)
    run = partial(torch.inference_mode()(model), torch.from_numpy(gains))
    if runtime != "torch":
        path = tmp_path_factory.getbasetemp() / f"{name}.onnx"
        if not path.exists():
            model.export(path, SYSTEM)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        run = partial(onnxruntime.InferenceSession(path, options).run, None, {"gains": gains})

    def score(powers_mw):
        return pn.spectral_efficiency(gains, *powers_mw).sum((1, 2))

    compare(f"{family} in {runtime}", gains, run, score, rounds=3)


OURS = {
    "wmmse, 200 iterations": (ALGORITHM_1, 100_000),
    "mm, default": ({"threads": 1}, 1_600_000),
    "mm, 4 starts": ({"threads": 1, "starts": 4}, 200_000),
}


@pytest.mark.parametrize("name", OURS)
def test_ours(compare, shape, name):
    keywords, size = OURS[name]
    gains = gains_for(*shape, size)
    rounds = 2 if shape[0] > 100 else 30
    compare(name, gains, lambda: pn.solve(gains, **keywords).sum_se, rounds=rounds)


def test_reaching_algorithm_1(compare, shape):
    gains = gains_for(*shape)
    means = pn.solve(gains, tol=0, max_iter=30, trace=True).trace.mean(0)
    steps = 1 + int(np.flatnonzero(means >= converged_sum_se(shape).mean())[0])
    run = partial(pn.solve, gains, tol=0, max_iter=steps, threads=1)
    name = "mm, until it passes Algorithm 1"
    compare(name, gains, lambda: run().sum_se, note=lambda _: f"{steps} iterations")


@pytest.mark.parametrize("starts", [1, 4])
@pytest.mark.parametrize("case", [(4, 10, 2 / 3), (9, 10, 1), (4, 10, 0.2), (4, 1, 1)], ids=str)
def test_against_the_best_of_60_starts(measure, case, starts):
    gains = pn.Scenario(*case).sample(2000, seed=1)
    best = pn.solve(gains, starts=60).sum_se
    converged = pn.solve(gains, method="wmmse", tol=0, max_iter=3000).sum_se

    def note(ours):
        return (
            f"1st percentile {100 * np.percentile(ours.sum_se / best, 1):.2f}%, "
            f"{100 * ours.sum_se.mean() / converged.mean():.2f}% of Algorithm 1, "
            f"{ours.iterations.mean():.1f} iterations"
        )

    run = partial(pn.solve, gains, starts=starts, threads=1)
    name = "L={}, K={}, activity {:.2}, starts={}".format(*case[:2], float(case[2]), starts)
    measure(
        "best of 60", name, 2000, run, quality=lambda s: 100 * (s.sum_se / best).mean(), note=note
    )


@pytest.mark.parametrize("solver", ["CVXPY", "ours"])
@pytest.mark.parametrize("objective", ["max_product", "max_min"])
def test_fair_objectives(measure, objective, solver):
    gains = pn.Scenario(4, 10).sample(10, dtype=float)
    run, rounds = partial(pn.solve, gains, objective=objective, threads=1), 200
    if solver == "CVXPY":
        run, rounds = lambda: [geometric.optimum(one, SYSTEM, objective) for one in gains], 2
    measure(f"{objective}, L=4, K=10, float64", solver, len(gains), run, rounds=rounds)
