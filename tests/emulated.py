"""The Python binding built on the CUDA emulator."""

import ctypes
import importlib.util
from functools import cache
from pathlib import Path

import pytest

from powernet_ext import _native
from powernet_ext._solving import batch

BUILD = Path(__file__).resolve().parents[1] / "build" / "python" / "tests" / "emulator"
CONTROLS = """memory_bytes calls_until_failure used_bytes downloaded_bytes launches current_device
last_device last_stream last_blocks last_shared_bytes"""


class Controls(ctypes.Structure):
    _fields_ = [(name, ctypes.c_int64) for name in CONTROLS.split()]


@cache
def load(path):
    spec = importlib.util.spec_from_file_location("_emulated", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    controls = ctypes.CDLL(path).emulator_controls
    controls.restype = ctypes.POINTER(Controls)
    return module, controls().contents


def install(monkeypatch):
    path = next(BUILD.glob("_emulated*.so"), None)
    if path is None:
        pytest.fail("the emulator is not built; run `make test-cuda`")
    module, controls = load(path)
    for name in dir(module):
        if not name.startswith("_"):
            monkeypatch.setattr(_native, name, getattr(module, name))
    # What it remembers is of a type that is private to the module that made it.
    monkeypatch.setattr(batch, "_on_cpu", batch._on_cpu.__wrapped__)
    for name in CONTROLS.split():
        setattr(controls, name, {"memory_bytes": 1 << 30, "calls_until_failure": -1}.get(name, 0))
    return controls
