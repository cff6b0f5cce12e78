"""One network a call, as a simulator makes them. L=9, K=10, float32."""

import ctypes
import timeit
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import powernet_ext as pn
from outside_build import compiler_flags, run
from sizes import gains_for
from slots import drifting_gains, fair_slots, warm_and_cold
from timing import each_timed

GAINS, GROUP = gains_for(9, 10), "one network a call"


def spread(each_us):
    return (
        f"median {np.median(each_us):.2f} us, 99th percentile {np.percentile(each_us, 99):.2f} us"
    )


def test_in_a_batch(measure):
    measure(GROUP, "in a batch", len(GAINS), lambda: pn.solve(GAINS, threads=1))


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    source, library = (
        Path(__file__).with_name("slot_times.cpp"),
        tmp_path_factory.mktemp("c") / "so",
    )
    run("c++", "-O2", "-std=c++17", "-shared", "-fPIC", source, *compiler_flags(), "-o", library)
    return ctypes.CDLL(library)


@pytest.mark.parametrize("language", ["C++", "C"])
def test_an_interference_call(measure, compiled, language):
    def call():
        assert compiled.solve_four_pairs(1000, language == "C")

    measure("an interference call for four users", language, 1000, call, rounds=100)


def test_from_cpp(measure, compiled):
    time_slots, each_us = compiled.time_slots, np.empty(len(GAINS))
    gains, times = (array.ctypes.data_as(ctypes.c_void_p) for array in (GAINS, each_us))

    def call():
        time_slots(gains, len(GAINS), 9, 10, times)
        return each_us

    measure(GROUP, "from C++", len(GAINS), call, note=spread)


def test_from_python(measure):
    measure(GROUP, "from Python", len(GAINS), partial(each_timed, pn.solve, GAINS), note=spread)


@pytest.mark.parametrize(
    "form", ["one network", "a batch of one", "pilots=", "per-user limits", "a warm start"]
)
def test_what_python_adds(measure, form):
    """One user in one cell, which the kernels solve in no time."""
    gains = np.full((1, 1, 1), 1e-11, "f")
    call = {
        "one network": partial(pn.solve, gains),
        "a batch of one": partial(pn.solve, gains[None]),
        "pilots=": partial(pn.solve, gains, pilots=np.zeros((1, 1), int)),
        "per-user limits": partial(pn.solve, gains, pn.System(max_power_mw=np.full((1, 1), 99.0))),
        "a warm start": partial(pn.solve, gains, init=pn.solve(gains)),
    }[form]
    measure(GROUP, f"the call alone: {form}", 1000, lambda: timeit.timeit(call, number=1000))


def test_numpy_add(measure):
    ten = np.ones(10)

    def call():
        for _ in range(10_000):
            np.add(ten, ten)

    measure(GROUP, "numpy.add on ten elements", 10_000, call)


@pytest.mark.parametrize("shape", [(9, 10), (4, 10)], ids=str)
def test_warm_starts(measure, shape):
    def note(runs):
        return f"{runs[0].iterations:.2f} iterations warm and {runs[1].iterations:.2f} cold"

    def quality(runs):
        return 100 * runs[0].sum_se / runs[1].sum_se

    call = partial(warm_and_cold, drifting_gains(1000, *shape))
    name = f"L={shape[0]}, a warm call and a cold share"
    measure("warm against cold starts", name, 1000, call, quality=quality, note=note, rounds=3)


@pytest.mark.parametrize("scheme", ["mr", "zf"])
@pytest.mark.parametrize("seed", range(3))
def test_57_sectors(measure, scheme, seed):
    def note(runs):
        return f"{runs[0].iterations:.2f} iterations warm and {runs[1].iterations:.2f} cold"

    def quality(runs):
        return 100 * runs[0].mean_mbps / runs[1].mean_mbps

    call, name = partial(fair_slots, seed, scheme), f"{scheme}, drop {seed}: a warm and a cold slot"
    measure(
        "proportional fair on 57 sectors", name, 300, call, quality=quality, note=note, rounds=1
    )
