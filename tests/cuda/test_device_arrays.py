"""Arrays that live on a GPU. The emulator reads host memory, so host arrays stand in there."""

from types import SimpleNamespace

import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode

import powernet_ext as pn
import stand_ins
from cell_free_model import BOOK, book, on_link
from networks import FIELDS, assert_identical, random_gains
from powernet_ext._arrays import devices

pytestmark = pytest.mark.cuda
GAINS = random_gains(6, 3, 4).reshape(2, 3, 3, 3, 4)
LARGE = random_gains(6, 40, 5)  # its workspace is in global memory
SYSTEM = pn.System(max_power_mw=np.arange(100, 104)[::-1])
HELD_MW = np.linspace(10, 90, 9).reshape(3, 3, 1)


@pytest.fixture(params=[0, 1], ids=["with pools", "without pools"])
def device(emulator, request):
    return stand_ins.Gpu(emulator, request.param)


@pytest.fixture
def cupy(monkeypatch, device):
    return stand_ins.install_cupy(monkeypatch, device)


def assert_solved_in_place(emulator, device, gains):
    solution = pn.solve(gains, SYSTEM, pilot_mw=HELD_MW)
    assert emulator.launches == 1 and emulator.last_stream == device.stream
    assert emulator.devices_with_context == 1 << device.id
    assert emulator.downloaded_bytes <= 32  # the findings alone
    assert emulator.blocking_work == emulator.pageable_copies == emulator.used_bytes == 0
    assert all(type(getattr(solution, name)) is type(gains) for name in FIELDS)
    np.testing.assert_array_equal(gains, GAINS)
    assert_identical(solution, pn.solve(GAINS, SYSTEM, pilot_mw=HELD_MW, device="cuda"))
    with pytest.raises(ValueError, match=f"gains are on cuda:{device.id}"):
        pn.solve(gains, device=f"cuda:{1 - device.id}")
    gains[1, 2, 0, 1, 3] = -1
    with pytest.raises(ValueError, match=r"gains\[1, 2, 0, 1, 3\] is -1"):
        pn.solve(gains)


def test_the_cupy_adapter(emulator, device, cupy):
    assert_solved_in_place(emulator, device, cupy.asarray(np.asfortranarray(GAINS)))
    launches, on_cpu = emulator.launches, pn.solve(cupy.asarray(GAINS), device="cpu")
    assert type(on_cpu.se) is cupy.ndarray and emulator.launches == launches


def test_the_torch_adapter(emulator, device, monkeypatch):
    stand_ins.install_torch(monkeypatch, device)
    assert_solved_in_place(emulator, device, torch.from_numpy(np.asfortranarray(GAINS)))


def unchecked_calls(there):
    """Each gives the gains, the system and the keywords, with some arrays put `there`."""
    single, seats = GAINS.astype(np.float32), np.array([[4, 0, 2, 1]] * 3)
    weights, six = np.linspace(1, 2, 12).reshape(3, 4), pn.System(pilot_symbols=6)
    earlier = pn.solve(single)
    return [
        (there(single), None, {}),
        (there(single), None, {"weights": 2, "pilot_mw": np.float32(50), "starts": 2}),
        (there(single), None, {"weights": there(weights), "tol": 1e-3}),
        (there(single), six, {"pilots": there(seats)}),
        (there(single), None, {"init": (there(earlier.pilot_mw), there(earlier.data_mw))}),
        (there(GAINS), None, {"objective": "max_product", "max_iter": 5, "trace": True}),
        (there(LARGE), None, {"max_iter": 2}),
    ]


def checked_answers():
    calls = unchecked_calls(np.asarray)
    return [pn.solve(gains, system, device="cuda", **more) for gains, system, more in calls]


def test_an_unchecked_solve_only_queues_work(emulator, device, cupy):
    calls = unchecked_calls(cupy.asarray)
    calls += [(cupy.asarray(GAINS), SYSTEM, {"pilots": [3, 2, 1, 9], "pilot_mw": HELD_MW})]
    queued = [pn.solve(gains, system, check=False, **more) for gains, system, more in calls]
    fair = pn.solve(calls[0][0][0, 0], objective="max_min", trace=True, check=False)
    assert device.reads == emulator.waits == emulator.downloaded_bytes == 0
    assert emulator.blocking_work == emulator.system_allocations == 0
    assert all((np.asarray(solution.se) == 77).all() for solution in queued)
    emulator.wait(device.stream)
    last = pn.solve(GAINS, SYSTEM, device="cuda", **calls[-1][2])
    for solution, expected in zip(queued, [*checked_answers(), last], strict=True):
        assert_identical(solution, expected)
    assert fair.trace[-1] == fair.objective


