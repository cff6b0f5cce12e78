"""`powernet info`."""

import os
import platform
from importlib.metadata import version
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from .. import _native
from .._reports.backends import seconds_a_network, verdicts
from .terminal import duration, say


def info(
    check: Annotated[
        bool, Option("--check", help="Compare every back end with float64 on the CPU, and time it.")
    ] = False,
    networks: Annotated[int, Option(min=1, help="Networks that --check times.")] = 20_000,
    cmake_dir: Annotated[
        bool, Option("--cmake-dir", help="Print only the folder for CMake's powernet_DIR.")
    ] = False,
) -> None:
    """Show the version and what this installation runs on."""
    if cmake_dir:
        # An editable install keeps compiled files apart from the sources.
        return print(Path(_native.__file__).parent / "lib" / "cmake" / "powernet")
    say("version", _native.version())
    libraries = ", ".join(
        f"{name} {version(name)}" for name in ("numpy", "torch") if find_spec(name)
    )
    say("platform", f"{platform.platform()}, Python {platform.python_version()}, {libraries}")
    available = ", ".join(_native.instruction_sets())
    say("kernels", f"{_native.instruction_set()} (POWERNET_ISA chooses from {available})")
    say("threads", str(_native.default_threads()))
    gpus = _describe_gpus()
    if check and not _check(gpus, networks):
        raise Exit(1)


def _describe_gpus() -> list[str]:
    gpus = []
    try:
        say("cuda build", _native.cuda_build())
        if (visible := os.environ.get("CUDA_VISIBLE_DEVICES")) is not None:
            say("", f"CUDA_VISIBLE_DEVICES={visible}")
        for index, name in enumerate(_native.cuda_devices()):
            say(f"cuda:{index}", f"{name}, {_native.cuda_details(index)}")
            gpus.append(f"cuda:{index}")
    except RuntimeError as reason:
        say("cuda", str(reason))
    return gpus


def _check(gpus: list[str], networks: int) -> bool:
    all_agree = True
    for (backend, dtype), group in groupby(verdicts(gpus, networks), lambda x: x[:2]):
        agree = True
        for x in group:
            agree &= x.agrees
            verdict = f"{dtype} {'ok' if x.agrees else 'WRONG'}"
            say(backend, ": ".join(filter(None, (verdict, x.case, x.finding))))
        if agree:
            say("", f"{duration(seconds_a_network(backend, dtype, networks))} a 90-user network")
        all_agree &= agree
    return all_agree
