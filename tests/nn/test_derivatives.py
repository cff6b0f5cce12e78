"""`spectral_efficiency` under each of torch's ways to differentiate, against central differences
of the float64 reference."""

from types import SimpleNamespace

import numpy as np
import pytest
import torch
from torch.autograd import forward_ad

import powernet_ext as pn
from networks import random_gains, random_powers
from powernet_ext._arrays import devices
from reference import Network

GAINS = random_gains(2, 2, 3, activity=0.8, seed=2)
SYSTEM = pn.System(antennas=64, pilot_symbols=5)
# The log of a factor on the gains, and both powers in mW.
POINT = (np.zeros_like(GAINS), *random_powers(GAINS))
DIRECTION = tuple(np.random.default_rng(n).normal(size=x.shape) for n, x in enumerate(POINT))
OWN_PILOTS = [[0, 2, 4], [3, 2, 1]]


def tensors(arrays):
    return tuple(map(torch.tensor, arrays))


@pytest.fixture(params=[None, OWN_PILOTS], ids=["in order", "own pilots"])
def pilots(request):
    return request.param


@pytest.fixture
def se(pilots):
    indices = None if pilots is None else torch.tensor(pilots)
    return lambda gains, q, p: pn.spectral_efficiency(gains, q, p, SYSTEM, pilots=indices)


@pytest.fixture
def function(se):
    gains = torch.tensor(GAINS)
    return lambda log_factor, q, p: se(gains * log_factor.exp(), q, p)


@pytest.fixture
def reference(pilots):
    """The SE at POINT, and its slope along DIRECTION."""
    seats = np.arange(2)[:, None], np.array([[0, 1, 2]] * 2 if pilots is None else pilots)

    def seated(values):
        columns = np.zeros((*values.shape[:-1], 5))
        columns[..., *seats] = values
        return columns

    def at(step):
        log_factor, q, p = (x + step * d for x, d in zip(POINT, DIRECTION, strict=True))
        networks = zip(*map(seated, (GAINS * np.exp(log_factor), q, p)), strict=True)
        return np.stack([Network(g, SYSTEM).se(*powers)[seats] for g, *powers in networks])

    return at(0), (at(1e-5) - at(-1e-5)) / 2e-5


def along_the_direction(derivatives):
    pairs = zip(derivatives, DIRECTION, strict=True)
    return sum(np.tensordot(x.detach().numpy(), d, d.ndim) for x, d in pairs)


def by_jvp(function):
    return torch.func.jvp(function, tensors(POINT), tensors(DIRECTION))[1]


def by_duals(function):
    with forward_ad.dual_level():
        duals = map(forward_ad.make_dual, tensors(POINT), tensors(DIRECTION))
        return forward_ad.unpack_dual(function(*duals)).tangent


def by_jacrev(function):
    return along_the_direction(torch.func.jacrev(function, (0, 1, 2))(*tensors(POINT)))


def by_jacfwd(function):
    return along_the_direction(torch.func.jacfwd(function, (0, 1, 2))(*tensors(POINT)))


@pytest.mark.parametrize("differentiate", [by_jvp, by_duals, by_jacrev, by_jacfwd])
def test_each_users_slope(function, reference, differentiate):
    assert np.count_nonzero(reference[1]) > 6
    np.testing.assert_allclose(differentiate(function), reference[1], atol=1e-8)


def by_backward(function):
    inputs = [x.requires_grad_() for x in tensors(POINT)]
    return torch.autograd.grad(function(*inputs).sum(), inputs)


def by_grad(function):
    return torch.func.grad(lambda *inputs: function(*inputs).sum(), (0, 1, 2))(*tensors(POINT))


def compiled(function):
    torch.compiler.reset()
    return by_backward(torch.compile(function, fullgraph=True, backend="aot_eager"))


def traced(function):
    elsewhere = tuple(x / 2 for x in tensors(POINT))
    return by_backward(torch.jit.trace(function, elsewhere))


@pytest.mark.filterwarnings(
    "error::torch.jit.TracerWarning", "ignore:.*torch.jit:DeprecationWarning"
)
@pytest.mark.parametrize("differentiate", [by_backward, by_grad, compiled, traced])
def test_the_sums_slope(function, reference, differentiate):
    assert along_the_direction(differentiate(function)) == pytest.approx(
        reference[1].sum(), abs=1e-7
    )


