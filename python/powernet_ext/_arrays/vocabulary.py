"""What the names of columns, variables and dimensions say about their content.

A name has a role only if all its words are known, so a station called "Long Beach" has none.
"""

import re
from enum import Enum, auto
from functools import lru_cache


class Role(Enum):
    USER = auto()  # it says which user: "imsi"
    STATION = auto()  # "cell_id"
    IDENTITY = auto()  # "name", without saying of what
    DROP = auto()
    TIME = auto()
    NOTE = auto()
    OTHER = auto()  # a quantity that is no gain: "lat"
    ONE_USER = auto()  # it is one user's name: "ue3"
    ONE_STATION = auto()  # "rsrp_bs2"


ENTITIES = (Role.USER, Role.STATION, Role.IDENTITY)
OCCASIONS = (Role.DROP, Role.TIME)


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


UNITS = word_set("db dbm dbw mw w")
_USER = word_set("user ue ut terminal mobile device imsi imei rnti")
_STATION = word_set(
    "bs cell ap site station sector gnb enb gnodeb enodeb pci eci ci nci ecgi bssid"
)
_IDENTITY = word_set("id idx index name label no nr num number unnamed row tx rx node point sample")
_DROP = word_set("drop realization realisation trial run seed snapshot network batch")
_TIME = word_set("t time timestamp date datetime epoch slot frame subframe step utc unix")
_NOTE = word_set("note comment remark description")
_ANYWHERE = word_set("latitude longitude distance dist rsrq sinr cqi serving azimuth throughput")
_SIGNED = word_set(
    "x y z xy xyz lat lon lng easting northing pos position loc coord coordinate gps angle doppler "
    "best max min mean average avg median sum total subtotal noise"
)
_OTHER = _SIGNED | word_set(
    "long location alt altitude height elevation range speed velocity heading delay floor freq "
    "frequency earfcn arfcn bandwidth band bwp weight priority pilot limit pmax active los indoor "
    "count"
)
_QUANTITIES = {
    "received power": word_set("rsrp rssi rss rscp rxlev rxpower prx received dbm dbw"),
    "SNR": word_set("snr"),
    "loss": word_set("loss pathloss pl attenuation"),
    "gain": word_set("gain beta lsf pathgain pg lossovernoise"),
}
_LINK_ENDS = {
    "rx": word_set("rx receiver receivers"),
    "tx": word_set("tx transmitter transmitters"),
}
_FILLERS = UNITS.union(
    *_QUANTITIES.values(), word_set("m km s ms us sec deg hz mhz ghz base of in path power grand")
)
_KNOWN = _USER | _STATION | _IDENTITY | _DROP | _TIME | _NOTE | _ANYWHERE | _OTHER | _FILLERS
_ODD_CASE = re.compile(r"dB[mW]?(?![a-z])|(?<![a-z])(mW|[ge]N(ode)?B|UEs|BSs|APs)")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+|[^\W\x00-\x7f]+")


@lru_cache(4096)
def words(name: str) -> tuple[str, ...]:
    """In lower case, and without plurals: "CellIDs_dBm" gives cell, id and dbm."""
    found: list[str] = []
    for word in _WORD.findall(_ODD_CASE.sub(lambda odd: f" {odd[0].lower()} ", name)):
        word = word.casefold()
        if word not in _KNOWN and word.endswith("s") and word[:-1] in _KNOWN:
            word = word[:-1]
        joined = word.endswith("id") and word[:-2] in _USER | _STATION
        found += [word[:-2], "id"] if joined else [word]
    return tuple(found)


def pattern(name: str) -> str:
    """What "Cell A" shares with "Cell X"."""
    said = words(name)
    if any(map(str.isdigit, said)):
        return " ".join("#" if word.isdigit() else word for word in said)
    return " ".join("?" if len(word) == 1 else word for word in said)


def role(name: str) -> Role | None:
    said = {word for word in words(name) if not word.isdigit()}
    numbered = any(map(str.isdigit, words(name))) and "unnamed" not in said
    if said & _NOTE:
        return Role.NOTE
    if said & _ANYWHERE:
        return Role.OTHER
    if not said <= _KNOWN:
        return None
    if said & _OTHER or (said >= {"tx", "power"} and not numbered):
        return Role.OTHER
    if said & _DROP or said & _TIME:
        return Role.DROP if said & _DROP else Role.TIME
    user, station = bool(said & _USER or said == {"ms"}), bool(said & _STATION)
    if numbered:
        return None if user == station else Role.ONE_USER if user else Role.ONE_STATION
    if quantity(name) or "power" in said:
        return None
    if user != station:
        return Role.USER if user else Role.STATION
    return Role.IDENTITY if user or said & _IDENTITY or name.strip() == "#" else None


def holds_no_gains(name: str) -> bool:
    return role(name) not in (None, Role.ONE_USER, Role.ONE_STATION)


def may_be_negative(name: str, neighbours: list[str]) -> bool:
    said = set(words(name))
    longitude = "long" in said and any("lat" in words(other) for other in neighbours)
    return bool(said & (_SIGNED | _ANYWHERE)) or longitude


def is_bound(name: str) -> bool:
    """Such as "min_se"."""
    return not {"min", "max", "target", "cap", "limit"}.isdisjoint(words(name))


def mentions_a_station(name: str) -> bool:
    return not _STATION.isdisjoint(words(name))


def quantity(name: str) -> str | None:
    """Received power, SNR, loss or gain, where the name says so."""
    said = set(words(name))
    if said >= {"rx", "power"}:
        return "received power"
    return next((kind for kind, known in _QUANTITIES.items() if said & known), None)


def unit(name: str) -> str | None:
    said = ["w" if word in ("watt", "watts") else word for word in words(name)]
    return next((word for word in reversed(said) if word in UNITS), None)


def axis(name: str) -> str | None:
    """Which of drop, bs, cell and user a dimension's name means."""
    match role(name):
        case Role.STATION:
            return "cell" if "cell" in words(name) else "bs"
        case Role.USER:
            return "user"
        case Role.DROP | Role.TIME:
            return "drop"
    return None


def link_end(name: str) -> str | None:
    """Rx or tx, in lower case, where a name says that it is of receivers or of transmitters."""
    said = set(words(name))
    ends = [end for end, known in _LINK_ENDS.items() if said & known]
    return ends[0] if len(ends) == 1 else None


def listed(names: list[str], most: int = 8) -> str:
    """For a message."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
