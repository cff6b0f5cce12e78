"""Tables as people save them."""

import csv
import json
import warnings
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import powernet_ext as pn

CLEAN = "user,north,south\nZoë,-101.5,-120.25\nbob,-130.5,-99.75\ncat,,-111.5\n"
BARE = "-101.5,-120.25\n-130.5,-99.75\n,-111.5\n"
EXPECTED = 10 ** (np.array([[-101.5, -120.25], [-130.5, -99.75], [-np.inf, -111.5]]) / 10)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def load(tmp_path):
    def run(contents, **keywords):
        path = tmp_path / "gains.csv"
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return pn.load_gains(path, **{"axes": "user,bs", "unit": "db", **keywords})

    return run


@pytest.mark.parametrize(
    "contents",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("-", "\u2212"),
        CLEAN.replace(",,", ",-Inf,"),
        CLEAN.replace("\nbob", "\n\n,,\nbob") + "\n\n",
        CLEAN.replace("north,south", "1,2"),
        CLEAN.partition("\n")[2],
        "Drive test, 3 May\n\n" + CLEAN,
        "Carrier,3.5,\n" + CLEAN,
        EUROPEAN,
        "sep=;\n" + EUROPEAN,
    ],
)
def test_labelled_variants_read_alike(load, contents):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*Windows-1252")
        flat = load(contents)
    np.testing.assert_allclose(flat.gains, EXPECTED, rtol=1e-14)
    assert flat.labels.tolist() == ["Zoë", "bob", "cat"]


@pytest.mark.parametrize("top", ["", "north,south\n", "Gains in dB\n"])
def test_without_labels(load, top):
    np.testing.assert_allclose(load(top + BARE).gains, EXPECTED, rtol=1e-14)


def test_users_in_columns_and_a_named_code_page(load):
    flat = load(CLEAN.replace("north", "łódź").encode("cp1250"), axes="bs,user", encoding="cp1250")
    np.testing.assert_allclose(flat.gains, EXPECTED.T, rtol=1e-14)
    assert flat.labels.tolist() == ["łódź", "south"]


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (CLEAN.replace("-99.75", "NaN"), "line 3, column 3 is nan.*--nan-is-no-path"),
        (CLEAN.replace("-99.75", "weak"), "line 3, column 3 is 'weak'"),
        (CLEAN.replace("-101.5,-120.25", "#REF!,weak"), "line 2, column 2 is '#REF!'"),
        ("a,1,\nue,b,c\n1\n", "line 3 has 1 cells"),
        (CLEAN[:-8], "line 4 has 2 cells.*truncated"),
        (EUROPEAN.replace("99,75", "99.75"), "a comma among decimal points"),
        ("1,-101.5,-120\n2,-130,-99.5\n3,-90,-91\n", "--labels or --no-labels"),
        ("1,2,3\n-101.5,-120,-90\n-130,-99.5,-91\n", "--header or --no-header"),
        ("a;b\n-101;-1,200\n-130;-99\n", "--decimal"),
        (CLEAN + "Total,-232,-331.5\n", "'Total', which looks like a summary"),
        ("just words\n", "no numbers"),
        (b"\x00\x01\x02\xff" * 9, "not a MATLAB"),
    ],
)
def test_doubt_is_an_error_that_names_its_cause(load, contents, message):
    with pytest.raises(ValueError, match=message):
        load(contents)


def test_labels_stay_text(powernet):
    labels = ["=1+1", "@SUM(A1)", " -2", "a;=b", "\x1b[2J[bold]x"]
    with open("in.csv", "w", newline="") as file:
        csv.writer(file).writerows([["user", "a", "b"], *([x + "z", -100.5, -110] for x in labels)])
    powernet("solve", "in.csv", "--axes", "user,bs", "--unit", "db", "-o", "out.csv")
    with open("out.csv", newline="") as file:
        written = [row["label"] for row in csv.DictReader(file)]
    assert written == ["'=1+1z", "'@SUM(A1)z", "'-2z", "a;'=bz", "\\x1b[2J[bold]xz"]
    Path("in.csv").write_text(CLEAN.replace("-99.75", "\x1b[2J[red]x"))
    printed = powernet("solve", "in.csv", "--axes", "user,bs", "--unit", "db", status=2)
    assert "[red]x" in printed and "\x1b" not in printed


@pytest.mark.parametrize("output", ["out.mat", "out.json", "out.npz"])
def test_labels_come_back_whole(powernet, output):
    labels = ["Zoë-1", "東京2", "007", "📡 1e5"]
    Path("in.csv").write_text("ue,a\n" + "".join(f"{x},-100.5\n" for x in labels), "utf-8")
    powernet("solve", "in.csv", "--axes", "user,bs", "--unit", "db", "-o", output)
    if output == "out.mat":
        stored = scipy.io.loadmat(output, simplify_cells=True)
        assert stored["pilot"].dtype == float
    else:
        stored = np.load(output) if output == "out.npz" else json.loads(Path(output).read_text())
    assert list(stored["label"]) == labels


def test_the_measured_testbed_file(outside, powernet):
    source = outside / "powder_gains_db.csv"
    printed = powernet("solve", source, "--axes", "user,bs", "--unit", "db", "-o", "out.csv")
    with source.open() as file, open("out.csv") as out:
        stored, rows = list(csv.reader(file))[1:], list(csv.DictReader(out))
    assert f"{rows[0]['pilot_symbols']} symbols long" in printed
    assert [row["label"] for row in rows] == [line[0] for line in stored]
    strongest = [np.argmax([float(cell or "-inf") for cell in line[1:]]) for line in stored]
    assert [int(row["cell"]) for row in rows] == strongest
    assert len({(row["cell"], row["pilot"]) for row in rows}) == 48


def test_per_user_flags_from_files(powernet):
    Path("in.csv").write_text(CLEAN, "utf-8")
    for name, values in {"w": "1\n2\n0\n", "p": "0,2,1", "bs": "0\n1\n1\n"}.items():
        Path(f"{name}.csv").write_text(values)
    flags = "--axes user,bs --unit db --weights w.csv --pilots p.csv --serving-bs bs.csv -o out.npz"
    powernet("solve", "in.csv", *flags.split(), "--objective", "max_product")
    expected = pn.solve(
        pn.FlatGains(EXPECTED), objective="max_product", weights=[1, 2, 0], pilots=[0, 2, 1]
    )
    np.testing.assert_allclose(np.load("out.npz")["data_mw"], expected.data_mw, rtol=1e-9)
