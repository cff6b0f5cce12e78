"""Prints each benchmark's time a network, and its ratio to the first one of its group."""

import pytest
from threadpoolctl import threadpool_limits

ROWS = []


@pytest.fixture
def measure(benchmark):
    def run(group, name, networks, call, rounds=7):
        benchmark.group = group
        with threadpool_limits(1):
            result = benchmark.pedantic(call, rounds=rounds, warmup_rounds=1)
        ROWS.append((group, name, benchmark.stats["min"] / networks * 1e6))
        return result

    return run


def pytest_terminal_summary(terminalreporter):
    first_us = {}
    for group, name, time_us in ROWS:
        ratio = first_us.setdefault(group, time_us) / time_us
        terminalreporter.write_line(f"{group:12} {name:28} {time_us:10.2f} us {ratio:9.2f}x")
