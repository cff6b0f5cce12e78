"""Random tables in random dialects and layouts read back as they were written."""

import csv
import io
import warnings

import numpy as np
import openpyxl
import pytest

import powernet_ext as pn

LABELS = ["ue{}", "Zoë {}", "東京{}", "{}", 'a "{}", b', "={}+1", "n;{}", "{:03}"]
STATIONS = ["bs{}", "Site {}", "{}", "Mast-{}x", "gain_{}", "łódź {}"]


def saved(random, path, header, rows):
    """Writes the table somehow, and returns its path."""
    pick = lambda *options: options[random.integers(len(options))]  # noqa: E731
    top = pick([], [], [["Drive test, 3 May"], []], [["# exported 2024-05-01"], ["# by a script"]])
    rows = [list(row) for row in rows]
    if pick(False, True):
        rows.insert(random.integers(len(rows) + 1), [])
    if pick(False, False, False, True):
        book, margin = openpyxl.Workbook(), pick([], [None])
        for row in [*top, header, *rows]:
            book.active.append(margin + [None if x == "" else x for x in row])
        for row in book.active:
            for cell in row:
                cell.data_type = "s" if cell.data_type == "f" else cell.data_type
        book.save(path.with_suffix(".xlsx"))
        return path.with_suffix(".xlsx")
    delimiter, mark, minus = pick(*",;\t|"), pick(".", ".", ","), pick("-", "-", "\u2212")
    form, end = pick("{:.1f}", "{:.4e}", " {:.2f} "), pick([], [], [""])

    def spelled(x):
        return form.format(x).replace(".", mark).replace("-", minus) if isinstance(x, float) else x

    text = io.StringIO()
    dialect = {
        "lineterminator": pick("\n", "\r\n", "\r"),
        "quoting": pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    }
    body = [[*map(spelled, row), *end * bool(row)] for row in rows]
    csv.writer(text, delimiter=delimiter, **dialect).writerows([*top, header + end, *body])
    path.write_bytes(text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-32")))
    return path


@pytest.mark.parametrize("layout", ["wide", "transposed", "stacked", "links"])
@pytest.mark.parametrize("block", range(4))
def test_a_random_table_reads_back(tmp_path, layout, block):
    for seed in range(60 * block, 60 * block + 60):
        round_trip(tmp_path, layout, seed)


def round_trip(folder, layout, seed):
    random = np.random.default_rng(seed)
    drops = int(random.integers(2, 4)) if layout in ("stacked", "links") else 1
    shape = (drops, random.integers(2, 14), random.integers(2, 7))
    gains_db = random.uniform(-150, -80, shape).round(1)
    heard = random.random(shape) > random.choice([0, 0.3])
    heard[0, 0], heard[0, :, 0], heard[:, 0, 0] = True, True, True
    users, stations = (
        [form.format(n + 1) for n in random.permutation(size)]
        for form, size in zip(map(random.choice, (LABELS, STATIONS)), shape[1:], strict=True)
    )
    unit = random.choice(["db", "loss-db"])
    cells = np.where(heard, (gains_db * (1 if unit == "db" else -1)).astype(object), "")
    keywords, keys = {"unit": str(unit), "axes": "user,bs"}, 1
    if layout == "links":
        header, keys = ["imsi", "cell", "t", "level"], 4
        rows = [[users[u], stations[s], f"{d}", cells[d, u, s]] for d, u, s in np.argwhere(heard)]
        keywords["link_columns"] = "user=imsi,bs=cell,gain=level,drop=t"
    elif layout == "transposed":
        header, rows = (
            ["site", *users],
            [[s, *row] for s, row in zip(stations, cells[0].T, strict=True)],
        )
        keywords["axes"] = "bs,user"
    else:
        header = ["user", *["drop"] * (drops > 1), *stations]
        rows = [[users[u], *[f"{d}"] * (drops > 1), *cells[d, u]] for d, u in np.ndindex(shape[:2])]
        keys, keywords["drop_column"] = 1 + (drops > 1), "drop" if drops > 1 else None
    columns = list(zip(header, *rows, strict=True))
    moved, columns = columns[:keys], columns[keys:]
    notes = random.random() < 0.4
    moved += [
        ("Notes", *random.choice(["", "ok", "moved; twice", "3"], len(rows)).tolist())
    ] * notes
    for column in moved:
        columns.insert(random.integers(len(columns) + 1), column)
    header, *rows = map(list, zip(*columns, strict=True))
    path = saved(random, folder / f"{layout}-{seed}.csv", header, rows)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        flat = pn.load_gains(path, **keywords)
    said = [str(warning.message) for warning in caught]
    assert ["left out 'Notes'" in x for x in said] == [True] * (notes and layout != "links"), said
    expected = 10 ** (gains_db / 10) * heard
    np.testing.assert_allclose(
        flat.gains, expected if drops > 1 else expected[0], 1e-12, 0, err_msg=str(path)
    )
    assert flat.labels.tolist() == users, path


@pytest.mark.parametrize("seed", range(12))
def test_a_large_table_of_links_reads_back_to_the_bit(tmp_path, seed):
    """Long runs of plain lines take a path of their own."""
    random = np.random.default_rng(seed)
    shape = (3, 400, 11)
    form = ["{:.2f}", "{:.0f}", "{:.13f}", "{!r}", "{:.3e}", "{:8.1f}"][seed % 6]
    cells = [form.format(x) for x in random.uniform(-150, -50, np.prod(shape)).tolist()]
    for place in random.integers(len(cells), size=20):
        cells[place] = ""
    users = [
        ["{}", "imsi-2620100000{:05}", "Zoë {}", 'a "{}"\nb'][seed % 4].format(n)
        for n in random.permutation(400)
    ]
    delimiter, mark = [(",", "."), (";", ","), ("\t", ".")][seed % 3]
    rows = [
        [f"2024-05-0{d + 1} 10:00:00", users[u], s, cell.replace(".", mark)]
        for (d, u, s), cell in zip(np.ndindex(shape), cells, strict=True)
    ]
    for odd in ([], ["# a remark"], ["t", "u", "s", "g"])[: seed % 4]:
        rows.insert(random.integers(len(rows)), odd)
    path, keywords = tmp_path / "g.csv", {"unit": "db", "link_columns": "user=u,bs=s,gain=g,drop=t"}

    def read(rows):
        with path.open("w", newline="", encoding="utf-8") as file:
            quoting = csv.QUOTE_ALL if seed % 5 == 0 else csv.QUOTE_MINIMAL
            ending = "\n" if seed % 2 else "\r\n"
            writer = csv.writer(file, delimiter=delimiter, quoting=quoting, lineterminator=ending)
            writer.writerows([["t", "u", "s", "g"], *rows])
        return pn.load_gains(path, **keywords)

    flat = read(rows)
    expected_db = np.array([float(cell or "-inf") for cell in cells]).reshape(shape)
    np.testing.assert_array_equal(flat.gains, 10 ** (expected_db / 10))
    assert flat.labels.tolist() == users
    with pytest.raises(ValueError, match=f"line {len(rows) + 1}, column 4 is '1-1'"):
        read([*rows[:-1], [*rows[-1][:3], "1-1"]])
