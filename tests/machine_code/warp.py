"""Warps: their registers and memory, and the order in which divergent threads run."""

import ctypes
import re
import struct
from contextlib import suppress
from functools import cache

import numpy as np

from .instructions import EFFECTS, as_bits
from .listing import INSTRUCTION_BYTES

LANES = np.arange(32)
EXITED = 1 << 30
PAGE = 4096
PARAMETERS_BEGIN = 0x160
# Where the constants hold the generic addresses of shared memory, and of themselves.
SHARED_WINDOW, CONSTANT_WINDOW = 0x18, 0x40
# Device addresses are this process's. The array is never touched as a whole.
PROCESS = np.ctypeslib.as_array((ctypes.c_uint8 * 2**47).from_address(PAGE))
OPERAND = re.compile(r"([-~!]?)(\|?)([^|]+)\|?")
CONSTANT = re.compile(r"c\[0x(\d)\]\[(?:(U?R\w+)\+?)?(\w*)\]")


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
            offsets = np.where(self.active, self.whole(place[2] or "RZ"), 0)
            offsets = offsets[:, None] + int(place[3] or "0", 16) + np.arange(4)
            return self.constants[place[1]][offsets].view(np.uint32)[:, 0]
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
        if place:
            high = f"c[0x{place[1]}][{place[2] or 'RZ'}+{int(place[3] or '0', 16) + 4:#x}]"
        else:
            high = following(operand)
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
        if space != "S":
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
            if name in ("BRA", "BRX", "BRXU", "CALL", "RET", "EXIT"):
                self.jump(name, flags, operands, converged=(here == alive).all())
            elif name == "BSSY":
                self.groups[operands[0]] = self.active
            elif name == "BMOV":
                self.move_group(*operands)
            elif name == "BREAK":
                leaves = self.active & (self.truth(operands[0]) if operands[1:] else True)
                self.groups[operands[-1]] = self.groups[operands[-1]] & ~leaves
            elif name == "BAR":
                vote = "RED" in flags and self.truth(operands[-1]).any()
                self.values["vote"] = np.full(32, (yield vote))
            elif name not in ("BSYNC", "WARPSYNC", "NOP", "YIELD") and self.active.any():
                EFFECTS[name if name in EFFECTS else name.removeprefix("U")](self, flags, *operands)
        assert not waiting.any(), "threads wait for each other"

    def move_group(self, target, source):
        """Functions save their callers' convergence barriers in registers."""
        if target[0] == "B":
            self.groups[target] = self.whole(source)[self.active.argmax()] >> LANES & 1 == 1
        else:
            self.put(target, as_bits(self.groups.pop(source, LANES < 0)))

    def jump(self, name, flags, operands, converged):
        taken, is_indirect = self.active, name in ("RET", "BRX", "BRXU")
        if {"DIV", "CONV"} & set(flags):
            taken = taken & (converged == ("CONV" in flags))
        elif not is_indirect and operands[1:]:
            taken = taken & self.truth(operands[0])
        if name == "EXIT":
            target = EXITED
        else:
            target = self.whole(operands[0]) if is_indirect else int(operands[-1], 16)
        self.at = np.where(taken, target, self.at)


def run_block(record, block, blocks):
    sizes = struct.pack("6I", record.threads, 1, 1, blocks, 1, 1)
    launch = bytearray(sizes.ljust(PARAMETERS_BEGIN, b"\0") + record.parameters + bytes(8))
    constants = {"0": launch, "2": record.kernel.constants}
    constants = {bank: np.frombuffer(values, np.uint8) for bank, values in constants.items()}
    shared = np.full(record.shared_bytes, 0xFF, np.uint8)
    struct.pack_into("Q", launch, SHARED_WINDOW, shared.ctypes.data)
    struct.pack_into("Q", launch, CONSTANT_WINDOW, constants["0"].ctypes.data)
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
