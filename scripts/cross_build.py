"""Build for Windows or for macOS on ARM, on Linux. The compiler is Zig's Clang, and the target's
Python comes from conda-forge.

    cross_build.py windows|macos    a wheel in dist/
    cross_build.py check            compile the sources for Windows, and link nothing
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pybind11

ROOT = Path(__file__).resolve().parents[1]
PYTHON_VERSION = os.environ.get("TARGET_PYTHON", "3.12")
DIGITS = PYTHON_VERSION.replace(".", "")
CONDA_PLATFORMS = {"windows": "win-64", "macos": "osx-arm64"}
WHEEL_PLATFORMS = {"windows": "win_amd64", "macos": "macosx_11_0_arm64"}
MODULE_SUFFIXES = {"windows": f".cp{DIGITS}-win_amd64.pyd", "macos": f".cpython-{DIGITS}-darwin.so"}
NO_MICROMAMBA = "the target's Python comes from conda-forge; install micromamba to fetch it"


def run(*command: str | Path, **environment: str) -> None:
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    if status := subprocess.call(command, env=os.environ | {"PATH": path} | environment, cwd=ROOT):
        sys.exit(status)


def fetch_python(target: str, folder: Path) -> None:
    if not shutil.which("micromamba"):
        sys.exit(NO_MICROMAMBA)
    shutil.rmtree(folder, ignore_errors=True)
    source = ["--override-channels", "-c", "conda-forge", "--platform", CONDA_PLATFORMS[target]]
    # Only Windows' Python is ever run. Of the other, the headers are enough.
    alone = ["--no-deps"] * (target != "windows")
    run("micromamba", "create", "-qy", "-p", folder, *source, *alone, f"python={PYTHON_VERSION}")


def python_hints(target: str) -> dict[str, str | Path]:
    """What CMake needs to build the module for the target's Python, which is fetched once."""
    folder = ROOT / "build" / target / f"python{DIGITS}"
    include = folder / ("include" if target == "windows" else f"include/python{PYTHON_VERSION}")
    if not (include / "Python.h").exists():
        fetch_python(target, folder)
    hints = {"Python_INCLUDE_DIR": include, "PYTHON_MODULE_EXT_SUFFIX": MODULE_SUFFIXES[target]}
    library = folder / "libs" / f"python{DIGITS}.lib"
    return hints | {"Python_LIBRARY": library} if target == "windows" else hints


def toolchain(target: str) -> dict[str, str | Path]:
    return {
        "CMAKE_TOOLCHAIN_FILE": ROOT / "cmake" / "zig.cmake",
        "POWERNET_TARGET": target,
        "POWERNET_WERROR": "ON",
    }


def build_wheel(target: str) -> Path:
    tag = f"cp{DIGITS}-cp{DIGITS}-{WHEEL_PLATFORMS[target]}"
    settings = {"build-dir": f"build/{target}/wheel{DIGITS}", "wheel.tags": tag}
    settings |= {"cmake.python-hints": "false", "install.strip": "false"}
    for name, value in (toolchain(target) | python_hints(target)).items():
        settings[f"cmake.define.{name}"] = str(value)
    flags = [f"-C{name}={value}" for name, value in settings.items()]
    run("pip", "wheel", "--quiet", "--no-build-isolation", "--no-deps", "-w", "dist", *flags, ".")
    return max((ROOT / "dist").glob(f"*-{tag}.whl"), key=os.path.getmtime)


def check_windows() -> str:
    """Linking is left out, even from CMake's trials, since Zig would first build its runtime for
    minutes. One set of kernels is compiled, with the widest vectors."""
    folder = ROOT / "build" / "windows" / "check"
    definitions = toolchain("windows") | {
        "CMAKE_BUILD_TYPE": "None",
        "CMAKE_CXX_FLAGS": "-c -g0 -fno-sanitize=undefined -mcpu=x86_64_v4",
        "CMAKE_TRY_COMPILE_TARGET_TYPE": "STATIC_LIBRARY",
        "POWERNET_BASELINE_ONLY": "ON",
    }
    sources = {"powernet": "cpp/src/host/c_api.cpp"}
    if shutil.which("micromamba"):
        definitions |= python_hints("windows")
        definitions |= {"POWERNET_PYTHON": "ON", "pybind11_DIR": pybind11.get_cmake_dir()}
        sources["_native"] = "cpp/python/module.cpp"
    else:
        print(f"leaving out the Python module: {NO_MICROMAMBA}")
    flags = [f"-D{name}={value}" for name, value in definitions.items()]
    run("cmake", "-S", ROOT, "-B", folder, "-G", "Ninja", "--log-level=WARNING", *flags)
    objects = [f"CMakeFiles/{name}.dir/{source}.obj" for name, source in sources.items()]
    run("ninja", "-C", folder, "--quiet", "powernet_core", *objects)
    return "the sources compile for Windows"


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["check"]:
            print(check_windows())
        case [target] if target in WHEEL_PLATFORMS:
            print(build_wheel(target))
        case _:
            sys.exit(__doc__)
