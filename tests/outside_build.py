"""Building other people's projects against the package, with the environment's CMake."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TOOLS = Path(sys.executable).parent


def run(*command, **keywords):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment["PATH"] = f"{TOOLS}{os.pathsep}{environment['PATH']}"
    done = subprocess.run(command, env=environment, capture_output=True, text=True, **keywords)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def package_folder(tools=TOOLS):
    return Path(run(tools / "powernet", "info", "--cmake-dir").strip())


def compiler_flags():
    """What compiles and links a program against the package without CMake."""
    library = package_folder().parents[1]
    return [f"-I{library.parent}/include", f"-L{library}", "-lpowernet", f"-Wl,-rpath,{library}"]


def build(source, folder, **definitions):
    flags = [f"-D{name}={value}" for name, value in definitions.items()]
    run("cmake", "-S", source, "-B", folder, "-G", "Ninja", *flags)
    run("cmake", "--build", folder)
    return folder
