"""Threads, signals, memory and dispatch."""

import subprocess
import sys
import threading
import tracemalloc

import numpy as np
import pytest

import powernet_ext as pn
from networks import FIELDS, assert_identical, random_gains
from optional import CTRL_C
from powernet_ext import _native


def python(code):
    command = [sys.executable, "-c", "import numpy as np, powernet_ext as pn\n" + code]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout


def test_import_is_quiet_and_light():
    heavy = "{'torch', 'scipy', 'matplotlib', 'typer', 'h5py', 'openpyxl', 'pandas', 'xarray'}"
    assert python(f"import sys; print({heavy} & sys.modules.keys())") == "set()\n"


def test_threads_give_the_same_bits_on_a_large_batch():
    gains = pn.Scenario(9, 10).sample(3000)
    assert_identical(pn.solve(gains, threads=5), pn.solve(gains, threads=1))
    gains[[1500, 1501, 2900], 0, 0, 0] = np.nan
    with pytest.raises(ValueError, match=r"gains\[1500,"):
        pn.solve(gains, threads=5)


@pytest.mark.parametrize("ctrl_c", CTRL_C)
@pytest.mark.parametrize("networks", [1, 64])
def test_ctrl_c_ends_a_call_that_would_take_days(networks, ctrl_c):
    # The timer's Python thread can only fire if the call has released the GIL.
    code = f"""
import os, signal, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
gains = pn.Scenario(100, 10).sample({networks})
threading.Timer(0.2, lambda: {ctrl_c}).start()
try:
    pn.solve(gains, tol=0, max_iter=2**31 - 1)
except KeyboardInterrupt:
    print("stopped", pn.solve(gains[0]).converged)
"""
    assert python(code) == "stopped True\n"


@pytest.mark.parametrize(
    "work",
    [
        "pn.solve(gains[0])",
        "pn.solve(gains, tol=0, max_iter=2**31 - 1)",
        "pn.solve(gains, tol=0, max_iter=2**31 - 1, progress=lambda done: time.sleep(0.01))",
        "pn.spectral_efficiency(gains, 1, 1)",
        "pn.Scenario(9, 10).sample(9)",
    ],
)
def test_python_may_exit_while_a_daemon_thread_works(work):
    # The slow destructor gives the thread time to ask for the GIL while Python shuts down.
    code = f"""
import threading, time
class Slow:
    def __del__(self, sleep=time.sleep):
        sleep(0.15)
import sys; sys.slow = Slow()
gains = pn.Scenario(9, 10).sample(9)
def loop():
    while True:
        {work}
threading.Thread(target=loop, daemon=True).start()
time.sleep(0.1)
print("done")
"""
    assert python(code) == "done\n"


def test_progress_comes_on_the_calling_thread_in_its_float_mode():
    seen = []

    def report(done):
        seen.append((threading.get_ident(), sys.float_info.min / 4 > 0, 0 <= done < 4))
        raise InterruptedError

    with pytest.raises(InterruptedError):
        pn.solve(random_gains(4, 4, 4), tol=0, max_iter=2**31 - 1, progress=report)
    assert seen == [(threading.get_ident(), True, True)]
    assert sys.float_info.min / 4 > 0


def test_contiguous_input_and_broadcast_limits_are_not_copied():
    gains, system = pn.Scenario(9, 10).sample(2000), pn.System(max_power_mw=np.full((9, 10), 99))
    tracemalloc.start()
    solution = pn.solve(gains, system)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes - sum(getattr(solution, name).nbytes for name in FIELDS) < 20_000


def test_the_environment_forces_an_instruction_set(monkeypatch):
    gains = pn.Scenario(9, 10).sample(20)
    answers = {}
    for name in _native.instruction_sets():
        monkeypatch.setenv("POWERNET_ISA", name)
        assert _native.instruction_set() == name
        answers[name] = pn.solve(gains).se.tobytes()
    baseline = answers.pop("baseline")
    assert baseline not in answers.values()  # the wider sets fuse multiply and add
    monkeypatch.setenv("POWERNET_ISA", "mmx")
    with pytest.raises(ValueError, match=r"POWERNET_ISA=mmx.*baseline"):
        pn.solve(gains)


@pytest.mark.skipif(sys.platform == "darwin", reason="macOS has no CPU affinity")
def test_default_threads_follow_the_affinity():
    pin = "import psutil; this = psutil.Process(); this.cpu_affinity(this.cpu_affinity()[:1])"
    assert python(f"{pin}; print(pn._native.default_threads())") == "1\n"


def test_the_vector_kernels_are_those_that_numpy_finds():
    has = pytest.importorskip("numpy._core._multiarray_umath").__cpu_features__
    ours = _native.instruction_sets()
    assert ("avx2" in ours) == (has["AVX2"] and has["FMA3"])
    assert ("avx512" in ours) == (has["AVX512F"] and has["AVX512DQ"] and has["AVX512VL"])


def test_recycled_memory_is_never_that_of_a_living_result():
    gains = pn.Scenario(4, 5).sample(3000)
    kept = pn.solve(gains[:1000]).data_mw[::7]
    expected = kept.copy()
    first = pn.solve(gains[1000:2000])
    addresses = {x.ctypes.data for x in (first.pilot_mw, first.data_mw, first.se, first.sinr)}
    del first
    second = pn.solve(gains[2000:])
    assert second.se.ctypes.data in addresses
    assert second.se.flags.writeable and second.se.flags.c_contiguous and second.se.flags.aligned
    np.testing.assert_array_equal(kept, expected)


def test_threads_that_make_and_drop_results_never_share_them():
    gains = pn.Scenario(4, 5).sample(4000).reshape(4, 1000, 4, 4, 5)
    expected, wrong = pn.solve(gains, max_iter=1).se, []

    def work(n):
        for _ in range(30):
            se = pn.solve(gains[n], max_iter=1, threads=1).se
            wrong.append(not np.array_equal(se, expected[n]))

    threads = [threading.Thread(target=work, args=[n]) for n in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(wrong) == 120 and not any(wrong)
