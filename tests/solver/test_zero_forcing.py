"""System(scheme="zf"), against another program, dense formulas and SciPy."""

from dataclasses import replace

import numpy as np
import pytest

import hard
import powernet_ext as pn
import slsqp
from constrained import Problem
from networks import active, random_gains, random_powers
from optional import torch

pytestmark = pytest.mark.filterwarnings(hard.AXES_WARNING)
ZF = pn.System(scheme="zf")


def test_another_programs_sinrs(backend, outside):
    data = np.load(outside / "uplink_zf.npz")
    for reuse, pilots, sinr in zip(data["reuse"], data["pilots"], data["sinr_zf"], strict=True):
        system = replace(ZF, antennas=int(data["antennas"]), noise_dbm=0)
        powers_mw = data["power_mw"], data["power_mw"]
        se = backend.spectral_efficiency(data["gains"], *powers_mw, system, pilots=pilots)
        np.testing.assert_allclose(se[0], (1 - reuse / 20) * np.log2(1 + sinr), rtol=1e-9)


@pytest.mark.parametrize("variant", ["joint", "own pilots"])
@pytest.mark.parametrize("name", hard.NAMES)
def test_hard_networks_match_the_dense_formula(backend, dtype, name, variant):
    gains, system, _ = hard.family(name, 6)
    system, keywords = replace(system, scheme="zf"), hard.variant(variant, gains)
    powers_mw = random_powers(gains.astype(dtype))
    se = backend.spectral_efficiency(gains.astype(dtype), *powers_mw, system, **keywords)
    for n, one in enumerate(gains):
        model = slsqp.LogSinr(one, system, **{key: x[n] for key, x in keywords.items()})
        expected = model.se_per_nat * np.log1p(model.sinr(powers_mw[0][n], powers_mw[1][n]))
        np.testing.assert_allclose(
            se[n][active(one)], expected, rtol=30 * np.finfo(dtype).eps, atol=1e-30
        )


@pytest.mark.parametrize("name", hard.NAMES)
def test_float32_steps_do_not_cancel(backend, name):
    gains, system, _ = hard.family(name, 6)
    keywords = {"system": replace(system, scheme="zf"), "init": "random", "tol": 0, "max_iter": 1}
    single, double = backend.solve(gains.astype("f"), **keywords), pn.solve(gains, **keywords)
    for field in ("pilot_mw", "data_mw"):
        np.testing.assert_allclose(getattr(single, field), getattr(double, field), 2e-4, 1e-20)


def test_a_silent_user_is_still_nulled_and_an_inactive_one_is_not(backend):
    gains, system = random_gains(1, 2, 3, activity=1)[0], replace(ZF, antennas=4)
    power_mw = np.array([100.0, 0, 100])
    silent = backend.spectral_efficiency(gains, power_mw, power_mw, system)
    faint = backend.spectral_efficiency(gains, power_mw + 1e-12, power_mw + 1e-12, system)
    np.testing.assert_allclose(silent, faint, atol=1e-9)
    limited = backend.solve(gains, replace(system, max_power_mw=power_mw), init="full", max_iter=0)
    np.testing.assert_allclose(limited.se, silent, rtol=1e-12)
    gains[..., 1] = 0
    absent = backend.spectral_efficiency(gains, power_mw, power_mw, replace(system, antennas=3))
    np.testing.assert_allclose(absent, silent, rtol=1e-12)


def test_too_few_antennas(backend):
    gains, system = random_gains(3, 2, 4, activity=1), replace(ZF, antennas=4)
    gains[[0, 0, 1, 2, 2], [0, 1, 0, 0, 1], [0, 1, 0, 0, 1], 2] = 0
    with pytest.raises(ValueError, match=r"more antennas .* cell 1 of network \[1\] has 4"):
        backend.solve(gains, system)
    with pytest.raises(ValueError, match="more antennas"):
        backend.spectral_efficiency(gains, 1.0, 1.0, system)
    assert backend.solve(gains, system, check=False).converged.tolist() == [True, False, True]
    recorded = torch.func.vmap(lambda x: pn.spectral_efficiency(x, 1.0, 1.0, system))
    assert recorded(torch.from_numpy(gains)).isnan().all((1, 2)).tolist() == [False, True, False]


