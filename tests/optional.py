"""What a test may need and a system may lack. Such a test skips, with the reason."""

import ctypes
import importlib
import shlex
import sys
from importlib.util import find_spec

import pytest

IS_WINDOWS = sys.platform == "win32"
IS_WINE = IS_WINDOWS and hasattr(ctypes.windll.ntdll, "wine_get_version")
only_on_windows = pytest.mark.skipif(not IS_WINDOWS, reason="it is about Windows")


def not_on_windows(what):
    return pytest.mark.skipif(IS_WINDOWS, reason=f"Windows has no {what}")


def not_under_wine(why):
    return pytest.mark.skipif(IS_WINE, reason=f"under Wine, {why}")


def only_on_linux(what):
    return pytest.mark.skipif(sys.platform != "linux", reason=f"it uses Linux's {what}")


# Code that presses Ctrl-C from a thread. Windows runs the handler on a thread other than the main
# one, whereas a terminal elsewhere signals the whole process.
CTRL_C = [
    pytest.param("signal.raise_signal(signal.SIGINT)", id="to a thread"),
    pytest.param(
        "os.kill(os.getpid(), signal.SIGINT)",
        id="to the process",
        marks=not_on_windows("signals to a process"),
    ),
]


class Absent:
    """Stands for a library, so that the other tests of a file still run."""

    def __init__(self, name):
        self._name = name

    def __getattr__(self, attribute):
        # pytest looks for fixtures and marks in every global.
        if attribute.startswith("_") and attribute != "__all__":
            raise AttributeError(attribute)
        pytest.skip(f"it needs {self._name}")


class SkipOnImport:
    """The package imports its torch part deep inside `load_model` and the command line."""

    def find_spec(self, name, *_):
        if name == "powernet_ext.nn":
            pytest.skip("it needs torch", allow_module_level=True)


class NeedsTorch(pytest.Module):
    def collect(self):
        pytest.skip("it needs torch", allow_module_level=True)


def library(name, needed):
    return importlib.import_module(name) if find_spec(needed) else Absent(needed)


def __getattr__(name):
    if name == "nn":
        return library("powernet_ext.nn", "torch")
    if name in ("torch", "onnxruntime"):
        return library(name, name)
    raise AttributeError(name)


def skip_what_needs_torch():
    if not find_spec("torch"):
        sys.meta_path.insert(0, SkipOnImport())


def split_command(command):
    """On Windows, a backslash separates folders and escapes nothing."""
    return shlex.split(command.replace("\\", "\\\\") if IS_WINDOWS else command)
