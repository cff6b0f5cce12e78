"""`make count-cuda`: warp instructions of the default float32 solve, run from its machine code.

Prints `L K instructions registers`. Instructions are for a network and iteration: what the whole
solve executes beyond a solve of one iteration, over the further iterations that its warps make and
the networks in a warp. With --whole, two more columns give all instructions a network, with its
load, start, store and wait for the slowest in its warp, and the shared bytes a block.
"""

import argparse
from typing import NamedTuple

import numpy as np
import pytest

import emulated
import machine_code
import powernet_ext as pn

SHAPES = ["4,5", "4,10", "9,10"]


class Count(NamedTuple):
    an_iteration: float
    registers: int
    a_solve: float
    shared_bytes: int


def count(emulator, cells, users, networks):
    """`networks` must fill whole warps."""
    record = machine_code.install(emulator)
    gains = pn.Scenario(cells, users).sample(networks).astype(np.float32)
    pn.solve(gains, device="cuda", max_iter=1)
    at_first = len(record.executed)
    solution = pn.solve(gains, device="cuda")
    np.testing.assert_allclose(solution.sum_se, pn.solve(gains).sum_se, rtol=1e-3)
    in_warps = solution.iterations.reshape(emulator.last_blocks, -1)
    further = (in_warps.max(1) - 1).sum() * in_warps.shape[1]
    executed = len(record.executed)
    registers = record.kernel.registers
    return Count(
        (executed - at_first) / further, registers, executed / networks, record.shared_bytes
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shapes", nargs="*", default=SHAPES, metavar="L,K")
    parser.add_argument("--whole", action="store_true")
    parser.add_argument("--warps", type=int, default=20)
    arguments = parser.parse_args()
    for shape in arguments.shapes:
        cells, users = map(int, shape.split(","))
        with pytest.MonkeyPatch.context() as patch:
            networks = arguments.warps * max(32 // users, 1)
            row = count(emulated.install(patch), cells, users, networks)
        print(cells, users, *map(round, row if arguments.whole else row[:2]))
