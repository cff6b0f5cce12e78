"""What nvcc made of the kernels in the installed package, run in an interpreter."""

import re
import struct

import numpy as np
import pytest

import count_cuda
import machine_code
import powernet_ext as pn
from machine_code.listing import shipped_kernels
from networks import random_gains
from powernet_ext import _native

pytestmark = [
    pytest.mark.cuda,
    pytest.mark.skipif(
        not re.search(r"sm_80|\b80(?!-v)", _native.cuda_build()), reason="needs a build for sm_80"
    ),
]


def test_no_kernel_spills():
    # With POWERNET_WERROR, as in CI, the build refuses spills on all its targets.
    assert [kernel.stack_bytes for kernel in shipped_kernels().values()] == [0] * 12


def test_no_kernel_of_the_papers_problem_divides_integers():
    # A division begins by rounding the divisor up to a float.
    code = [x for name, kernel in shipped_kernels().items() if "_by_" in name for x in kernel.code]
    assert code and not any(x.name == "I2F" and "RP" in x.flags for x in code)


@pytest.mark.parametrize(("cells", "users", "most"), [(4, 5, 110), (4, 10, 220), (9, 10, 600)])
def test_the_count_of_instructions(emulator, cells, users, most):
    count = count_cuda.count(emulator, cells, users, networks=3 * (32 // users))
    assert 12 * cells**2 / (32 // users) / 2 < count.an_iteration <= most


@pytest.mark.parametrize("shape", [(7, 4, 5), (33, 4, 1), (4, 9, 10), (1, 5, 7)], ids=str)
@pytest.mark.parametrize("keywords", [{}, {"method": "wmmse"}, {"weights": 2.0}], ids=str)
def test_the_machine_code_matches_the_cpu(emulator, shape, keywords):
    gains, record = random_gains(*shape, dtype=np.float32), machine_code.install(emulator)
    ours = pn.solve(gains, device="cuda", tol=0, max_iter=2, **keywords)
    np.testing.assert_allclose(
        ours.se, pn.solve(gains, tol=0, max_iter=2, **keywords).se, atol=2e-5
    )
    # Loads are coalesced: those that are first to a 32-byte sector use nearly all that they touch.
    begin, seen, used, touched = struct.unpack_from("Q", record.parameters, 16)[0], set(), 0, 0
    for addresses in record.loads:
        sectors = set(addresses[(addresses >= begin) & (addresses < begin + gains.nbytes)] // 32)
        if sectors - seen:
            used, touched = used + 4 * len(set(addresses)), touched + 32 * len(sectors)
            seen |= sectors
    assert used / touched > (0.75 if shape[1] in (4, 9) else 0.55)


@pytest.mark.parametrize(("cells", "problem", "most"), [(16, "sum", 4300), (4, "max_min", 3000)])
def test_the_count_by_user(emulator, cells, problem, most):
    count = count_cuda.count(emulator, cells, 10, 1, problem)
    assert 12 * cells**2 * 10 / 32 < count.an_iteration <= most


@pytest.mark.parametrize(
    ("cells", "users", "problem", "iterations"),
    [(4, 3, "max_min", 7), (6, 3, "uplink", 1), (6, 3, "downlink", 1)],
)
def test_the_general_machine_code_matches_the_cpu(emulator, cells, users, problem, iterations):
    arguments, keywords = count_cuda.posed(cells, users, 1, problem)
    keywords |= {"tol": 0, "max_iter": iterations}
    record = machine_code.install(emulator)
    ours = pn.solve(*arguments, device="cuda", **keywords)
    assert "general" in record.kernel.name
    np.testing.assert_allclose(ours.se, pn.solve(*arguments, **keywords).se, atol=1e-3)


def test_neighbours_change_no_bit_of_the_machine_codes_results(emulator):
    gains = random_gains(6, 4, 5, seed=3, dtype=np.float32)
    machine_code.install(emulator)
    together = pn.solve(gains, device="cuda")
    assert len(set(together.iterations)) > 2
    for index in (together.iterations.argmin(), together.iterations.argmax()):
        alone = pn.solve(gains[index], device="cuda", trace=True)  # which takes the other kernel
        np.testing.assert_array_equal(alone.data_mw, together.data_mw[index])
