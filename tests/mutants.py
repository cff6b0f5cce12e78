"""`make test-mutants`: plant each fault in a copy of the sources, and expect a test to fail.

Names as arguments choose among the faults.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pybind11

ROOT = Path(__file__).resolve().parents[1]
COPY = ROOT / "build" / "mutants"
CONTEXT, PLAN, RUNNER = (f"cuda/{name}.cpp" for name in ("context", "plan", "runner"))
MEMBER, BLOCK, WARP = (f"cuda/{name}.cuh" for name in ("gpu_member", "block_team", "warp_team"))

# The file, some text that stands in it once, and what takes its place.
FAULTS = {
    "no wait for the stream": (CONTEXT, "cudaEventSynchronize(downloaded_)", "cudaSuccess"),
    "upload on the null stream": (CONTEXT, "HostToDevice, stream_)", "HostToDevice, nullptr)"),
    "download on the null stream": (CONTEXT, "back, stream_)", "back, nullptr)"),
    "allocation on the null stream": (CONTEXT, "pool(), stream)", "pool(), nullptr)"),
    "a graph's allocation on the null stream": (CONTEXT, "bytes, stream)\n", "bytes, nullptr)\n"),
    "freeing on the null stream": (CONTEXT, "block.memory, block.stream", "block.memory, nullptr"),
    "launch on the null stream": (PLAN, "config.stream = stream", "config.stream = nullptr"),
    "the device is not restored": ("cuda/devices.cpp", "driver().pop(&context_);", ""),
    "the current device is ignored": (
        "cuda/devices.cpp",
        "cudaGetDevice(&device_)",
        "cudaError_t(device_ = 0)",
    ),
    "a blocking stream": (CONTEXT, "cudaStreamNonBlocking", "0"),
    "a pool that keeps nothing": (CONTEXT, "128 << 20", "0"),
    "a reset goes unnoticed": (CONTEXT, " || kept_.context_id != id", ""),
    "a stop leaves work under way": (
        CONTEXT,
        "cudaStreamSynchronize(channel.stream_) != cudaSuccess",
        "false",
    ),
    "a checked call under capture": (RUNNER, "!context.is_capturing()", "true"),
    "a launch without a bound": (
        PLAN,
        "warp_instructions_a_second = 1e9",
        "warp_instructions_a_second = 1e16",
    ),
    "add without its atomic": (MEMBER, "atomicAdd(&counter, amount)", "counter += amount"),
    "lower without its atomic": (
        MEMBER,
        "atomicMin(&target, value)",
        "target = value < target ? value : target",
    ),
    "no barrier between a team's networks": ("cuda/by_user.cu", "team.sync();", ""),
    "no barrier after a block's sum": (BLOCK, "    sync();\n    return x;", "    return x;"),
    "a queue that is not emptied": (PLAN, "(workspace, 0, sizeof(unsigned),", "(workspace, 0, 0,"),
    "one launch for the whole queue": (
        PLAN,
        "launches > 0; --launches",
        "launches > 0; launches = 0",
    ),
    "a shift without an end": ("cuda/general.cu", "left > 0;", "true;"),
    "no barrier after taking a network": (BLOCK, "(queue, 1u);\n    sync();", "(queue, 1u);"),
    "a wrong shuffle mask": (WARP, "__shfl_sync(all_lanes,", "__shfl_sync(all_lanes >> 2,"),
    "a wrong leader": (WARP, "values[i], leader_)", "values[i], 0)"),
    "a sum that takes a neighbour's pilot": (
        WARP,
        "distance < columns_ - pilot_",
        "distance <= columns_ - pilot_",
    ),
    "a vote that counts other networks": (WARP, "mine) & network_lanes", "mine)"),
    "a finished network that keeps moving": (
        "cpp/src/kernel/iterate/sweep.hpp",
        "select(stepping, stepped, before)",
        "stepped",
    ),
    "a restart that reaches all networks": (WARP, "if (r_.reached) home", "home"),
    "a partial last warp is taken as full": (
        "cuda/by_pilot.cu",
        "? int(left) :",
        "? layout.networks_per_block :",
    ),
    "a partial last warp is left out": (
        PLAN,
        "(task.problem.networks - 1) / layout_.networks_per_block + 1",
        "std::max<std::int64_t>(task.problem.networks / layout_.networks_per_block, 1)",
    ),
    "no barrier before a warp reads its gains": (
        WARP,
        "    sync();\n    const Real* gains",
        "    const Real* gains",
    ),
    "the usual kernel for held pilots": ("cuda/usual_task.cuh", "!task.pilots_held &&", ""),
}


def run(*command, **keywords):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, **keywords)


def build(folder, target):
    done = run("cmake", "--build", COPY / folder, "--target", target)
    if done.returncode:  # which would prove nothing about the tests
        sys.exit(done.stdout)


def prepare():
    for folder in ("cmake", "cpp", "cuda", "tests/cpp", "tests/emulator"):
        shutil.rmtree(COPY / folder, ignore_errors=True)
        shutil.copytree(ROOT / folder, COPY / folder, copy_function=shutil.copy)
    for file in ("CMakeLists.txt", "pyproject.toml"):
        shutil.copy(ROOT / file, COPY)
    python = ["-DPOWERNET_PYTHON=ON", f"-Dpybind11_DIR={pybind11.get_cmake_dir()}"]
    thread = ["-DPOWERNET_SANITIZE=thread", "-DCMAKE_BUILD_TYPE=Debug"]
    common = [
        "-GNinja",
        "-DPOWERNET_TESTS=ON",
        "-DPOWERNET_CUDA=OFF",
        "-DPOWERNET_BASELINE_ONLY=ON",
        "-DCMAKE_CXX_FLAGS_DEBUG=-O1",
    ]
    for folder, options in {"python": python, "thread": thread}.items():
        run("cmake", "-S", COPY, "-B", COPY / folder, *common, *options, check=True)


def caught_by():
    """The first tests that fail, or None. One that does not end has failed too."""
    environment = os.environ | {"TSAN_OPTIONS": "halt_on_error=1", "OMP_NUM_THREADS": "1"}
    environment["POWERNET_EMULATOR"] = str(COPY / "python" / "tests" / "emulator")
    build("thread", "test_cuda")
    done = run("timeout", 200, COPY / "thread" / "tests" / "cpp" / "test_cuda", env=environment)
    if done.returncode:
        return "ThreadSanitizer" if "data race" in done.stderr else "the C++ tests"
    build("python", "_emulated")
    tests = ["tests/cuda", "tests/solver", "--ignore=tests/cuda/test_compiled.py", "-m", "cuda"]
    patience = ["-o", "faulthandler_timeout=60", "-o", "faulthandler_exit_on_timeout=true"]
    done = run("pytest", "-x", "-q", *tests, *patience, cwd=ROOT, env=environment)
    return "the Python tests" if done.returncode else None


def main(names):
    prepare()
    if failed := caught_by():
        sys.exit(f"{failed} fail without any fault")
    survivors = 0
    for name in names:
        file, right, wrong = FAULTS[name]
        source = (COPY / file).read_text()
        (COPY / file).write_text(source.replace(right, wrong))
        catcher = caught_by()
        (COPY / file).write_text(source)
        survivors += catcher is None
        print(f"{name}: {f'caught by {catcher}' if catcher else 'SURVIVES'}", flush=True)
    sys.exit(f"{survivors} of {len(names)} faults survive" if survivors else 0)


def misplaced():
    """The faults that the sources no longer have a place for."""
    return [
        name
        for name, (file, right, _) in FAULTS.items()
        if (ROOT / file).read_text().count(right) != 1
    ]


if __name__ == "__main__":
    if misplaced():
        sys.exit(f"these faults no longer fit the sources: {misplaced()}")
    main(sys.argv[1:] or list(FAULTS))
