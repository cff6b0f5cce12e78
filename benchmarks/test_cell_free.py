"""Cell-free networks against a batched NumPy prototype and CVXPY, and how they scale."""

import runpy
import subprocess
import sys
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest

import powernet_ext as pn
from cell_free_model import BOOK, ConeProgramme, Network, book, on_link, part

PROTOTYPE = Path(__file__).resolve().parents[2] / "shared" / "prototypes" / "cell_free.py"
NETWORKS, DOWN = book(48), on_link(BOOK, "downlink")
PRELOG = 0.95
# The system, the objective, and the prototype's call, with the iterations that it needs.
CASES = {
    "uplink sum": (BOOK, "sum", lambda link: link.solve("sum", 10, 0.5)[0][-1] * PRELOG),
    "downlink sum": (DOWN, "sum", lambda link: link.solve("sum", 20, 0.6)[0][-1] * PRELOG),
    "downlink max-min": (
        DOWN,
        "max_min",
        lambda link: PRELOG * np.log2(1 + link.max_min(116)[0][-1]),
    ),
}
# Pages that the solve touches. The peak of resident memory is too coarse for a small network.
TOUCHED_KIB = """
import ctypes, resource, sys, numpy as np, powernet_ext as pn
def pages(): return resource.getrusage(resource.RUSAGE_SELF).ru_minflt
ctypes.CDLL(None).prctl(41, 1, 0, 0, 0)  # PR_SET_THP_DISABLE: no huge pages
data, link = dict(np.load(sys.argv[1])), sys.argv[2]
system = pn.System(antennas=4, link=link, bs_power_mw=200 if link == "downlink" else None)
networks = pn.CellFree(**data)
pn.solve(networks, system, max_iter=3)
ctypes.CDLL(None).malloc_trim(0)  # or freed memory would hide it
before = pages()
pn.solve(networks, system, max_iter=3)
print((pages() - before) * resource.getpagesize() // 1024)
"""


def prototypes(name, batch):
    if not PROTOTYPE.exists():
        pytest.skip("the prototype (../shared/prototypes) is absent")
    system, _, solve = CASES[name]
    classes = runpy.run_path(str(PROTOTYPE))
    gains, serves = (
        NETWORKS.gains.swapaxes(1, 2).astype(float) * 10**9.4,
        NETWORKS.serves.swapaxes(1, 2),
    )
    arrays = [np.ascontiguousarray(x) for x in (gains, NETWORKS.pilots, serves)]
    build, rest = (
        (classes["Uplink"], (4, 10, 100))
        if system is BOOK
        else (classes["Downlink"], (4, 10, 100, 200))
    )
    return lambda: np.concatenate(
        [
            solve(build(*(x[n : n + batch] for x in arrays), *rest))
            for n in range(0, len(gains), batch)
        ]
    )


@cache
def their_mean(name):
    return prototypes(name, 12)().mean()


@pytest.mark.parametrize("batch", [2, 12, 48])
@pytest.mark.parametrize("name", CASES)
def test_the_prototype(measure, name, batch):
    measure(
        f"cell-free {name}", f"NumPy, in batches of {batch}", 48, prototypes(name, batch), rounds=3
    )


@pytest.mark.parametrize("name", CASES)
def test_ours(measure, name):
    system, objective, _ = CASES[name]

    def quality(found):
        return (
            100
            * (found.sum_se if objective == "sum" else found.se.min(-1)).mean()
            / their_mean(name)
        )

    call = partial(pn.solve, NETWORKS, system, objective=objective, threads=1)
    measure(
        f"cell-free {name}",
        "solve",
        48,
        call,
        quality=quality,
        note=lambda x: f"{x.iterations.mean():.0f} iterations",
    )


@pytest.mark.parametrize("solver", ["CVXPY", "solve"])
def test_max_min_against_cvxpy(measure, solver):
    """CVXPY bisects to our 0.001 nats, from within half a nat."""
    group, call = (
        "cell-free max-min, one network",
        partial(pn.solve, part(NETWORKS, 0), DOWN, objective="max_min", threads=1),
    )
    if solver == "solve":
        measure(group, solver, 1, call, note=lambda x: f"{x.objective:.4f} nats")
        return
    programme, near = ConeProgramme(Network(NETWORKS, 0, DOWN)), round(float(call().objective), 1)
    bisect = partial(programme.max_min, near - 0.5, near + 0.5, 1e-3)
    measure(group, solver, 1, bisect, note=lambda nats: f"{nats:.4f} nats", rounds=1)


@pytest.mark.parametrize("link", ["uplink", "downlink"])
@pytest.mark.parametrize(
    "objective", ["proportional_fair", "max_min", "energy_efficiency", "min_power"]
)
def test_the_other_objectives(measure, link, objective):
    min_se = 1.0 if objective == "min_power" else None
    call = partial(
        pn.solve, NETWORKS, on_link(BOOK, link), objective=objective, min_se=min_se, threads=1
    )
    measure(
        "cell-free objectives",
        f"{link} {objective}",
        48,
        call,
        note=lambda x: f"{x.iterations.mean():.0f} iterations",
        rounds=5,
    )


@pytest.mark.skipif(sys.platform != "linux", reason="calls Linux and glibc")
@pytest.mark.parametrize(("aps", "users"), [(100, 40), (316, 126), (1000, 400)])
@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_scaling(measure, tmp_path, link, aps, users):
    """At the same density of APs, with ten pilots."""
    networks, iterations = book(1, aps, users), 200
    np.savez(
        tmp_path / "network.npz",
        gains=networks.gains,
        pilots=networks.pilots,
        serves=networks.serves,
    )
    command = [sys.executable, "-c", TOUCHED_KIB, tmp_path / "network.npz", link]
    kib = int(subprocess.check_output(command))
    call = partial(pn.solve, networks, on_link(BOOK, link), tol=0, max_iter=iterations, threads=1)
    measure(
        f"a cell-free {link} iteration",
        f"{aps} APs and {users} users",
        iterations,
        call,
        note=lambda _: f"{kib:,} KiB",
        rounds=5,
    )
