"""How our kernels scale. L=9, K=10, float32 and one thread unless stated."""

import ctypes
import subprocess
import sys
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest
import torch

import powernet_ext as pn
from powernet_ext import _native
from sizes import SHAPES, gains_for

solve = partial(pn.solve, threads=1)
ODD_SHAPES = [(9, 7), (9, 17), (16, 1), (25, 3), (1, 64), (64, 10)]


@cache
def many():
    return pn.Scenario(9, 10, 1.0).sample(100_000)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("instruction_set", _native.instruction_sets()[::-1])
def test_instruction_sets_and_float_types(measure, monkeypatch, instruction_set, dtype):
    monkeypatch.setenv("POWERNET_ISA", instruction_set)
    gains = gains_for(9, 10).astype(dtype)
    measure("kernels", f"{instruction_set}, {dtype}", len(gains), lambda: solve(gains))


@pytest.mark.parametrize("threads", [1, 2])
def test_threads(measure, threads):
    gains = many()[:20_000]
    measure("threads", str(threads), len(gains), lambda: pn.solve(gains, threads=threads))


@pytest.mark.parametrize("networks", [1, 10, 100, 1000, 10_000, 100_000])
def test_batches(measure, networks):
    gains = many()[:networks]
    rounds = max(5, 20_000 // networks)
    measure("batches", f"{networks:,}", networks, lambda: solve(gains), rounds=rounds)


PEAK_MEMORY = """
import re, sys, powernet_ext as pn
def peak_kib(): return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
gains = pn.Scenario(9, 10).sample(int(sys.argv[1]))
before = peak_kib()
results = [x for x in vars(pn.solve(gains)).values() if hasattr(x, "nbytes")]
print(peak_kib() - before - sum(x.nbytes for x in results) // 1024, gains.nbytes // 1024)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's /proc")
@pytest.mark.parametrize("networks", [10_000, 100_000])
def test_memory(measure, networks):
    def note(printed):
        extra_kib, input_kib = map(int, printed.split())
        return (
            f"{extra_kib} KiB beyond input and output, or {extra_kib / input_kib:.2%} of the input"
        )

    run = partial(subprocess.check_output, [sys.executable, "-c", PEAK_MEMORY, str(networks)])
    measure("memory of a whole process", f"{networks:,}", networks, run, note=note, rounds=1)


@pytest.mark.parametrize("shape", dict.fromkeys([(9, 10), *SHAPES, *ODD_SHAPES]), ids=str)
def test_cliffs(measure, shape):
    gains = gains_for(*shape, max(20_000, 16 * shape[0] ** 2 * shape[1] * (shape[0] < 16)))
    run = partial(solve, gains, method="wmmse", init="full", tol=0, max_iter=200)
    group = "a wmmse iteration, for 1,000 gains"
    measure(
        group, f"L={shape[0]}, K={shape[1]}", gains.size / 5, run, rounds=8 if shape[0] > 25 else 60
    )


@pytest.fixture(scope="module")
def limits(tmp_path_factory):
    library = tmp_path_factory.mktemp("limits") / "limits.so"
    flags = ["-O3", "-march=native", "-ffp-contract=fast", "-shared", "-fPIC"]
    subprocess.run(
        ["c++", *flags, Path(__file__).with_name("limits.cpp"), "-o", library], check=True
    )
    return ctypes.CDLL(library)


def test_the_multiply_add_peak(measure, limits):
    # An iteration has six multiply-adds a gain.
    run = partial(limits.multiply_adds, 6 * 1000 * 20_000)
    measure("a wmmse iteration, for 1,000 gains", "bound: the FMA peak", 20_000, run, rounds=200)


def test_the_bandwidth_bound(measure, limits):
    # It makes four passes over the gains, of which L=256 keeps two copies.
    gains = gains_for(256, 10, 1)
    values = np.ones(2 * gains.size, np.float32)
    run = partial(limits.read_through, values.ctypes.data_as(ctypes.c_void_p), values.size, 2 * 20)
    name = "bound: the bandwidth at L=256"
    measure("a wmmse iteration, for 1,000 gains", name, gains.size / 1000 * 20, run)


OTHER_CALLS = {
    "default solve": solve,
    "spectral_efficiency": lambda gains: pn.spectral_efficiency(gains, 200.0, 200.0, threads=1),
    "Scenario.sample": lambda gains: pn.Scenario(9, 10, 1.0).sample(len(gains), threads=1),
}


@pytest.mark.parametrize("name", OTHER_CALLS)
def test_other_calls(measure, name):
    gains = gains_for(9, 10)
    measure("calls", name, len(gains), lambda: OTHER_CALLS[name](gains))


@pytest.mark.parametrize("place", ["CPU", "CUDA from host memory", "CUDA on a torch tensor"])
@pytest.mark.parametrize("method", ["mm", "wmmse"])
def test_cuda(measure, method, place):
    try:
        _native.cuda_devices()
    except RuntimeError as reason:
        pytest.skip(str(reason))
    if "torch" in place and not torch.cuda.is_available():
        pytest.skip("needs a CUDA build of torch")
    gains = torch.from_numpy(many()).cuda() if "torch" in place else many()
    run = partial(solve, gains, method=method, device=place.split()[0].lower())
    measure(f"devices, {method}", place, len(gains), run, rounds=3)