def test_nor_does_it_read_a_tensor(emulator, device, monkeypatch):
    class Watch(TorchDispatchMode):
        def __torch_dispatch__(self, function, types, arguments=(), keywords=None):
            assert not any(name in str(function) for name in ("local_scalar", "nonzero", "index."))
            return function(*arguments, **keywords or {})

    calls, expected = unchecked_calls(torch.from_numpy), checked_answers()
    stand_ins.install_torch(monkeypatch, device)
    with Watch():
        queued = [pn.solve(gains, system, check=False, **more) for gains, system, more in calls]
        with pytest.raises(AssertionError):
            pn.solve(calls[2][0], **calls[2][2])
    emulator.wait(device.stream)
    for solution, right in zip(queued, expected, strict=True):
        assert_identical(solution, right)


def test_a_captured_solve_follows_its_inputs(emulator, device, cupy):
    calls, device.capturing = unchecked_calls(lambda x: cupy.asarray(x.copy())), True
    uploads = device.uploads
    with emulator.capturing(device.stream):
        captured = [pn.solve(gains, system, check=False, **more) for gains, system, more in calls]
    assert device.uploads == uploads
    emulator.replay(device.stream)
    for solution, expected in zip(captured, checked_answers(), strict=True):
        assert_identical(solution, expected)
    calls[0][0][...] = GAINS[::-1]
    emulator.replay(device.stream)
    assert_identical(captured[0], checked_answers()[0], np.s_[::-1])


def test_a_captured_solve_keeps_its_memory_as_long_as_its_result(emulator, device, cupy):
    gains, device.capturing = cupy.asarray(np.asfortranarray(LARGE)), True
    with emulator.capturing(device.stream):
        se = pn.solve(gains, max_iter=2, check=False).se
    device.kept.clear()
    sizes = [pointer.size_bytes for pointer in device.pointers]
    assert LARGE.nbytes in sizes  # the contiguous copy
    assert any(size > 113_000 and size != LARGE.nbytes for size in sizes)  # the workspace
    del se
    assert not device.pointers


def test_an_unchecked_se_can_be_captured(emulator, device, cupy):
    gains, data_mw, device.capturing = cupy.asarray(GAINS), cupy.full((3, 4), 50.0), True
    with emulator.capturing(device.stream):
        se = pn.spectral_efficiency(gains, 100.0, data_mw, check=False)
    data_mw[...] = 20
    emulator.replay(device.stream)
    assert device.reads == 0
    np.testing.assert_allclose(se, pn.spectral_efficiency(GAINS, 100, 20), atol=1e-12)


def test_cupy_works_on_the_arrays_device_alone(emulator, device, cupy):
    gains, pilots = cupy.asarray(np.asfortranarray(GAINS)), cupy.asarray(np.arange(4))
    pairs, weights = cupy.asarray(GAINS[..., 0] + 1e-13), cupy.full(4, 2.0)
    downlink = pn.System(link="downlink", bs_power_mw=900)
    device.made_elsewhere = 0
    pn.solve(gains, pilots=pilots, weights=weights, trace=True, objective="max_product")
    pn.spectral_efficiency(gains, 10.0, weights, downlink)
    pn.open_loop_power(gains, p0_dbm=-90)
    pn.active_users(gains)
    pn.solve(pn.Interference.from_gains(pairs, noise_dbm=-96, max_power_mw=100))
    assert device.made_elsewhere == 0


