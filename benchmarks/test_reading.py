"""Tables of links against pandas.read_csv, which only parses them."""

import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest

import powernet_ext as pn

KEYWORDS = {"unit": "db", "link_columns": "user=ue,bs=cell,gain=gain_db,drop=time"}
USERS, STATIONS = 100, 25
PEAK = """
import sys, pandas, powernet_ext as pn
def kib(field): return int(open("/proc/self/status").read().split(field + ":")[1].split()[0])
open("/proc/self/clear_refs", "w").write("5")
before = kib("VmRSS")
{call}
print(kib("VmHWM") - before)
"""


def peak_mib(call, path):
    command = [sys.executable, "-c", PEAK.format(call=call), path]
    return int(subprocess.run(command, capture_output=True, check=True).stdout) / 1024


@pytest.mark.parametrize(
    ("links", "labels"),
    [(250_000, "text"), (10**6, "text"), (4 * 10**6, "text"), (10**6, "numbers")],
)
def test_a_table_of_links(measure, tmp_path, links, labels):
    drop, user, station = np.indices((links // USERS // STATIONS, USERS, STATIONS)).reshape(3, -1)
    if labels == "text":
        user, station = np.char.add("ue", user.astype(str)), np.char.add("bs", station.astype(str))
    gain_db = np.random.default_rng(0).uniform(-150, -80, links).round(3)
    path = tmp_path / "links.csv"
    table = {"time": drop / 50, "ue": user, "cell": station, "gain_db": gain_db}
    pd.DataFrame(table).to_csv(path, index=False)

    def run(name, call, code):
        note = f"{peak_mib(code, path):.0f} MiB at the peak"
        return measure(
            f"{links:,} links, labelled by {labels}",
            name,
            links,
            call,
            note=lambda _: note,
            rounds=5,
        )

    run("pandas.read_csv", partial(pd.read_csv, path), "pandas.read_csv(sys.argv[1])")
    flat = run(
        "load_gains",
        partial(pn.load_gains, path, **KEYWORDS),
        f"pn.load_gains(sys.argv[1], **{KEYWORDS})",
    )
    np.testing.assert_allclose(flat.gains.ravel(), 10 ** (gain_db / 10))
