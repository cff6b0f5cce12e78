"""The manual's recipes give the clean result. Those in MATLAB's language are run in Octave."""

import csv

import numpy as np

import powernet_ext as pn
import recipes
from sheets import GAINS, GAINS_DB, LAT, STATIONS, USERS, links, twice, wide, write


def written_se():
    with open("powers.csv", newline="") as file:
        return [float(row["se"]) for row in csv.DictReader(file)]


def test_in_python():
    names, expected = dict(recipes.STAND_INS), pn.solve(pn.FlatGains(GAINS)).se
    *sources, labelled = recipes.blocks("python")
    assert len(sources) == 3
    for code in sources:
        exec(code, names)
        np.testing.assert_allclose(names.pop("solution").se.ravel(), expected, 1e-6)
    exec(labelled, names)
    assert names["solution"].data_mw[1] <= 10 < names["solution"].data_mw[0]


def test_the_ns3_log(powernet):
    log = twice(links(range(1, 10), [1, 2, 3], ("IMSI", "CellId", "pathLoss(dB)")))
    columns = {"Time(sec)": np.repeat([0.02, 0.04], 27), "BwpId": [0] * 54, "txStreamId ": [0] * 54}
    write("DlPathlossTrace.txt", columns | log, delimiter="\t")
    assert "warning" not in powernet(*recipes.command("solve Dl"))
    np.testing.assert_allclose(written_se(), np.tile(pn.solve(pn.FlatGains(GAINS)).se, 2), 1e-6)


def test_the_rsrp_table(powernet):
    heard = GAINS_DB > -140
    rsrp = wide(np.where(heard, GAINS_DB + 18, -156), [f"rsrp_{name}" for name in STATIONS])
    write("rsrp.csv", {"ue": USERS, "lat": LAT, **rsrp})
    assert "--reference-dbm" in powernet(*recipes.command("inspect"))
    assert "warning" not in powernet(*recipes.command("solve rsrp"))
    np.testing.assert_allclose(written_se(), pn.solve(pn.FlatGains(GAINS * heard)).se, 1e-6)
