"""Size paths, chunks and failures. The solver suite itself is in tests/solver."""

import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mutants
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
        ((13, 4, 5), 3, (1, 48)),  # by pilot, and one network in the last warp
        ((2, 4, 32), 2, (1, 48)),
        ((2, 4, 33), 2, (1, 48)),
        ((3, 9, 10), 3, (1, 48)),
        ((1, 1, 199), 1, (1, 48)),  # a whole warp sums a cell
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
    emulator.memory_bytes, emulator.launches = gains.nbytes // 2, 0
    chunked = pn.solve(gains, system, **keywords, progress=progress.append)
    assert emulator.launches > 5 and len(progress) == emulator.launches - 1
    assert_identical(chunked, whole)
    np.testing.assert_array_equal(chunked.trace, whole.trace)
    gains[40, 1, 2, 3] = np.nan
    with pytest.raises(ValueError, match=r"gains\[40, 1, 2, 3\]"):
        pn.solve(gains, device="cuda")
    assert emulator.used_bytes == 0


def test_copies_overlap_in_bounded_pinned_memory(emulator):
    gains = np.tile(random_gains(10, 4, 16, dtype=np.float32), (1000, 1, 1, 1))
    solution = pn.solve(gains, device="cuda", max_iter=0)
    np.testing.assert_array_equal(solution.se, np.tile(solution.se[:10], (1000, 1, 1)))
    assert emulator.launches > 3 and emulator.most_busy_streams == 3
    assert emulator.pinned_bytes <= 12 << 20
    assert emulator.blocking_work == emulator.pageable_copies == emulator.used_bytes == 0


def test_a_network_beyond_that_bound_is_not_pinned(emulator):
    gains = random_gains(2, 1024, 4)
    ours = pn.spectral_efficiency(gains, 9.0, 9.0, device="cuda")
    np.testing.assert_allclose(ours, pn.spectral_efficiency(gains, 9.0, 9.0), atol=1e-12)
    assert emulator.pinned_bytes == 0


def test_a_launch_is_bounded_by_its_work(emulator):
    gains = random_gains(20, 4, 5)
    expected = pn.solve(gains, device="cuda", starts=2)
    assert emulator.launches == 1
    assert_identical(pn.solve(gains, device="cuda", starts=2, max_iter=10**6), expected)
    assert emulator.launches == 5


@pytest.mark.parametrize(
    "keywords",
    [
        *({"objective": name} for name in ("max_min", "max_product", "proportional_fair")),
        *({"objective": name, "min_se": 0.05} for name in ("sum", "min_power")),
        {"objective": "energy_efficiency"},
        {"max_se": 3},
    ],
    ids=str,
)
def test_a_launch_fills_the_device_for_every_objective(emulator, keywords):
    """The emulator has one multiprocessor, whose registers hold nine of these networks."""
    gains, system = pn.Scenario(4, 10).sample(10), pn.System(circuit_power_mw=1000)
    ours = pn.solve(gains, system, device="cuda", **keywords)
    assert emulator.last_blocks >= 7
    np.testing.assert_allclose(ours.objective, pn.solve(gains, system, **keywords).objective, 0.01)


@pytest.mark.parametrize("stop", [{"tol": 0}, {"tol": 1e-300}], ids=str)
def test_long_runs_are_spread_over_launches_and_short_ones_are_not(emulator, stop):
    """On so slow a GPU, a second is 300 iterations of these networks."""
    emulator.double_slowdown = 1500
    gains, keywords = random_gains(24, 2, 3, activity=1), {"objective": "max_min", "max_iter": 40}
    ours = pn.solve(gains, device="cuda", **keywords, **stop)
    np.testing.assert_allclose(ours.se, pn.solve(gains, **keywords, **stop).se, atol=1e-6)
    assert ours.iterations.sum() > 900 and emulator.last_blocks > 1
    assert emulator.most_barriers_a_launch < emulator.barriers / ours.iterations.sum() * 300

    emulator.barriers = emulator.most_barriers_a_launch = 0
    pn.solve(gains[:10], device="cuda", **keywords, tol=100)
    assert emulator.most_barriers_a_launch > 0.7 * emulator.barriers


def test_stopping_leaves_nothing_under_way(emulator):
    def stop(finished):
        raise KeyboardInterrupt

    gains = random_gains(9, 3, 4)
    expected = pn.solve(gains[::-1], device="cuda")
    with pytest.raises(KeyboardInterrupt):
        pn.solve(gains, device="cuda", max_iter=10**7, progress=stop)
    assert emulator.launches == 4 and emulator.used_bytes == emulator.pushed_contexts == 0
    assert_identical(pn.solve(gains[::-1], device="cuda", max_iter=10**7), expected)


