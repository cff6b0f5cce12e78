"""Labels pair receivers with transmitters and users with results, or the file is refused."""

import csv
import shlex
from pathlib import Path

import numpy as np
import pytest

import powernet_ext as pn
from sheets import links, wide, write

RANDOM = np.random.default_rng(0)
GAINS_DB = (RANDOM.uniform(-125, -100, (12, 12)) + 30 * np.eye(12)).round(1)
RX, TX = ([f"{end}{n}" for n in range(1, 13)] for end in ("rx", "tx"))


def loaded_db(**keywords):
    with np.errstate(divide="ignore"):
        return 10 * np.log10(pn.load_gains("g.csv", unit="db", **keywords))


def lines(text):
    Path("g.csv").write_text(text.replace(" / ", "\n"))


@pytest.fixture(autouse=True)
def scratch_folder(powernet):
    pass


def test_a_list_is_paired_by_the_labels_numbers():
    lines("rx,tx,g / rx1,tx2,-100 / rx1,tx1,-70 / rx2,tx1,-105 / rx2,tx2,-72")
    found_db = loaded_db(axes="rx,tx", link_columns="user=rx,bs=tx,gain=g")
    np.testing.assert_allclose(found_db, [[-70, -100], [-105, -72]])


@pytest.mark.parametrize("names", [(RX, TX), (range(12), range(12)), (RX, map(str.upper, RX))])
def test_a_shuffled_list_without_its_weakest_links(names):
    kept = RANDOM.permutation(np.flatnonzero(GAINS_DB > -115))
    receivers = [str(name) for name in names[0]]
    columns = links(receivers, list(names[1]), ("to", "from", "g"), GAINS_DB)
    write("g.csv", {name: cells[kept] for name, cells in columns.items()})
    order = [receivers.index(name) for name in dict.fromkeys(columns["to"][kept])]
    right_db = np.where(GAINS_DB > -115, GAINS_DB, -np.inf)[np.ix_(order, order)]
    np.testing.assert_allclose(loaded_db(link_columns="rx=to,tx=from,gain=g"), right_db)


def test_a_table_whose_columns_are_sorted_as_text():
    write("g.csv", {"rx": RX} | dict(sorted(wide(GAINS_DB, TX).items())))
    np.testing.assert_allclose(loaded_db(axes="rx,tx"), GAINS_DB)


def test_labels_that_pair_nothing_are_refused():
    lines("rx,tx,g / north,left,-100 / north,right,-70 / south,left,-72 / south,right,-105")
    with pytest.raises(ValueError, match=r"'north'.*'left'|'left'.*'north'"):
        loaded_db(link_columns="rx=rx,tx=tx,gain=g")


@pytest.mark.parametrize(
    "keywords",
    [
        {"axes": "tx,rx", "link_columns": "user=tx,bs=rx,gain=g"},
        {"link_columns": "tx=tx,rx=rx,gain=g"},
        {"axes": "rx,tx", "link_columns": "user=rx,bs=tx,gain=g"},
    ],
)
def test_a_list_keeps_its_direction(keywords):
    lines("rx,tx,g / A,A,-70 / A,B,-80 / B,A,-105 / B,B,-72")
    np.testing.assert_allclose(loaded_db(**keywords), [[-70, -80], [-105, -72]])


def test_a_direction_that_is_left_open_is_refused():
    lines("a,b,g / A,A,-70 / A,B,-80 / B,A,-105 / B,B,-72")
    with pytest.raises(ValueError, match="rx= and tx="):
        loaded_db(axes="tx,rx", link_columns="user=a,bs=b,gain=g")


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("ue,ap,g / 1,A,-80 / 1,B,-90 / 0,A,-130 / 0,B,-131", "user=ue,bs=ap,gain=g --cell-free"),
        ("a,b,g / 1,1,-80 / 1,0,-120 / 0,1,-131 / 0,0,-130", "rx=a,tx=b,gain=g"),
    ],
)
def test_results_keep_the_users_labels(powernet, text, flags):
    lines(text)
    powernet(*shlex.split(f"solve g.csv --unit db -o out.csv --link-columns {flags}"))
    with open("out.csv", newline="") as file:
        se = {row["label"]: float(row["se"]) for row in csv.DictReader(file)}
    assert se["1"] > 1 > se["0"]
    assert list(pn.load_solution("out.csv").label) == ["1", "0"]


@pytest.mark.parametrize("flags", ["--axes user,bs --cell-free", "--axes rx,tx"])
def test_implausible_levels_warn_on_the_command_line(solved, flags):
    np.save("g.npy", GAINS_DB)
    solved(f"g.npy --unit db {flags}")
    solved(f"g.npy --unit db {flags} --noise-dbm 96", "noise_dbm is 96")
