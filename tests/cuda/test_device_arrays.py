"""Arrays that live on a GPU. The emulator reads host memory, so host arrays stand in there."""

import sys
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest
import torch

import powernet_ext as pn
from networks import FIELDS, assert_identical, random_gains
from powernet_ext._arrays import devices

pytestmark = pytest.mark.cuda
GAINS = random_gains(6, 3, 4).reshape(2, 3, 3, 3, 4)
SYSTEM = pn.System(max_power_mw=np.arange(100, 104)[::-1])
HELD_MW = np.linspace(10, 90, 9).reshape(3, 3, 1)


class SecondDevice(nullcontext):
    id = 1


class FakeCupyArray(np.ndarray):
    device = SecondDevice()
    data = property(lambda self: SimpleNamespace(ptr=self.ctypes.data))

    def get(self):
        return np.array(self)


@pytest.fixture
def fake_cupy(monkeypatch):
    def viewed(make):
        return lambda *arguments: make(*arguments).view(FakeCupyArray)

    names = ("asarray", "ascontiguousarray", "empty", "broadcast_to")
    module = SimpleNamespace(
        ndarray=FakeCupyArray,
        cuda=SimpleNamespace(get_current_stream=lambda: SimpleNamespace(ptr=77)),
        **{name: viewed(getattr(np, name)) for name in names},
    )
    monkeypatch.setitem(sys.modules, "cupy", module)
    return module


def assert_solved_in_place(emulator, gains):
    solution = pn.solve(gains, SYSTEM, pilot_mw=HELD_MW)
    assert (emulator.launches, emulator.last_device, emulator.last_stream) == (1, 1, 77)
    assert emulator.downloaded_bytes <= 32  # the findings alone
    assert all(type(getattr(solution, name)) is type(gains) for name in FIELDS)
    np.testing.assert_array_equal(gains, GAINS)
    assert_identical(solution, pn.solve(GAINS, SYSTEM, pilot_mw=HELD_MW, device="cuda"))
    with pytest.raises(ValueError, match="gains are on cuda:1"):
        pn.solve(gains, device="cuda:0")
    gains[1, 2, 0, 1, 3] = -1
    with pytest.raises(ValueError, match=r"gains\[1, 2, 0, 1, 3\] is -1"):
        pn.solve(gains)


def test_the_cupy_adapter(emulator, fake_cupy):
    assert_solved_in_place(emulator, fake_cupy.asarray(np.asfortranarray(GAINS)))
    launches, on_cpu = emulator.launches, pn.solve(fake_cupy.asarray(GAINS), device="cpu")
    assert type(on_cpu.se) is FakeCupyArray and emulator.launches == launches


def test_the_torch_adapter(emulator, monkeypatch):
    arrays = devices.TorchCudaArrays(torch.device("cpu", 1))
    usual = devices._arrays_like
    monkeypatch.setattr(
        devices, "_arrays_like", lambda x, **how: arrays if torch.is_tensor(x) else usual(x, **how)
    )
    monkeypatch.setattr(torch.cuda, "current_stream", lambda _: SimpleNamespace(cuda_stream=77))
    assert_solved_in_place(emulator, torch.from_numpy(np.asfortranarray(GAINS)))


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a GPU and a CUDA build of torch")
def test_torch_on_a_gpu_follows_the_current_stream(gpu):
    source = torch.from_numpy(GAINS).cuda()
    gains = torch.full_like(source, torch.nan)
    torch.cuda.synchronize()
    with torch.cuda.stream(torch.cuda.Stream()):
        torch.cuda._sleep(10**8)  # on any other stream the kernel would still see NaN
        gains.copy_(source)
        solution = pn.solve(gains, SYSTEM, pilot_mw=HELD_MW)
    assert solution.se.device == gains.device and torch.equal(gains, source)
    expected = pn.solve(GAINS, SYSTEM, pilot_mw=HELD_MW)
    np.testing.assert_allclose(solution.se.cpu(), expected.se, atol=1e-9)


def test_cupy_on_a_gpu(gpu):
    cupy = pytest.importorskip("cupy")
    with cupy.cuda.Stream(non_blocking=True):
        solution = pn.solve(cupy.asarray(GAINS), SYSTEM, pilot_mw=HELD_MW)
    expected = pn.solve(GAINS, SYSTEM, pilot_mw=HELD_MW)
    np.testing.assert_allclose(solution.se.get(), expected.se, atol=1e-9)
