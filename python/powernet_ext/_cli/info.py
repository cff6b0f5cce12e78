"""`powernet info`."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from .. import _native
from .._reports.backends import verdicts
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
    available = ", ".join(_native.instruction_sets())
    say("kernels", f"{_native.instruction_set()} (POWERNET_ISA chooses from {available})")
    say("threads", str(_native.default_threads()))
    try:
        gpus = {f"cuda:{index}": name for index, name in enumerate(_native.cuda_devices())}
    except RuntimeError as reason:
        gpus = {}
        say("cuda", str(reason))
    for device, name in gpus.items():
        say(device, name)
    all_agree = True
    for x in verdicts(list(gpus), networks) if check else ():
        all_agree &= x.agrees
        figures = f"worst SE error {x.worst_se_error:.0e}, {duration(x.seconds)} a 90-user network"
        say(x.backend, f"{x.dtype} {'ok' if x.agrees else 'WRONG'}: {figures}")
    if not all_agree:
        raise Exit(1)
