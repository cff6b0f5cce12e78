"""What nvcc makes of the kernels. `pytest -s` prints the register counts for docs/cuda.md."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
pytestmark = [pytest.mark.cuda, pytest.mark.skipif(not shutil.which("nvcc"), reason="needs nvcc")]
REPORT = re.compile(
    r"entry function '\w*solve_kernelI([fd])\w*?PathE(\d)\w*'.*?"
    r"(\d+) bytes spill stores, (\d+) bytes spill loads.*?Used (\d+) registers",
    re.DOTALL,
)


def test_no_kernel_spills(tmp_path):
    # One architecture. With POWERNET_WERROR, as in CI, the build refuses spills on all of them.
    command = "nvcc -std=c++17 -O3 -cubin -arch=compute_75 -code=sm_80 -Xptxas=-v -Icpp/src"
    command = [*command.split(), "-Icpp/include", "cuda/solve.cu", "-o", tmp_path / "out"]
    log = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stderr
    kernels = sorted(REPORT.findall(log))
    assert len(kernels) == 6
    for real, path, stores, loads, registers in kernels:
        print(real, ("warp", "block", "global")[int(path)], registers, stores, loads)
        assert stores == loads == "0"