def test_a_second_call_takes_nothing_from_the_system(emulator):
    gains = random_gains(2, 40, 5)
    for _ in range(2):
        emulator.calls = emulator.system_allocations = 0
        pn.solve(gains, device="cuda", max_iter=0)
        emulator.wait(emulator.new_stream(0))  # any wait of the host program trims the pools
    assert emulator.system_allocations == 0 and emulator.calls <= 13 and emulator.waits == 2


def test_threads_share_a_device(emulator):
    gains = random_gains(48, 4, 5).reshape(8, 6, 4, 4, 5)
    with ThreadPoolExecutor(8) as pool:
        parts = list(pool.map(lambda part: pn.solve(part, device="cuda:1"), gains))
    whole = pn.solve(gains, device="cuda")
    for index, part in enumerate(parts):
        assert_identical(part, whole, index)
    assert emulator.pinned_bytes <= 4 << 16


@pytest.mark.parametrize(
    ("selected", "device", "used"),
    [(-1, "cuda", 0), (1, "cuda", 1), (-1, "cuda:1", 1), (0, "cuda:1", 1), (1, "cuda:0", 0)],
)
def test_only_the_device_asked_for_is_touched(emulator, selected, device, used):
    emulator.selected_device = selected
    pn.solve(random_gains(1, 2, 2), device=device)
    assert (emulator.last_device, emulator.devices_with_context) == (used, 1 << used)
    assert (emulator.selected_device, emulator.pushed_contexts) == (selected, 0)


@pytest.mark.parametrize("device", ["cuda", "cuda:1"])
@pytest.mark.parametrize("shape", [(1, 2, 2), (1, 16, 12), (4, 90, 1)])
def test_every_failing_cuda_call_is_reported(emulator, device, shape):
    gains, keywords = random_gains(*shape), {"device": device, "max_iter": 10**7, "rtol": 1}
    expected, calls = pn.solve(gains, **keywords), emulator.calls
    assert calls > 20
    for failing in range(calls):
        emulator.library.emulator_reset()
        emulator.calls_until_failure = failing
        with pytest.raises(RuntimeError, match="CUDA failed while"):
            pn.solve(gains, **keywords)
        assert_identical(pn.solve(gains, **keywords), expected)
        assert emulator.used_bytes == emulator.pushed_contexts == 0


def test_messages_name_the_cause(emulator):
    def refused(error, message, device="cuda"):
        with pytest.raises(error, match=message):
            pn.solve(random_gains(9, 3, 4), device=device)

    refused(ValueError, "cuda:2 does not exist", "cuda:2")
    emulator.compute_capability = 61
    refused(RuntimeError, r"compute capability 6\.1 .* CUDAARCHS=61")
    emulator.memory_bytes = 100
    refused(RuntimeError, r"out of memory: one network needs \d{4} bytes")
    emulator.driver_version = 12040
    refused(RuntimeError, r"driver is for CUDA 12\.4, and this build for CUDA 13\.0.*older toolkit")
    emulator.driver_version = 0
    refused(RuntimeError, "there is no NVIDIA driver$")


def test_without_a_gpu_nothing_falls_back(powernet):
    if "CUDA is not available" not in powernet("info"):
        pytest.skip("this machine has a GPU")
    np.save("gains.npy", random_gains(1, 2, 2))
    assert "CUDA is not available" in powernet("solve", "gains.npy", "--device", "cuda", status=2)
    with pytest.raises(RuntimeError, match=r"driver|CPU alone"):
        pn.spectral_efficiency(np.zeros((0, 2, 2, 2)), 1, 1, device="cuda")


def test_info_check_passes_and_can_fail(emulator, powernet, monkeypatch):
    printed = powernet("info", "--check", "--networks", 1)
    assert "baseline   float64 ok" in printed and "WRONG" not in printed
    for fact in ("driver for CUDA 13.0", "compute capability 7.5", "Python 3", "numpy"):
        assert fact in printed
    for dtype in ("float32", "float64"):
        rows = re.findall(f"^cuda:1 +{dtype} ok.*", printed, re.MULTILINE)
        for kernel in (
            "L=4 K=5 by pilot",
            "by user, shared",
            "by user, global",
            "general, shared",
            "general, global",
        ):
            assert kernel in "".join(rows)
    assert "float32 ok: L=9 K=10 by pilot" in printed

    emulator.compute_capability = 61
    failed = powernet("info", "--check", "--networks", 1, status=1)
    assert failed.count("WRONG") == failed.count("no code that runs") == 16

    def broken(gains, *others, run=_native.run):
        answer = run(gains, *others)
        if gains.dtype == np.float32:
            answer["se"].flat[0] = np.nan
        return answer

    monkeypatch.setattr(_native, "run", broken)
    monkeypatch.setattr(_native, "cuda_devices", list)
    assert "float32 WRONG" in powernet("info", "--check", "--networks", 1, status=1)


def test_the_planted_faults_still_fit_the_sources():
    assert not mutants.misplaced()
