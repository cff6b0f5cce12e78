"""Fuzzes the text reader: `make fuzz`. Anything but a ValueError that names the file is a fault."""

import sys
import tempfile
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["powernet_ext"]):
    import powernet_ext as pn
    from powernet_ext._files import readings, survey
    from powernet_ext._files.containers import text
    from powernet_ext._files.options import ReadOptions
    from powernet_ext._files.tables import packed, table

# So that small inputs take the path of large ones too.
text._FIRST_PART, text._PART, packed._FEWEST_ROWS, table._TOP_ROWS = 48, 32, 2, 4
WIDE = (
    "ue,x,bs1,bs2,note\nu1,5,-101.5,-120,ok\nu2,900,-130.5,-99.5,\nu3,70,,-111.5,\nu4,8,-99,-98,\n"
)
SEEDS = [
    WIDE,
    "Title\n\n" + WIDE.replace(",", ";").replace(".", ",") + "Total;1;2;3;\n",
    "t\tue\tbs\tg\n" + "".join(f"{n // 4}\tu{n % 2}\tb{n // 2 % 2}\t-1{n}0 dB\n" for n in range(8)),
    "1e-9 2e-12\n3e-11 4e-10\n\n1e-9 2e-12\n3e-11 4e-10\n",
    'sep=|\n"user"|"1"|"2"\n"a"|"101"|"99"\n"b"|"100"|NA\n',
    "ue,serving_bs\nu2,bs2\nu1,bs1\nu3,bs2\nu4,bs1\n",
]
READINGS = [
    {"axes": "user,bs", "unit": "db"},
    {"axes": "bs,user", "unit": "loss-db"},
    {"axes": "drop,user,bs", "no_path_value": "-"},
    {"axes": "user,bs", "unit": "db", "drop_column": "1", "header": True, "decimal": ","},
    {"axes": "user,bs", "unit": "db", "columns": "b*", "reference_dbm": 18, "labels": True},
    {"axes": "user,bs", "unit": "loss", "ignore_columns": "2", "labels": False, "header": False},
    {"link_columns": "user=2,bs=3,gain=4,drop=1", "unit": "db", "nan_is_no_path": True},
]


def read(data):
    PATH.write_bytes(data[1:])
    choice = data[0] % (len(READINGS) + 2) if data else 0
    try:
        if choice < len(READINGS):
            pn.load_gains(PATH, **READINGS[choice])
        elif choice == len(READINGS):
            pn.load_gains(GAINS, **READINGS[0], serving_bs=PATH)
        else:
            survey.contents(PATH, ReadOptions())
            readings.likely_readings(PATH, ReadOptions())
    except ValueError as error:
        # NumPy's own would get the file's name too, on their way out.
        last = error.__traceback__
        while last.tb_next:
            last = last.tb_next
        line = Path(last.tb_frame.f_code.co_filename).read_text().splitlines()[last.tb_lineno - 1]
        if (
            str(PATH) not in str(error)
            or "powernet_ext" not in str(last.tb_frame)
            or "raise" not in line
        ):
            raise


if __name__ == "__main__":
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", UserWarning)
    with tempfile.TemporaryDirectory() as folder:
        PATH, GAINS, corpus = (Path(folder, name) for name in ("in.csv", "gains.csv", "corpus"))
        GAINS.write_text(WIDE)
        corpus.mkdir()
        for number, seed in enumerate(SEEDS):
            for choice in range(len(READINGS) + 2):
                (corpus / f"{number}-{choice}").write_bytes(bytes([choice]) + seed.encode())
        atheris.Setup([*sys.argv, str(corpus)], read)
        atheris.Fuzz()
