"""Interference channels against the classic WMMSE in NumPy, and the downlink against CVXPY."""

import cvxpy
import numpy as np
import pytest

import linear
import powernet_ext as pn


def numpy_wmmse(coupling, transposed, signal):
    """100 iterations at a limit and noise of 1, with the batch first or last. Gives amplitudes."""
    if coupling.shape[-1] == coupling.shape[-2]:

        def times(matrix, vector):
            return (matrix @ vector[..., None])[..., 0]
    else:

        def times(matrix, vector):
            return np.einsum("ijn,jn->in", matrix, vector)

    amplitude, root = np.ones_like(signal), np.sqrt(signal)
    for _ in range(100):
        wanted = root * amplitude
        disturbance = times(coupling, amplitude * amplitude) + 1
        pull = wanted / disturbance
        price = pull * wanted / (disturbance + wanted * wanted)
        amplitude = pull * root / (times(transposed, price) + signal * price + 1e-30)
        np.clip(amplitude, 1e-9, 1, out=amplitude)  # denormal numbers would slow it
    return amplitude


@pytest.mark.parametrize("users", [10, 30, 100])
@pytest.mark.parametrize(
    "solver", ["first", "first, large", "last", "last, large", "wmmse", "default"]
)
def test_interference_channels(measure, users, solver):
    gains = np.random.default_rng(0).exponential(size=(2400 if users < 100 else 240, users, users))
    gains, group = gains.astype(np.float32), f"interference channel, {users} users"
    problem = pn.Interference.from_gains(gains, noise_dbm=0, max_power_mw=1)
    if solver in ("wmmse", "default"):
        keywords = {"method": "wmmse", "tol": 0, "max_iter": 100} if solver == "wmmse" else {}
        measure(
            group,
            f"solve, {solver}",
            len(gains),
            lambda: pn.solve(problem, threads=1, **keywords),
            note=lambda found: f"{found.sum_se.mean():.3f} b/s/Hz",
            rounds=15 if solver == "wmmse" else 300,  # long enough to meet a quiet moment
        )
        return

    # As many networks a call as the L2 cache holds, or four times that.
    size = max(60_000 // users**2, 8) * (4 if "large" in solver else 1)
    pieces = [
        (problem.coupling[x], problem.coupling[x].swapaxes(1, 2), problem.signal[x])
        for x in np.array_split(np.arange(len(gains)), max(len(gains) // size, 1))
    ]
    last = "last" in solver
    pieces = [
        [np.ascontiguousarray(np.moveaxis(x, 0, -1) if last else x) for x in piece]
        for piece in pieces
    ]

    def note(amplitudes):
        power_mw = np.concatenate([x.T if last else x for x in amplitudes]) ** 2
        return f"{pn.spectral_efficiency(problem, None, power_mw).sum(-1).mean():.3f} b/s/Hz"

    measure(
        group,
        f"NumPy WMMSE, batch {solver}",
        len(gains),
        lambda: [numpy_wmmse(*piece) for piece in pieces],
        note=note,
    )


def by_cvxpy(terms):
    power, level = cvxpy.Variable(len(terms.signal), pos=True), cvxpy.Variable(pos=True)
    rules = [
        level * (row @ power + 1) <= own * power[k]
        for k, (own, row) in enumerate(zip(terms.signal, terms.coupling, strict=True))
    ]
    rules += [cvxpy.sum(power[np.flatnonzero(row)]) * row.max() <= 1 for row in terms.usage]
    return cvxpy.Problem(cvxpy.Maximize(level), rules).solve(gp=True)


@pytest.mark.parametrize("solver", ["CVXPY", "powernet"])
def test_downlink_max_min(measure, solver):
    gains, system = pn.Scenario(4, 10).sample(1000), pn.System(link="downlink", bs_power_mw=2000)
    group, terms = (
        "downlink max-min, L=4 K=10",
        [linear.of_cells(x.astype(float), system) for x in gains[:3]],
    )
    if solver == "CVXPY":
        reached = measure(
            group,
            "CVXPY, with its model building",
            3,
            lambda: [by_cvxpy(x) for x in terms],
            rounds=1,
        )
    else:
        found = measure(
            group,
            "solve",
            len(gains),
            lambda: pn.solve(gains, system, objective="max_min", threads=1),
        )
        reached = np.exp(found.objective[:3])
    np.testing.assert_allclose(reached, [x.max_min_sinr() for x in terms], rtol=1.1e-3)


@pytest.mark.parametrize("scheme", ["mr", "zf"])
def test_downlink_sum(measure, scheme):
    gains = pn.Scenario(4, 10).sample(1000)
    system = pn.System(link="downlink", bs_power_mw=2000, scheme=scheme)
    best = [linear.of_cells(x.astype(float), system).optimum("sum") for x in gains[:10]]
    measure(
        "downlink sum, L=4 K=10",
        scheme,
        len(gains),
        lambda: pn.solve(gains, system, threads=1),
        note=lambda found: f"{(found.objective[:10] / best).mean():.2%} of SLSQP's",
    )
