"""Tables with more than gains in them, and with other layouts."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import powernet_ext as pn
from sheets import (
    BEST,
    FLAT,
    GAINS,
    GAINS_DB,
    LAT,
    LON,
    STATIONS,
    USERS,
    X,
    Y,
    assert_solved_as,
    links,
    twice,
    wide,
    write,
)

CLEAN = pn.solve(pn.FlatGains(GAINS))
TWO = pn.solve(pn.FlatGains([GAINS, GAINS]))
NUMBERS = np.arange(1, 10)
EXTRAS = [
    {"x": X, "y": Y},
    {"Pos X [m]": X, "Pos Y [m]": Y, "UE height": [1.5] * 9},
    {"lat": LAT, "lon": LON},
    {"Latitude": LAT, "Longitude": LON - 60},  # the latter is in the range of gains
    {"ue_id": NUMBERS},
    {"serving_cell": BEST + 1},
    {"time_s": NUMBERS / 2 - 0.25},
    {"timestamp": NUMBERS + 1_700_000_000},
    {"rsrq_bs1_db": -NUMBERS / 2 - 9, "distanceToBS1": X + 60},
    {"Remarks": ["", "moved, twice", "12", "", "ok", "ok", "", "", "-120"]},
    {"Wetter": ["Sonne", "Regen", "Sonne"] + ["Nebel"] * 6},
]


@pytest.mark.parametrize("unit", ["db", "loss-db", "linear"])
@pytest.mark.parametrize("extra", EXTRAS, ids=lambda extra: next(iter(extra)))
def test_columns_that_are_no_gains_are_left_out_by_name(solved, extra, unit):
    values = {"db": GAINS_DB, "loss-db": -GAINS_DB, "linear": GAINS}[unit]
    write("g.csv", {"name": USERS, **extra, **wide(values)})
    solved(f"g.csv --axes user,bs --unit {unit}", *map(repr, extra))
    assert_solved_as(CLEAN)
    for flag in (
        f"--ignore-columns '{','.join(extra)}'",
        "--columns 'bs*'",
        "--columns BS3,bs1,bs2",
    ):
        solved(f"g.csv --axes user,bs --unit {unit} {flag}")
        assert_solved_as(CLEAN)
        assert np.load("out.npz")["label"].tolist() == USERS


def test_a_time_in_place_of_labels(solved):
    solved(f"{write('g.csv', {'time_s': NUMBERS / 4, **wide()})} {FLAT}", "'time_s'")
    assert_solved_as(CLEAN)


@pytest.mark.parametrize(
    ("extra", "unit"),
    [
        ({"Breite": LAT, "Länge": LON}, "db"),
        ({"经度": LON - 45}, "db"),
        ({"Ost": X, "Nord": Y}, "db"),
        ({"Ost": X + 60, "Nord": Y + 60}, "loss-db"),
        ({"Ost": X, "Nord": Y}, "linear"),
        ({"Zelle": BEST}, "db"),
        ({"Zelle": BEST + 1}, "loss-db"),
        ({"Abstand": X / 3 + 60}, "loss-db"),
        ({"UTM": X + 4e5}, "loss-db"),
        ({"Höhe": [1.5] * 9}, "db"),
        ({"x": -GAINS_DB[::-1, 0]}, "loss-db"),
        ({"best_gain": GAINS_DB.max(1)}, "db"),
        ({"Mean": GAINS_DB.mean(1)}, "db"),
    ],
    ids=str,
)
def test_a_doubtful_column_is_refused(solved, extra, unit):
    values = {"db": GAINS_DB, "loss-db": -GAINS_DB, "linear": GAINS}[unit]
    write("g.csv", {"ue": USERS, **wide(values, ["Dom", "Hafen", "Zoo"]), **extra})
    advice = f"--ignore-columns {','.join(extra)}"
    advice = advice if advice.isascii() else f"--ignore-columns '{','.join(extra)}'"
    solved(f"g.csv --axes user,bs --unit {unit}", *extra, advice=advice)
    assert_solved_as(CLEAN)


@pytest.mark.parametrize("name", ["g.csv", "g.npy"])
def test_positions_without_a_header(solved, name):
    write("g.csv", {"x": X, "y": Y, **wide()}, header=False)
    np.save("g.npy", np.column_stack([X, Y, GAINS_DB]))
    solved(f"{name} {FLAT}", "column 1, column 2", advice="--ignore-columns 1,2")
    assert_solved_as(CLEAN)


def test_two_measures_of_each_station(solved):
    snr = wide(GAINS_DB + 119, ["snr_1", "snr_2", "snr_3"])
    write("g.csv", {**wide(names=["gain_1", "gain_2", "gain_3"]), **snr})
    solved(f"g.csv {FLAT}", advice="--ignore-columns snr_1,snr_2,snr_3")
    assert_solved_as(CLEAN)


@pytest.mark.parametrize(
    "names",
    [
        ["1", "2", "3"],
        ["101", "17", "503"],
        ["North", "East", "W"],
        ["Long Beach", "Times Square", "Crown Heights"],
        ["Latimer Road", "Lon Las", "Range Hill 2"],
        ["Station", "Heights", "Long"],
        ["X", "Y", "Z"],
        ["A", "X", "Y"],
        ["Cell W", "Cell X", "Cell Y"],
        ["X1", "X2", "X3"],
        ["pci_101", "pci_7", "pci_33"],
        ["北", "東", "南"],
    ],
    ids=str,
)
@pytest.mark.parametrize("place", [0, 1, 3])
def test_stations_of_any_name_and_labels_in_any_place(solved, names, place):
    columns = list(wide(names=names).items())
    columns.insert(place, ("user", ["Max", "Long", "NA", "Sum", "7", "Inf", "x", "#1", "Zoë"]))
    solved(f"{write('g.csv', dict(columns))} {FLAT}")
    assert_solved_as(CLEAN)
    assert np.load("out.npz")["label"].tolist() == columns[place][1]


def test_stations_in_rows_with_their_positions_and_the_users(solved):
    rows = np.vstack([GAINS_DB.T, LAT])
    write("g.csv", {"bs": [*STATIONS, "lat"], **wide(rows, USERS), "x": X[:4] + 200})
    solved("g.csv --axes bs,user --unit db --ignore-columns x", advice="--ignore-columns x,lat")
    assert_solved_as(CLEAN)
    solved(f"g.csv {FLAT} --ignore-columns x,lat", "'ue1'", advice="--axes bs,user")


def test_a_row_of_totals(solved):
    write("g.csv", {"ue": [*USERS, "Total"], **wide(np.vstack([GAINS_DB, GAINS_DB.sum(0)]))})
    solved(f"g.csv {FLAT}", advice="--ignore-columns Total")
    assert_solved_as(CLEAN)


@pytest.mark.parametrize(
    ("columns", "header", "advice"),
    [
        (links(NUMBERS, [1, 2, 3]), True, "user=ue,bs=bs,gain=gain_db"),
        (links(), True, "user=ue,bs=bs,gain=gain_db"),
        (links(names=("Gerät", "Mast", "Pegel")), True, "'user=Gerät,bs=Mast,gain=Pegel'"),
        (links(NUMBERS, [7, 2, 3]), False, "user=1,bs=2,gain=3"),
        (
            links(names=("rx", "tx", "value")) | {"distance": np.arange(27) * 9.5},
            True,
            "user=rx,bs=tx,gain=value",
        ),
    ],
)
def test_a_row_for_each_link(solved, columns, header, advice):
    write("g.csv", columns, header)
    solved(f"g.csv {FLAT}", "a row for each link", advice=f"--link-columns {advice}")
    assert_solved_as(CLEAN)


def test_a_simulators_log(solved):
    log = twice(links(NUMBERS, [1, 2, 3], ("IMSI", "cellId", "pathLoss(dB)")))
    write("g.txt", {"% time": np.repeat([0.02, 0.04], 27), "bwp": [0] * 54, **log}, delimiter="\t")
    columns = "user=IMSI,bs=cellId,gain=pathLoss(dB)"
    advice = f"--link-columns '{columns},drop=time'"
    solved(f"g.txt {FLAT}", advice=advice)
    assert_solved_as(TWO)
    solved(f"g.txt --unit db --link-columns '{columns}'", "line 29 repeats", advice=advice)


def test_links_keep_their_order_and_a_missing_one_is_no_path(tmp_path):
    path = tmp_path / "g.csv"
    path.write_text(
        "t,u,b,g\n9,bob,7,-90\n9,ann,3,-91\n2,ann,7,-92\n9,bob,3,\n2,cy,3,-94\n2,cy,7,-95"
    )
    flat = pn.load_gains(
        path, unit="db", link_columns={"user": "u", "bs": "b", "gain": "g", "drop": "t"}
    )
    none = -np.inf
    expected = [[[-90, none], [none, -91], [none, none]], [[none, none], [-92, none], [-95, -94]]]
    np.testing.assert_allclose(flat.gains, 10 ** (np.array(expected) / 10))
    assert flat.labels.tolist() == ["bob", "ann", "cy"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("ue2,bs3,-99", "line 29 repeats the link of line 7: user 'ue2', bs 'bs3'"),
        (",bs3,-99", "line 29, column 1 has no label"),
        ("ue10,BS3,-99", "both 'bs3' and 'BS3'"),
        ("ue10,bs3,weak", "line 29, column 3 is 'weak'"),
    ],
)
def test_a_bad_link(tmp_path, line, message):
    path = write(tmp_path / "g.csv", links())
    path.write_text(path.read_text() + line)
    with pytest.raises(ValueError, match=message):
        pn.load_gains(path, unit="db", link_columns="user=ue,bs=bs,gain=gain_db")


def test_a_drive_test_of_the_serving_cell(powernet):
    times = [f"2024-05-01 10:00:0{n}" for n in range(9)]
    measures = {"RSRP": GAINS_DB.max(1) + 18, "RSRQ": -10 - BEST, "SINR": NUMBERS % 4 + 5}
    write(
        "g.csv", {"Time": times, "Latitude": LAT, "Longitude": LON, "PCI": BEST + 100, **measures}
    )
    printed = powernet("solve", "g.csv", *FLAT.split(), status=2)
    assert all(x in printed for x in ["no matrix of gains", "Latitude", "PCI", *measures])
    flags = "--unit db --reference-dbm 18 --link-columns user=Time,bs=PCI,gain=RSRP"
    assert "one link for each user" in powernet("solve", "g.csv", *flags.split())


def test_lists_of_neighbours(powernet):
    order = np.argsort(-GAINS_DB)
    levels = wide(np.take_along_axis(GAINS_DB, order, 1), ["rsrp", "n1_rsrp", "n2_rsrp"])
    write("g.csv", {"ue": USERS, **wide(order + 100, ["pci", "n1_pci", "n2_pci"]), **levels})
    assert "lists its own stations" in powernet("solve", "g.csv", *FLAT.split(), status=2)


@pytest.mark.parametrize(
    "save",
    [
        lambda: pd.DataFrame(GAINS_DB).to_csv("g.csv"),
        lambda: pd.DataFrame(GAINS_DB).to_csv("g.csv", index=False),
        lambda: pd.DataFrame(GAINS_DB, USERS, [1, 2, 3]).rename_axis("Nutzer").to_csv("g.csv"),
        lambda: pd.DataFrame(GAINS_DB, USERS, STATIONS).rename_axis("Location").to_csv("g.csv"),
        lambda: pd.DataFrame(GAINS_DB, USERS, STATIONS).to_csv("g.csv", sep=" ", index_label=False),
        lambda: np.savetxt("g.csv", GAINS_DB, header="bs1 bs2 bs3"),
        lambda: np.savetxt("g.csv", GAINS_DB, header="two words"),
    ],
    ids=range(7),
)
def test_as_libraries_write_it(solved, save):
    save()
    solved(f"g.csv {FLAT}")
    assert_solved_as(CLEAN)


def test_stacked_drops(solved):
    write("g.csv", twice({"ue": USERS, **wide()}))
    solved(f"g.csv {FLAT}", "line 11 repeats the label 'ue1'", advice="--axes drop,user,bs")
    assert_solved_as(TWO)
    solved(f"g.csv {FLAT}", advice="--ignore-columns ue")
    assert np.load("out.npz")["se"].shape == (18,)
    for labels in ({"ue": USERS}, {}):
        write("g.csv", twice(labels | wide()) | {"run": np.repeat([4, 2], 9)})
        solved(f"g.csv {FLAT}", advice="--drop-column run")
        assert_solved_as(TWO)


@pytest.mark.parametrize("header", [False, True])
def test_blocks_of_drops(solved, header):
    block = Path(write("g.csv", wide(), header)).read_text()
    Path("g.csv").write_text(block + "\n" * (not header) + block)
    solved(f"g.csv {FLAT}", f"line {10 + header}", advice="--axes drop,user,bs")
    assert_solved_as(TWO)


def test_users_come_and_go_between_drops(tmp_path):
    (tmp_path / "g.csv").write_text("slot,ue,a,b\n1,u,1,2\n1,v,3,4\n2,w,5,6\n2,u,7,8\n")
    flat = pn.load_gains(tmp_path / "g.csv", axes="user,bs", drop_column="slot")
    assert flat.gains.tolist() == [[[1, 2], [3, 4], [0, 0]], [[7, 8], [0, 0], [5, 6]]]


def test_units_in_cells(solved):
    write("g.csv", {"ue": USERS, **wide(np.char.add(GAINS_DB.astype(str), " dB"))})
    solved("g.csv --axes user,bs", advice="--unit db")
    assert_solved_as(CLEAN)


@pytest.mark.parametrize("form", ["header", "cells", "second line"])
def test_received_power(solved, form):
    received = (GAINS_DB + 18).round(1).astype(str)
    if form == "header":
        write("g.csv", wide(received, [f"rsrp_{name}_dbm" for name in STATIONS]))
    else:
        write(
            "g.csv",
            wide(np.char.add(received, "dBm") if form == "cells" else [["dBm"] * 3, *received]),
        )
    solved(f"g.csv {FLAT}", "received power", advice="--reference-dbm 18")
    assert_solved_as(CLEAN)
    solved(f"g.csv {FLAT} --noise-dbm -78", "received power")
    assert_solved_as(CLEAN)


def test_received_power_in_milliwatts(tmp_path):
    np.save(tmp_path / "g.npy", GAINS * 100)
    flat = pn.load_gains(tmp_path / "g.npy", axes="user,bs", reference_dbm=20)
    np.testing.assert_allclose(flat.gains, GAINS)


@pytest.mark.parametrize(
    ("unit", "mark"),
    [
        ("db", "100"),
        ("db", "0"),
        ("db", "9999"),
        ("db", "-"),
        ("db", "n.h."),
        ("loss-db", "-1"),
        ("loss-db", "0"),
        ("linear", "-1"),
    ],
)
@pytest.mark.parametrize("names", [STATIONS, ["Dom", "Hafen", "Zoo"]])
def test_a_mark_for_not_heard(solved, unit, mark, names):
    heard = GAINS_DB > -139
    values = {"db": GAINS_DB, "loss-db": -GAINS_DB, "linear": GAINS}[unit]
    write("g.csv", {"ue": USERS, **wide(np.where(heard, values.astype(str), mark), names)})
    solved(f"g.csv --axes user,bs --unit {unit}", advice=f"--no-path-value {mark}")
    assert_solved_as(pn.solve(pn.FlatGains(GAINS * heard)))


def test_a_true_peak_and_a_low_mark(solved):
    np.save("g.npy", np.where(GAINS_DB.max() == GAINS_DB, -10, GAINS_DB))
    solved(f"g.npy {FLAT}", advice="--no-path-value none")
    np.save("g.npy", np.vstack([GAINS_DB, [-999.9] * 3]))
    solved(f"g.npy {FLAT}", "--no-path-value")
    np.save("g.npy", np.load("g.npy").astype("f"))
    assert "9 of 10 users" in solved(f"g.npy {FLAT} --no-path-value -999.9")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"columns": "bs4"}, "names 'bs4', but the columns are 'ue', 'bs1'"),
        ({"ignore_columns": ["x"]}, "names 'x'"),
        ({"ignore_columns": "*"}, "no column of gains"),
        ({"drop_column": "bs*"}, "needs one column"),
        ({"link_columns": "user=ue,gain=bs1"}, "needs user=, bs= and gain="),
        ({"link_columns": "user=ue,bs=ue,gain=bs1"}, "one column twice"),
        ({"reference_dbm": 3, "unit": "loss-db"}, "is for received power"),
        ({"sheet": "other"}, "no sheet 'other'"),
    ],
)
def test_a_wrong_keyword(tmp_path, keywords, message):
    with pytest.raises(ValueError, match=message):
        pn.load_gains(
            write(tmp_path / "g.csv", {"ue": USERS, **wide()}),
            **{"axes": "user,bs", "unit": "db"} | keywords,
        )
