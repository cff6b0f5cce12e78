"""Formats that are known and not read."""

import re
from pathlib import Path

_SAVE_CSV = "save it as .xlsx or CSV"
_KNOWN = {
    rb"# Created by Octave|# name:|Octave-1-|.*\0# Created by Octave": (
        "in Octave's own format; save it again with -v7"
    ),
    rb"PK\x03\x04.{26}[^\0]{0,255}/data\.pkl|\x80\x02\x8a\x0a": (
        "a torch file, which is never unpickled; store the tensor with numpy.save"
    ),
    rb"\x80[\x02-\x05]": "a pickle, which is never loaded; store the array with numpy.save",
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": f"an OpenDocument file; {_SAVE_CSV}",
    rb"\xd0\xcf\x11\xe0": f"an old or password-protected Office file; {_SAVE_CSV}",
    rb"PAR1\x15|ARROW1\0": "a Parquet or Arrow file; save it as CSV, or use FlatGains(table)",
    rb"CDF[\x01\x02\x05]": "netCDF-3; save it as netCDF-4",
    rb"\x1f\x8b\x08|BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd": "compressed; unpack it first",
}


def refuse_known(path: Path, head: bytes) -> None:
    for start, what in _KNOWN.items():
        if re.match(start, head, re.DOTALL):
            raise ValueError(f"{path} is {what}")
    if path.suffix.lower() == ".json":
        raise ValueError(f"{path} is JSON; store the array with numpy.save, or as CSV")
