"""`make count-cuda`: warp instructions of float32 solves, run from their machine code.

Prints `L K instructions registers`, and the problem's name unless it is the default one. For a
cell-free network, L counts the APs. Instructions are for a network and iteration: what the whole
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
from cell_free_model import BOOK, book, on_link

SHAPES = ["4,5", "4,10", "9,10", "16,10", "4,10,max_min", "100,40,uplink", "100,40,downlink"]
LINKS = ("uplink", "downlink")


class Count(NamedTuple):
    an_iteration: float
    registers: int
    a_solve: float
    shared_bytes: int


def posed(cells, users, networks, problem):
    """The arguments and keywords of `solve`. `problem` is an objective or a cell-free link."""
    if problem not in LINKS:
        return [pn.Scenario(cells, users).sample(networks)], {"objective": problem}
    return [book(networks, cells, users, max(users // 4, 2)), on_link(BOOK, problem)], {}


def count(emulator, cells, users, networks, problem="sum"):
    """`networks` must fill whole warps."""
    record = machine_code.install(emulator)
    arguments, keywords = posed(cells, users, networks, problem)
    pn.solve(*arguments, device="cuda", max_iter=1, **keywords)
    at_first = len(record.executed)
    solution = pn.solve(*arguments, device="cuda", **keywords)
    on_cpu = pn.solve(*arguments, **keywords)
    proven_nats = 1e-3 if problem == "max_min" else 0
    np.testing.assert_allclose(solution.objective, on_cpu.objective, 1e-3, proven_nats)
    together = networks // emulator.last_blocks if "by_pilot" in record.kernel.name else 1
    further = (solution.iterations.reshape(-1, together).max(1) - 1).sum() * together
    executed = len(record.executed) - at_first
    registers = record.kernel.registers
    return Count(
        (executed - at_first) / further, registers, executed / networks, record.shared_bytes
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shapes", nargs="*", default=SHAPES, metavar="L,K[,problem]")
    parser.add_argument("--whole", action="store_true")
    parser.add_argument("--warps", type=int, default=20, help="a cell-free count has one network")
    arguments = parser.parse_args()
    for shape in arguments.shapes:
        cells, users, *problem = shape.split(",")
        cells, users = int(cells), int(users)
        together = max(32 // users, 1) if cells in (4, 9) and not problem else 1
        networks = 1 if set(problem) & set(LINKS) else arguments.warps * together
        with pytest.MonkeyPatch.context() as patch:
            row = count(emulated.install(patch), cells, users, networks, *problem)
        print(cells, users, *map(round, row if arguments.whole else row[:2]), *problem, flush=True)
