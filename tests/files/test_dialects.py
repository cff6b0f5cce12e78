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
    spelled = lambda x: (
        form.format(x).replace(".", mark).replace("-", minus) if isinstance(x, float) else x
    )  # noqa: E731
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
