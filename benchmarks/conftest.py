"""Collects every time with its sum SE, prints the ratios, and draws one against the other."""

from pathlib import Path
from typing import NamedTuple

import pytest
import torch
from threadpoolctl import threadpool_limits

import chart

OUTPUT = Path(__file__).resolve().parents[1] / "build" / "bench"


class Row(NamedTuple):
    group: str
    name: str
    time_us: float
    quality: float | None  # sum SE in percent of the group's yardstick
    note: str


ROWS = []


@pytest.fixture
def measure(benchmark):
    """Times `call` on one thread, and keeps its best round, divided by `count`.

    `quality` and `note` are functions of the result.
    """
    torch.set_num_threads(1)

    def run(group, name, count, call, *, quality=None, note=None, rounds=15):
        benchmark.group = group
        with threadpool_limits(1):
            result = benchmark.pedantic(call, rounds=rounds, warmup_rounds=rounds > 1)
        time_us = benchmark.stats["min"] / count * 1e6
        ROWS.append(
            Row(
                group,
                name,
                time_us,
                quality and quality(result),
                note(result) if note else "",
            )
        )
        benchmark.extra_info.update(ROWS[-1]._asdict())
        return result

    return run


def pytest_terminal_summary(terminalreporter):
    lines, groups = [], {}
    for row in ROWS:
        groups.setdefault(row.group, []).append(row)
    for group, rows in groups.items():
        lines.append(f"\n{group}: time each, speed over the first row, sum SE")
        for row in rows:
            quality = "" if row.quality is None else f"{row.quality:.2f}%"
            ratio = rows[0].time_us / row.time_us
            lines.append(
                f"  {row.name:44}{row.time_us:14.3f} us{ratio:10.3f}x {quality:>8}  {row.note}"
            )
    terminalreporter.write_line("\n".join(lines))
    OUTPUT.mkdir(parents=True, exist_ok=True)
    (OUTPUT / "summary.txt").write_text("\n".join(lines))
    methods = {group: rows for group, rows in groups.items() if group.startswith("methods")}
    if methods:
        chart.draw(methods, OUTPUT / "methods.png")
        terminalreporter.write_line(f"\nwrote {OUTPUT / 'methods.png'}")
