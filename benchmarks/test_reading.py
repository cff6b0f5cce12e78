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
CALLS = {
    "pandas.read_csv": "pandas.read_csv(sys.argv[1])",
    "load_gains": f"pn.load_gains(sys.argv[1], **{KEYWORDS})",
}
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


@pytest.mark.parametrize("reader", CALLS)
@pytest.mark.parametrize(
    ("links", "form"),
    [
        *((n, "names") for n in (250_000, 10**6, 4 * 10**6)),
        (10**6, "numbers"),
        (10**6, "names and 17 digits"),
    ],
)
def test_a_table_of_links(measure, tmp_path, links, form, reader):
    drop, user, station = np.indices((links // USERS // STATIONS, USERS, STATIONS)).reshape(3, -1)
    if form != "numbers":
        user, station = np.char.add("ue", user.astype(str)), np.char.add("bs", station.astype(str))
    gain_db = (
        np.random.default_rng(0).uniform(-150, -80, links).round(14 if "digits" in form else 3)
    )
    path = tmp_path / "links.csv"
    table = {"time": drop / 50, "ue": user, "cell": station, "gain_db": gain_db}
    pd.DataFrame(table).to_csv(path, index=False)

    read = partial(pn.load_gains, **KEYWORDS) if reader == "load_gains" else pd.read_csv
    note = f"{peak_mib(CALLS[reader], path):.0f} MiB at the peak"
    group = f"{links:,} links, with {form}"
    result = measure(group, reader, links, partial(read, path), note=lambda _: note, rounds=5)
    if reader == "load_gains":
        np.testing.assert_allclose(result.gains.ravel(), 10 ** (gain_db / 10))