@pytest.mark.filterwarnings(
    "error::torch.jit.TracerWarning", "ignore:.*torch.jit:DeprecationWarning"
)
@pytest.mark.parametrize("differentiate", [by_grad, compiled, traced])
@pytest.mark.parametrize("link", ["uplink", "downlink", "matrix"])
def test_other_links_give_backwards_slope(link, differentiate):
    """Their own tests hold that against differences."""
    down = {"link": link, "bs_power_mw": 900} if link == "downlink" else {}
    system = pn.System(scheme="zf", **down)
    gains, problem = (
        torch.tensor(GAINS),
        pn.Interference(torch.ones(3), torch.eye(3).double() + 1, torch.ones(3), max_power_mw=1),
    )

    def function(log_factor, q, p):
        if link == "matrix":
            return pn.spectral_efficiency(problem, None, (q + p + log_factor[:, 0]).sum((0, 1)))
        return pn.spectral_efficiency(gains * log_factor.exp(), q, p, system)

    expected = along_the_direction(by_backward(function))
    assert along_the_direction(differentiate(function)) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("pilots", [None])
def test_the_default_compiler(function, reference):
    torch.compiler.reset()
    slope = along_the_direction(by_backward(torch.compile(function, fullgraph=True)))
    assert slope == pytest.approx(reference[1].sum(), abs=1e-7)


def test_vmap_gives_each_network_its_own(se, function, reference):
    inputs = tensors((GAINS, *POINT[1:]))
    np.testing.assert_allclose(torch.vmap(se)(*inputs), reference[0], atol=1e-12)
    each = torch.vmap(torch.func.grad(lambda *x: se(*x).sum(), (0, 1, 2)))(*inputs)
    slope = along_the_direction([each[0] * inputs[0], *each[1:]])
    assert slope == pytest.approx(reference[1].sum(), abs=1e-7)


@pytest.mark.parametrize("bad", [-1.0, np.inf, np.nan])
def test_a_bad_value_is_an_error_or_else_nan(se, bad):
    gains, q, p = tensors((GAINS, *POINT[1:]))
    p[1, 0, 0] = bad
    unread = torch.vmap(se)(gains, q, p)
    assert unread[0].isfinite().all() and unread[1].isnan().all()
    with pytest.raises(ValueError, match=r"data_mw\[1, 0, 0\]"):
        se(gains, q, p.requires_grad_())


def test_flat_gains_are_differentiable_by_power():
    matrix = 10 ** np.random.default_rng(0).uniform(-13, -10, (2, 7, 3))
    matrix[0, 2] = 0
    flat, powers_mw = pn.FlatGains(matrix), np.random.default_rng(1).uniform(9, 99, (2, 2, 7))
    inputs = [x.requires_grad_() for x in tensors(powers_mw)]
    se = pn.spectral_efficiency(flat, *inputs)
    np.testing.assert_allclose(se.detach(), pn.spectral_efficiency(flat, *powers_mw), atol=1e-12)
    assert torch.autograd.gradcheck(lambda q, p: pn.spectral_efficiency(flat, q, p), inputs)
    slopes = torch.func.grad(lambda p: pn.spectral_efficiency(flat, inputs[0], p).sum())(inputs[1])
    torch.testing.assert_close(slopes, torch.autograd.grad(se.sum(), inputs[1])[0])
    with pytest.warns(UserWarning, match="no gradient reaches it"):
        pn.FlatGains(torch.tensor(matrix, requires_grad=True))


@pytest.mark.parametrize(
    ("kind", "build", "hip", "device"),
    [
        ("cuda", "sm_80", None, None),
        ("cuda", "none", None, "cpu"),
        ("cuda", "sm_80", "6.2", "cpu"),
        ("mps", "sm_80", None, "cpu"),
    ],
)
def test_values_are_checked_on_the_cpu_where_a_gpu_has_no_kernels(
    monkeypatch, kind, build, hip, device
):
    monkeypatch.setattr(devices, "is_tensor", lambda _: True)
    monkeypatch.setattr(devices._native, "cuda_build", lambda: build)
    monkeypatch.setattr(torch.version, "hip", hip)
    gains = SimpleNamespace(device=torch.device(kind))
    assert devices.device_with_kernels(gains, None) == device


def test_there_torch_computes_the_se(monkeypatch):
    monkeypatch.setattr("powernet_ext._solving.efficiency.device_with_kernels", lambda *_: "cpu")
    gains = random_gains(2, 3, 4)
    with torch.profiler.profile() as profile:
        se = pn.spectral_efficiency(torch.from_numpy(gains), 100.0, 50.0)
    assert "aten::log1p" in {event.name for event in profile.events()}
    np.testing.assert_allclose(se, pn.spectral_efficiency(gains, 100, 50), atol=1e-12)
    with pytest.raises(ValueError, match="look like dB"):
        pn.spectral_efficiency(torch.from_numpy(-gains), 100.0, 50.0)


def test_a_scheme_without_a_torch_form_is_not_taken_for_another():
    system = pn.System()
    vars(system)["scheme"] = "mmse"  # as if the core had gained it
    gains = torch.from_numpy(random_gains(1, 2, 2)).requires_grad_()
    with pytest.raises(ValueError, match="scheme mmse has no form in torch"):
        pn.spectral_efficiency(gains, 1.0, 1.0, system, check=False)
