"""Writing over an earlier output."""

import os
import resource
import signal
import stat
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from networks import random_gains


@pytest.fixture
def solve_into(powernet):
    np.save("gains.npy", random_gains(30, 3, 4))
    return lambda output, status=0: powernet("solve", "gains.npy", "-o", output, status=status)


def names():
    return {path.name for path in Path().iterdir()}


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_the_mode_is_kept_and_a_link_is_followed(solve_into, mode):
    target = Path("target.json")
    target.write_text("earlier")
    target.chmod(mode)
    Path("link.json").symlink_to(target)
    solve_into("link.json")
    assert Path("link.json").is_symlink() and "sum_se" in target.read_text()
    assert stat.S_IMODE(target.stat().st_mode) == mode


def test_a_pipe_is_not_replaced(solve_into):
    os.mkfifo("pipe.csv")
    assert "device or a pipe" in solve_into("pipe.csv", status=2) and Path("pipe.csv").is_fifo()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_fatal_signal_leaves_nothing_behind(solve_into, number):
    Path("out.json").write_text("earlier")
    code = f"""
import json, signal
from powernet_ext import _cli
signal.signal({number}, signal.SIG_DFL)
json.dump = lambda *_, **__: signal.raise_signal({number})
_cli.main("solve gains.npy -o out.json".split())
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == -number
    assert names() == {"gains.npy", "out.json"} and Path("out.json").read_text() == "earlier"


def test_a_file_size_limit_names_the_output(solve_into):
    done = subprocess.run(
        [sys.executable, "-m", "powernet_ext", "solve", "gains.npy", "-o", "out.npz"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2 and "File too large" in done.stderr and "out.npz" in done.stderr
    assert names() == {"gains.npy"}
