"""Size paths, chunks and failures. The solver suite itself is in tests/solver."""

import numpy as np
import pytest

import powernet_ext as pn
from networks import assert_identical, random_gains
from powernet_ext import _native

pytestmark = pytest.mark.cuda


def assert_matches_the_cpu(gains):
    for method in ("mm", "wmmse"):
        keywords = {"method": method, "tol": 0, "max_iter": 3, "trace": True}
        ours, cpu = pn.solve(gains, device="cuda", **keywords), pn.solve(gains, **keywords)
        np.testing.assert_allclose(ours.data_mw, cpu.data_mw, rtol=1e-10, atol=1e-10)
        np.testing.assert_allclose(ours.trace, cpu.trace, rtol=1e-12)


@pytest.mark.parametrize(
    ("shape", "blocks", "shared_kib"),
    [
        ((9, 4, 5), 3, (1, 48)),  # partial warps, and one network in the last block
        ((3, 9, 10), 3, (1, 48)),
        ((2, 16, 12), 2, (48, 64)),  # shared memory that has to be asked for
        ((6, 30, 10), 4, (0, 0)),  # global memory, and blocks that take a second network
        ((1, 256, 10), 1, (0, 0)),
    ],
)
def test_each_size_path(emulator, shape, blocks, shared_kib):
    assert_matches_the_cpu(random_gains(*shape))
    assert emulator.launches == 2 and emulator.last_blocks == blocks
    assert shared_kib[0] <= emulator.last_shared_bytes / 1024 <= shared_kib[1]


@pytest.mark.parametrize("shape", [(1001, 4, 5), (300, 9, 10), (20, 16, 12), (3, 256, 10)])
def test_each_size_path_on_a_gpu(gpu, shape):
    assert_matches_the_cpu(random_gains(*shape))


def test_chunks_bound_memory_and_change_nothing(emulator):
    gains = random_gains(45, 3, 4)
    system = pn.System(max_power_mw=np.random.default_rng(0).uniform(50, 99, (45, 1, 4)))
    keywords = {"device": "cuda", "pilot_mw": [[10], [20], [30]], "max_iter": 9, "trace": True}
    whole, progress = pn.solve(gains, system, **keywords), []
    emulator.memory_bytes, emulator.launches = gains.nbytes, 0
    chunked = pn.solve(gains, system, **keywords, progress=progress.append)
    assert emulator.launches > 5 and len(progress) == emulator.launches - 1
    assert_identical(chunked, whole)
    np.testing.assert_array_equal(chunked.trace, whole.trace)
    gains[40, 1, 2, 3] = np.nan
    with pytest.raises(ValueError, match=r"gains\[40, 1, 2, 3\]"):
        pn.solve(gains, device="cuda")
    assert emulator.used_bytes == 0


@pytest.mark.parametrize("device", ["cuda", "cuda:1"])
@pytest.mark.parametrize("shape", [(1, 2, 2), (1, 90, 1)])
def test_every_failing_cuda_call_is_reported(emulator, device, shape):
    gains = random_gains(*shape)
    emulator.calls_until_failure = 1000
    pn.solve(gains, device=device, max_iter=0)
    calls = 1000 - emulator.calls_until_failure
    assert calls > 20 and emulator.last_device == (device == "cuda:1")
    for failing in range(calls):
        emulator.calls_until_failure = failing
        with pytest.raises(RuntimeError, match="CUDA failed while"):
            pn.solve(gains, device=device, max_iter=0)
        assert emulator.used_bytes == emulator.current_device == 0


def test_missing_memory_and_devices(emulator):
    emulator.memory_bytes = 100
    with pytest.raises(RuntimeError, match="out of memory"):
        pn.solve(random_gains(1, 3, 4), device="cuda")
    with pytest.raises(ValueError, match="cuda:2 does not exist"):
        pn.solve(random_gains(1, 3, 4), device="cuda:2")


def test_without_a_gpu_nothing_falls_back(powernet):
    if "CUDA is not available" not in powernet("info"):
        pytest.skip("this machine has a GPU")
    np.save("gains.npy", random_gains(1, 2, 2))
    assert "CUDA is not available" in powernet("solve", "gains.npy", "--device", "cuda", status=2)
    with pytest.raises(RuntimeError, match=r"driver|CPU alone"):
        pn.spectral_efficiency(np.zeros((0, 2, 2, 2)), 1, 1, device="cuda")


def test_info_check_passes_and_can_fail(emulator, powernet, monkeypatch):
    printed = powernet("info", "--check", "--networks", 1)
    assert "cuda:1     float32 ok" in printed and "baseline   float64 ok" in printed

    def broken(gains, *others, run=_native.run):
        answer = run(gains, *others)
        if gains.dtype == np.float32:
            answer["se"].flat[0] = np.nan
        return answer

    monkeypatch.setattr(_native, "run", broken)
    monkeypatch.setattr(_native, "cuda_devices", list)
    assert "float32 WRONG" in powernet("info", "--check", "--networks", 1, status=1)