@pytest.mark.parametrize("shape", [(4, 10), (9, 10)])
def test_the_default_sum_is_near_a_long_run(backend, shape):
    gains = pn.Scenario(*shape).sample(6 if backend.name == "emulator" else 200)
    long_run = pn.solve(gains.astype(float), ZF, tol=0, max_iter=1000)
    assert (backend.solve(gains, ZF).sum_se / long_run.sum_se).mean() >= 0.997


@pytest.mark.parametrize("variant", hard.VARIANTS)
def test_the_sum_ends_at_a_stationary_point(backend, variant):
    gains = random_gains(1, 3, 3)
    keywords = hard.variant(variant, gains)
    found = backend.solve(gains, replace(ZF, antennas=8), tol=0, max_iter=600, **keywords)
    problem = Problem(gains[0], replace(ZF, antennas=8), **{k: x[0] for k, x in keywords.items()})
    point = problem.point(found.pilot_mw[0], found.data_mw[0])
    slopes = problem.sum_se(point)[1]
    assert abs(np.clip(point + slopes, problem.bottom, problem.top) - point).max() < 1e-4


@pytest.mark.parametrize("variant", hard.VARIANTS)
@pytest.mark.parametrize("objective", ["max_product", "max_min"])
@pytest.mark.parametrize("name", hard.NAMES)
def test_fair_objectives_match_slsqp(dtype, name, objective, variant):
    gains, system, _ = hard.family(name, 2)
    system, keywords = replace(system, scheme="zf"), hard.variant(variant, gains)
    found = pn.solve(gains.astype(dtype), system, objective=objective, **keywords)
    best = [
        slsqp.optimum(x, system, objective, **{key: y[n] for key, y in keywords.items()})
        for n, x in enumerate(gains)
    ]
    assert found.converged.all() and (found.objective > np.array(best) - 0.005).all()
    if "pilot_mw" in keywords:
        assert (found.objective + found.gap >= best).all()
    else:
        assert np.isnan(found.gap).all()


@pytest.mark.parametrize("variant", ["joint", "own pilots"])
def test_the_gradient(variant):
    gains = random_gains(2, 3, 3)
    keywords, system = hard.variant(variant, gains), replace(ZF, antennas=6)
    powers_mw = [torch.tensor(x, requires_grad=True) for x in random_powers(gains)]
    se = pn.spectral_efficiency(torch.from_numpy(gains), *powers_mw, system, **keywords)
    np.testing.assert_allclose(
        se.detach(),
        pn.spectral_efficiency(gains, *random_powers(gains), system, **keywords),
        atol=1e-12,
    )
    se.sum().backward()
    problem = Problem(gains[1], system, **{key: x[1] for key, x in keywords.items()})
    slopes = problem.sum_se(problem.point(*(x[1].detach().numpy() for x in powers_mw)))[1]
    by_log_power = [(x.grad * x)[1].detach().numpy()[active(gains[1])] for x in powers_mw]
    np.testing.assert_allclose(np.concatenate(by_log_power), slopes, atol=1e-10)


def test_who_refuses_it_and_who_honours_it(tmp_path):
    from powernet_ext import nn

    gains, scenario = random_gains(2, 4, 2), pn.Scenario(4, 2)
    model = nn.GraphNet(4, 1)
    for refused in (
        lambda: pn.solve(gains, ZF, method="wmmse"),
        lambda: model.predict(gains, ZF),
        lambda: model(torch.from_numpy(gains), ZF),
        lambda: model.export(tmp_path / "out.onnx", ZF),
        lambda: nn.train(model, scenario, ZF, steps=1),
    ):
        with pytest.raises(ValueError, match=r"scheme.*zf"):
            refused()
    with pytest.raises(ValueError, match="scheme must be one of 'mr', 'zf'"):
        pn.System(scheme="mmse")
    pn.generate(tmp_path / "set", scenario, 5, ZF)
    (shard,) = pn.load_dataset(tmp_path / "set")
    np.testing.assert_array_equal(shard.data_mw, pn.solve(shard.gains, ZF).data_mw)
    with pytest.raises(ValueError, match="another system"):
        pn.generate(tmp_path / "set", scenario, 5)
