"""The Python binding built on the CUDA emulator."""

import ctypes
import importlib.util
import os
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import pytest

from powernet_ext import _native
from powernet_ext._solving import problem

ROOT = Path(__file__).resolve().parents[1]
BUILD = Path(os.environ.get("POWERNET_EMULATOR", ROOT / "build" / "python" / "tests" / "emulator"))
CONTROLS = """memory_bytes calls_until_failure selected_device driver_version compute_capability
double_slowdown prefers_pilots run_instead used_bytes pinned_bytes pushed_contexts
devices_with_context calls launches waits downloaded_bytes pageable_copies system_allocations
blocking_work most_busy_streams barriers most_barriers_a_launch last_device last_stream last_blocks
last_shared_bytes"""


class Controls(ctypes.Structure):
    """The fields of tests/emulator/device.hpp, and what a host program does with streams."""

    _fields_ = [(name, ctypes.c_int64) for name in CONTROLS.split()]

    def new_stream(self, device):
        self.library.emulator_new_stream.restype = ctypes.c_int64
        return self.library.emulator_new_stream(device)

    def wait(self, stream):
        assert self.library.emulator_wait(ctypes.c_void_p(stream)) == 0

    @contextmanager
    def capturing(self, stream):
        self.library.emulator_begin_capture(ctypes.c_void_p(stream))
        yield
        assert self.library.emulator_end_capture(ctypes.c_void_p(stream)) == 0, (
            "the capture is ruined"
        )

    def replay(self, stream):
        self.library.emulator_replay(ctypes.c_void_p(stream))
        self.wait(stream)


@cache
def load(path):
    spec = importlib.util.spec_from_file_location("_emulated", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    library = ctypes.CDLL(str(path))
    library.emulator_controls.restype = ctypes.POINTER(Controls)
    controls = library.emulator_controls().contents
    controls.library = library
    return module, controls


def install(monkeypatch):
    path = next(BUILD.glob("_emulated*.so"), None)
    if path is None:
        pytest.fail("the emulator is not built; run `make test-cuda`")
    module, controls = load(path)
    for name in dir(module):
        if not name.startswith("_"):
            monkeypatch.setattr(_native, name, getattr(module, name))
    # What it remembers is of a type that is private to the module that made it.
    monkeypatch.setattr(problem, "_on_cpu", problem._on_cpu.__wrapped__)
    controls.library.emulator_reset()
    return controls
