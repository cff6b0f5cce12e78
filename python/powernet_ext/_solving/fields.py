"""The per-user inputs, by the names that the core has for them."""

import math
import sys
from typing import NamedTuple

_POWER = "powers must be finite and not negative, in mW and not dBm"


class Field(NamedTuple):
    keyword: str  # what callers call it
    fault: str  # under which the kernels report a bad value
    rule: str
    least: float = 0
    most: float = sys.float_info.max
    of_inactive_users: bool = True  # whether their values are checked too


FIELDS = {
    "max_power_mw": Field("max_power_mw", "max_power", _POWER),
    "pilot_mw": Field("pilot_mw", "fixed_pilot", _POWER),
    "start_pilot_mw": Field("init pilot_mw", "start_pilot", _POWER),
    "start_data_mw": Field("init data_mw", "start_data", _POWER),
    "weights": Field(
        "weights", "weight", "weights must be finite and not negative", of_inactive_users=False
    ),
    "min_se": Field(
        "min_se",
        "target",
        "targets are in b/s/Hz, finite and not negative, and 0 is no target",
        of_inactive_users=False,
    ),
    "max_se": Field(
        "max_se",
        "cap",
        "caps are in b/s/Hz and not negative or NaN, and infinity is no cap",
        most=math.inf,
        of_inactive_users=False,
    ),
    "pilots": Field("pilots", "pilot_range", "pilots are whole numbers from 0"),
    "p0_dbm": Field("p0_dbm", "p0", "it must be from -250 to 250", -250, 250, False),
    "resource_blocks": Field(
        "resource_blocks",
        "resource_blocks",
        "it must be finite and not negative",
        of_inactive_users=False,
    ),
}
FIELD_OF_FAULT = {field.fault: name for name, field in FIELDS.items()} | {
    "cap_below_target": "max_se"
}
CAP_BELOW_TARGET = "that is below this user's min_se"


def keyword_of(name: str, solves: bool) -> str:
    """`spectral_efficiency` gives the core its powers as a start."""
    return FIELDS[name].keyword if solves else name.removeprefix("start_")
