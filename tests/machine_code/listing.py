"""The kernels in the installed package, by cuobjdump."""

import os
import re
import subprocess
import sysconfig
from functools import cache
from pathlib import Path
from typing import NamedTuple

from powernet_ext import _native

LINE = re.compile(r"/\*([0-9a-f]{4,})\*/\s+(?:@(!?U?P\w)\s+)?([^\s;]+)\s*([^;]*?)\s*;")
USAGE = re.compile(r"Function (\w+):\s+REG:(\d+) STACK:(\d+)")
BANK = re.compile(r"^\.nv\.constant2\.(\w+)\s+((?:0x\w+\s+)+)", re.MULTILINE)
INSTRUCTION_BYTES = 16
NATIVE = _native.__file__


class Instruction(NamedTuple):
    address: int
    guard: str
    name: str
    flags: list
    operands: list


class Kernel(NamedTuple):
    name: str
    registers: int
    stack_bytes: int  # for spills
    constants: bytes  # the compiler's, in bank 2
    code: list


def cuobjdump(*arguments):
    tools = sorted(Path(sysconfig.get_path("purelib"), "nvidia").glob("*/bin"))
    path = os.pathsep.join([*map(str, tools), os.environ["PATH"]])
    command = ["cuobjdump", *arguments, NATIVE]
    done = subprocess.run(command, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@cache
def shipped_kernels():
    """By their mangled names."""
    usage = USAGE.findall(cuobjdump("-arch", "sm_80", "-res-usage"))
    assert usage, "the package was built without code for sm_80"
    single = ",".join(name for name, *_ in usage if re.search("solve_[a-z_]+If", name))
    banks = {
        name: b"".join(int(word, 16).to_bytes(4, "little") for word in words.split())
        for name, words in BANK.findall(cuobjdump("-arch", "sm_80", "-elf"))
    }
    kernels = {
        name: Kernel(name, int(used), int(stack), banks.get(name, b""), [])
        for name, used, stack in usage
    }
    for text in cuobjdump("-arch", "sm_80", "-sass", "-fun", single).split("Function : ")[1:]:
        for address, guard, opcode, operands in LINE.findall(text):
            name, *flags = opcode.split(".")
            operands = re.split(r",\s*|\s+(?=-?0x)", operands.replace(".reuse", ""))
            instruction = Instruction(int(address, 16), guard or "PT", name, flags, operands)
            kernels[text[: text.index("\n")]].code.append(instruction)
    return kernels
