from dataclasses import replace
from pathlib import Path

import pytest

import powernet_ext as pn
from powernet_ext import _native
from powernet_ext._output.progress import reporting


def test_demo(powernet):
    printed = powernet("demo", "--networks", 50)
    gains = pn.Scenario(9, 10).sample(50)
    for pilots in (None, pn.assign_pilots(gains, 10)):
        assert f"{pn.solve(gains, pilots=pilots).sum_se.mean():.2f} b/s/Hz" in printed
    assert Path("powernet-demo.png").read_bytes().startswith(b"\x89PNG")


def test_info_shows_the_kernels_in_use(powernet, monkeypatch):
    monkeypatch.setenv("POWERNET_ISA", "baseline")
    assert "kernels    baseline" in powernet("info")


@pytest.mark.parametrize("fault", ["a wrong SE", "no step"])
def test_the_check_finds_a_fault_that_every_kernel_shares(powernet, monkeypatch, fault):
    monkeypatch.setattr(_native, "cuda_devices", list)
    assert "baseline   float64 ok" in powernet("info", "--check", "--networks", 1)

    def broken(gains, system=None, **keywords):
        if fault == "no step":
            return pn.solve(gains, system, **keywords | {"init": "full", "max_iter": 0})
        solution = pn.solve(gains, system, **keywords)
        return replace(solution, se=solution.se * 1.0001)

    monkeypatch.setattr("powernet_ext._reports.backends.solve", broken)
    failed = powernet("info", "--check", "--networks", 1, status=1)
    assert "baseline   float64 WRONG" in failed and failed.count("WRONG") == 1


def test_a_terminal_gets_a_bar_only_for_long_work(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with reporting(True, "quick", 4):
        pass
    with reporting(True, "slow", 4) as update:
        update(3)
    printed = capsys.readouterr().err
    assert "quick" not in printed and "slow" in printed and "75%" in printed
