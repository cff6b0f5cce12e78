"""Runs the shipped sm_80 machine code of the float32 kernels, in place of the emulator's fibers.

NVIDIA lists the instructions but does not define them, so their meaning here is inferred. The
evidence for it is that the results match the CPU's.
"""

import ctypes
import subprocess
import traceback
from dataclasses import dataclass, field
from functools import cache

from .listing import shipped_kernels
from .warp import run_block

RUN_INSTEAD = ctypes.CFUNCTYPE(
    ctypes.c_bool,
    *(ctypes.c_void_p, ctypes.c_uint, ctypes.c_uint),
    *(ctypes.c_size_t, ctypes.c_void_p, ctypes.c_size_t),
)


@dataclass
class Record:
    """The lists are of all launches, and the rest of the last."""

    kernel: object = None
    threads: int = 0
    shared_bytes: int = 0
    executed: list = field(default_factory=list)  # the instruction at each step of each warp
    loads: list = field(default_factory=list)  # the addresses of each load from global memory
    parameters: bytes = b""
    hook: object = None  # which must live as long as it is used


@cache
def _names_by_offset(library):
    symbols = subprocess.run(["nm", library], capture_output=True, text=True, check=True).stdout
    rows = [line.split() for line in symbols.splitlines()]
    origin = next(int(row[0], 16) for row in rows if row[-1] == "emulator_controls")
    return {int(row[0], 16) - origin: row[2] for row in rows if len(row) == 3}


def install(emulator):
    """A kernel has the same name in the emulator's library as in the machine code."""
    record, kernels = Record(), shipped_kernels()
    names = _names_by_offset(emulator.library._name)
    origin = ctypes.cast(emulator.library.emulator_controls, ctypes.c_void_p).value

    def run(address, blocks, threads, shared_bytes, parameters, size):
        try:
            record.kernel = kernels[names[address - origin]]
            record.threads, record.shared_bytes = threads, shared_bytes
            record.parameters = ctypes.string_at(parameters, size)
            for block in range(blocks):
                run_block(record, block, blocks)
        except Exception:  # ctypes would print it too, but then return anything
            traceback.print_exc()
            return False
        return True

    record.hook = RUN_INSTEAD(run)
    emulator.run_instead = ctypes.cast(record.hook, ctypes.c_void_p).value
    return record
