"""C and C++ programs built outside the tree. `make test-embed` runs these."""

import re
import shutil
import subprocess

import numpy as np
import pytest

import powernet_ext as pn
from outside_build import ROOT, build, package_folder, run

pytestmark = pytest.mark.embed


def built(language, folder, **definitions):
    source = shutil.copytree(ROOT / "tests" / "embed", folder / "source")
    return build(source, folder / "build", PROGRAM=language, **definitions) / "slots"


def assert_gives_pythons_powers(program, tolerance_mw=0):
    slots = pn.Scenario(4, 5).sample(6)
    written = subprocess.run(program, input=slots.tobytes(), capture_output=True, check=True).stdout
    solution = None
    for gains, theirs in zip(slots, np.frombuffer(written, "f").reshape(-1, 2, 4, 5), strict=True):
        solution = pn.solve(gains, pn.System(antennas=100), init=solution)
        np.testing.assert_allclose(theirs, [solution.pilot_mw, solution.data_mw], 0, tolerance_mw)

    slots[3, 1, 2, 4] = np.nan
    failed = subprocess.run(program, input=slots.tobytes(), capture_output=True)
    assert failed.returncode == 2 and b"bs 1, cell 2, user 4" in failed.stderr


@pytest.mark.parametrize("language", ["c", "cpp"])
def test_against_the_installed_package(language, tmp_path):
    assert_gives_pythons_powers(built(language, tmp_path, powernet_DIR=package_folder()))


def test_as_a_subdirectory_and_then_installed_without_python(tmp_path):
    quick = {"POWERNET_CUDA": "OFF", "POWERNET_BASELINE_ONLY": "ON"}
    quick |= {"CMAKE_BUILD_TYPE": "Debug", "CMAKE_CXX_FLAGS_DEBUG": "-Og"}
    # This build contracts other products into multiply-adds than the package's does.
    assert_gives_pythons_powers(built("c", tmp_path, POWERNET_SOURCE=ROOT, **quick), 0.01)
    run("cmake", "--install", tmp_path / "build", "--prefix", tmp_path / "prefix")
    shutil.rmtree(tmp_path / "build")
    program = built("cpp", tmp_path / "again", CMAKE_PREFIX_PATH=tmp_path / "prefix")
    assert_gives_pythons_powers(program, 0.01)


def test_the_slot_loop_example(tmp_path):
    program = build(ROOT / "examples", tmp_path, powernet_DIR=package_folder()) / "slot_loop"
    sum_se, iterations = map(float, re.findall(r"[\d.]+", run(program)))
    assert 100 < sum_se < 300 and 1 <= iterations < 20
