"""Warps: their registers and memory, and the order in which divergent threads run."""

import ctypes
import re
import struct
from contextlib import suppress
from functools import cache

import numpy as np

from .instructions import EFFECTS
from .listing import INSTRUCTION_BYTES

LANES = np.arange(32)
EXITED = 1 << 30
PAGE = 4096
PARAMETERS_BEGIN = 0x160
# Device addresses are this process's. The array is never touched as a whole.
PROCESS = np.ctypeslib.as_array((ctypes.c_uint8 * 2**47).from_address(PAGE))
OPERAND = re.compile(r"([-~!]?)(\|?)([^|]+)\|?")
CONSTANT = re.compile(r"c\[0x(\d)\]\[(\w+)\]")


@cache
def parsed(operand):
    sign, bars, body = OPERAND.fullmatch(operand).groups()
    return sign, bool(bars), body


def following(register):
    return (
        register if register[-1] == "Z" else re.sub(r"\d+", lambda n: str(int(n[0]) + 1), register)
    )


class Warp:
    def __init__(self, record, constants, shared, block, first_thread):
        self.record, self.constants, self.shared = record, constants, shared
        self.values = {name: np.zeros(32, np.uint32) for name in ("RZ", "URZ", "SRZ")}
        self.values |= {"PT": LANES >= 0, "UPT": LANES >= 0, "SR_CTAID.X": np.full(32, block)}
        self.values |= {"SR_TID.X": LANES + first_thread, "SR_LANEID": LANES}
        self.at = np.zeros(32, int)
        self.groups = {}  # the lanes that meet at each convergence barrier
        self.active = LANES >= 0

    def bits(self, operand, floating=False):
        """As uint32, without the operand's sign."""
        body = parsed(operand)[2]
        if body in self.values:
            return self.values[body].astype(np.uint32, copy=False)
        if place := CONSTANT.fullmatch(body):
            value = struct.unpack_from("I", self.constants[place[1]], int(place[2], 16))[0]
        elif re.fullmatch(r"U?R\d+", body):
            value = 0xFFFFFFFF  # never written, so NaN
        elif floating:
            value = np.float32(body.replace("QNAN", "NAN")).view(np.uint32)
        else:
            value = int(body, 16)
        return np.full(32, value, np.uint32)

    def whole(self, operand, signed=False):
        """As int64. As in the adder, -x is ~x + 1, which may carry."""
        sign, bits = parsed(operand)[0], self.bits(operand)
        value = (~bits if sign else bits).astype(np.int64) + (sign == "-")
        return value.astype(np.int32).astype(np.int64) if signed else value

    def wide(self, operand):
        place = CONSTANT.fullmatch(operand)
        high = f"c[0x{place[1]}][{int(place[2], 16) + 4:#x}]" if place else following(operand)
        return self.whole(operand) | self.whole(high) << 32

    def real(self, operand):
        sign, bars, _ = parsed(operand)
        value = self.bits(operand, floating=True).view(np.float32)
        value = np.abs(value) if bars else value
        return -value if sign else value

    def truth(self, operand):
        sign, _, body = parsed(operand)
        return self.values.get(body, LANES < 0) ^ bool(sign)

    def put(self, target, value):
        if target[-1] in "ZT":
            return
        value = np.broadcast_to(value, 32)
        if "P" not in target:
            value = value.view(np.uint32) if value.dtype == np.float32 else value.astype(np.uint32)
        if target[0] == "U":  # one for the whole warp
            self.values[target] = np.full(32, value[self.active.argmax()])
        else:
            before = self.truth(target) if "P" in target else self.bits(target)
            self.values[target] = np.where(self.active, value, before)

    def put_wide(self, target, value):
        self.put(target, value)
        self.put(following(target), value >> 32)

    def memory(self, space, operand, size):
        """The bytes of a space, and the places of the active lanes' `size` bytes in them."""
        address = 0
        for term in operand[operand.index("[") + 1 : -1].split("+"):
            base, _, form = term.partition(".")
            if form == "64":
                address = address + self.wide(base)
            else:
                address = address + self.whole(base, signed=True) * int(form[1:] or 1)
        places = address[self.active, None] + np.arange(size)
        if space == "G":
            return PROCESS, places - PAGE
        assert places.min(initial=0) >= 0
        return self.shared, places

    def run(self):
        """Yields its vote at each barrier of the block, and is sent the block's."""
        code, waiting = self.record.kernel.code, LANES < 0
        while (address := np.where(waiting, EXITED, self.at).min()) < EXITED:
            instruction = code[address // INSTRUCTION_BYTES]
            _, guard, name, flags, operands = instruction
            here, alive = self.at == address, self.at < EXITED
            if name in ("BSYNC", "WARPSYNC", "BAR"):
                expected = self.groups[operands[0]] if name == "BSYNC" else alive
                if (expected & alive & ~here).any():
                    waiting = waiting | here
                    continue
            waiting = LANES < 0
            self.record.executed.append(instruction)
            self.active = here & self.truth(guard)
            self.at[here] += INSTRUCTION_BYTES
            if name in ("BRA", "CALL", "RET", "EXIT"):
                self.jump(name, flags, operands, converged=(here == alive).all())
            elif name == "BSSY":
                self.groups[operands[0]] = self.active
            elif name == "BREAK":
                leaves = self.active & (self.truth(operands[0]) if operands[1:] else True)
                self.groups[operands[-1]] = self.groups[operands[-1]] & ~leaves
            elif name == "BAR":
                vote = "RED" in flags and self.truth(operands[-1]).any()
                self.values["vote"] = np.full(32, (yield vote))
            elif name not in ("BSYNC", "WARPSYNC", "NOP", "YIELD") and self.active.any():
                EFFECTS[name if name in EFFECTS else name.removeprefix("U")](self, flags, *operands)
        assert not waiting.any(), "threads wait for each other"

    def jump(self, name, flags, operands, converged):
        taken = self.active
        if {"DIV", "CONV"} & set(flags):
            taken = taken & (converged == ("CONV" in flags))
        elif name != "RET" and operands[1:]:
            taken = taken & self.truth(operands[0])
        if name == "EXIT":
            target = EXITED
        else:
            target = self.whole(operands[0]) if name == "RET" else int(operands[-1], 16)
        self.at = np.where(taken, target, self.at)


def run_block(record, block, blocks):
    sizes = struct.pack("6I", record.threads, 1, 1, blocks, 1, 1)
    launch = sizes.ljust(PARAMETERS_BEGIN, b"\0") + record.parameters + bytes(8)
    constants = {"0": launch, "2": record.kernel.constants}
    shared = np.full(record.shared_bytes, 0xFF, np.uint8)
    warps = [Warp(record, constants, shared, block, x).run() for x in range(0, record.threads, 32)]
    vote = None
    with np.errstate(all="ignore"):
        while warps:
            votes = {}
            for warp in warps:
                with suppress(StopIteration):
                    votes[warp] = warp.send(vote)
            assert len(votes) in (0, len(warps)), "a warp left before a barrier"
            warps, vote = list(votes), any(votes.values())
