"""C and C++ programs built outside the tree. `make test-embed` runs these."""

import re
import shutil
import subprocess

import numpy as np
import pytest

import powernet_ext as pn
from outside_build import ROOT, build, compiler_flags, package_folder, run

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


ONE_USER = """
#include <cstdio>
#include <powernet/solver.hpp>
int main() {
  const float gain = 1e-11f;
  powernet::Solver<float> solver(1, 1);
  const auto kept = solver.solve(&gain);
  std::printf("%g", kept.sum_se);
}
"""


@pytest.mark.parametrize("option", ["", "GLIBCXX_DEBUG", "GLIBCXX_USE_CXX11_ABI=0"])
def test_another_layout_of_the_standard_library_does_not_link(tmp_path, option):
    (tmp_path / "one.cpp").write_text(ONE_USER)
    command = ["c++", "-std=c++17", f"-D_{option or 'PLAIN'}", "one.cpp", *compiler_flags()]
    linked = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    if option:
        assert f"needs_powernet_built_with_{option.replace('=', '_')}" in linked.stderr
    else:
        assert float(run(tmp_path / "a.out")) == pytest.approx(7.275, abs=0.001)