def test_what_cannot_be_captured_is_refused_and_ruins_nothing(emulator, device, cupy):
    gains, pilots, device.capturing = cupy.asarray(GAINS), cupy.asarray(np.arange(4)), True
    with emulator.capturing(device.stream):
        for keywords in ({}, {"pilots": pilots}, {"weights": cupy.full(4, 1.0)}):
            with pytest.raises(ValueError, match="check=False"):
                pn.solve(gains, **keywords)
        with pytest.raises(ValueError, match="check=False"):
            pn.spectral_efficiency(gains, 1.0, 1.0)
        with pytest.raises(ValueError, match="max_power_mw is an array in host memory"):
            pn.solve(gains, SYSTEM, check=False)
        with pytest.raises(ValueError, match="need the system's pilot_symbols"):
            pn.solve(gains, pilots=pilots, check=False)
    assert device.reads == 0


def test_the_workspace_is_the_array_librarys(emulator, device, cupy):
    gains, expected = cupy.asarray(LARGE), pn.solve(LARGE, device="cuda", max_iter=2)
    emulator.memory_bytes = 0  # the library has cached it all
    for device.most_bytes, blocks in ((np.inf, 4), (200_000, 1)):
        assert_identical(pn.solve(gains, max_iter=2), expected)
        assert emulator.last_blocks == blocks
    device.most_bytes = 50_000
    with pytest.raises(RuntimeError, match=r"one network needs 113\d{3} bytes"):
        pn.solve(gains)


def test_long_solves_take_several_launches(emulator, device, cupy):
    gains, progress = cupy.asarray(GAINS.copy()), []
    weights = np.linspace(1, 2, 72).reshape(2, 3, 3, 4)
    expected = pn.solve(gains, weights=weights, trace=True, max_iter=50)
    assert emulator.launches == 1
    keywords = {"weights": weights, "max_iter": 10**7}
    assert_identical(pn.solve(gains, **keywords, progress=progress.append), expected)
    assert emulator.launches == 7 and progress == [1, 2, 3, 4, 5]
    unchecked = pn.solve(gains, **keywords, check=False)
    emulator.wait(device.stream)
    assert emulator.launches == 13
    assert_identical(unchecked, expected)
    gains[1, 0, 0, 1, 3] = -1
    with pytest.raises(ValueError, match=r"gains\[1, 0, 0, 1, 3\] is -1"):
        pn.solve(gains, **keywords)
    assert emulator.launches == 17


def test_other_gpus_and_their_arrays_are_refused_by_name(cupy, monkeypatch):
    cupy.cuda.runtime.is_hip = True
    with pytest.raises(ValueError, match=r"CuPy is built for ROCm.*device='cpu'"):
        pn.solve(cupy.asarray(GAINS))
    assert_identical(pn.solve(cupy.asarray(GAINS), device="cpu"), pn.solve(GAINS))

    monkeypatch.setattr(torch.version, "hip", "6.2")
    monkeypatch.setattr(devices, "is_tensor", lambda _: True)
    with pytest.raises(ValueError, match=r"torch is built for ROCm.*device='cpu'"):
        pn.solve(SimpleNamespace(device=torch.device("cuda", 0)))
    monkeypatch.undo()
    with pytest.raises(TypeError, match=r"torch\.as_tensor.*cupy\.asarray"):
        pn.solve(SimpleNamespace(__cuda_array_interface__={}))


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


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a GPU and a CUDA build of torch")
def test_a_graph_on_a_gpu(gpu):
    gains, graph = (
        torch.zeros(GAINS.shape, dtype=torch.float64, device="cuda"),
        torch.cuda.CUDAGraph(),
    )
    with torch.cuda.graph(graph):
        solution = pn.solve(gains, check=False)
    gains.copy_(torch.from_numpy(GAINS))
    graph.replay()
    np.testing.assert_allclose(solution.se.cpu(), pn.solve(GAINS).se, atol=1e-9)


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_a_cell_free_network_stays_on_its_device(emulator, device, cupy, link):
    networks, system = book(2, 3, 3, 2), on_link(BOOK, link)
    on_device = pn.CellFree.user_centric(cupy.asarray(networks.gains), 2)
    found = pn.solve(on_device, system, max_iter=2, check=False)
    assert emulator.launches == 1 and emulator.downloaded_bytes == 0
    emulator.wait(device.stream)
    assert type(found.data_mw) is type(on_device.serves) is type(on_device.gains)
    assert_identical(found, pn.solve(networks, system, max_iter=2, device="cuda"))
