"""One plain network takes a short way through `solve`, which must change nothing but the time."""

import warnings

import numpy as np
import pytest

import powernet_ext as pn
from networks import FIELDS, assert_identical, random_gains
from powernet_ext import _native

GAINS = random_gains(1, 4, 5, activity=1)[0]


def changed(place, value):
    gains = GAINS.copy()
    gains[place] = value
    return gains


def misaligned(gains):
    shifted = np.zeros(gains.nbytes + 1, np.uint8)[1:].view(gains.dtype).reshape(gains.shape)
    shifted[:] = gains
    return shifted


INPUTS = {
    "float64": GAINS,
    "float32": GAINS.astype("f"),
    "big-endian": GAINS.astype(">f8"),
    "misaligned": misaligned(GAINS),
    "column-major": np.asfortranarray(GAINS),
    "strided": np.repeat(GAINS, 2, -1)[..., ::2],
    "whole numbers": np.ones((2, 2, 2), int),
    "complex": GAINS.astype(complex),
    "a batch of one": GAINS[None],
    "no users": GAINS[..., :0],
    "not square": GAINS[:3],
    "an empty first cell": changed((0, 0), 0),
    "NaN": changed((3, 2, 1), np.nan),
    "negative": changed((1, 2, 1), -1e-12),
    "one gain above 1": changed((2, 2, 1), 3),
    "divided by the noise": GAINS * 1e13,
    "squared": GAINS**2,
    "in dB": 10 * np.log10(GAINS),
    "swapped axes": np.ascontiguousarray(random_gains(1, 5, 5)[0].swapaxes(0, 2)),
}
CALLS = [
    {},
    {"objective": "max_min"},
    {"objective": "min_power"},
    {"method": "wmmse", "tol": 1e-30},
    {"starts": 3, "check": False},
    {"system": pn.System(antennas=64, scheme="zf")},
    {"system": pn.System(link="downlink", bs_power_mw=1000)},
    {"system": pn.System(antennas=[16, 32, 64, 128])},
    {"system": pn.System(pilot_symbols=3)},
]


def outcome(gains, keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = pn.solve(gains, **keywords)
        except (TypeError, ValueError) as error:
            result = repr(error)
    return result, [str(warning.message) for warning in caught]


@pytest.mark.parametrize("name", INPUTS)
def test_results_warnings_and_errors_are_those_of_the_long_way(name, monkeypatch):
    short_way = [outcome(INPUTS[name], keywords) for keywords in CALLS]
    monkeypatch.setattr(_native, "run_usual", lambda *_: None)
    for keywords, (ours, our_warnings) in zip(CALLS, short_way, strict=True):
        right, right_warnings = outcome(INPUTS[name], keywords)
        assert our_warnings == right_warnings, keywords
        if isinstance(right, str):
            assert ours == right
            continue
        assert_identical(ours, right)
        assert ours.metadata == right.metadata
        assert all(type(getattr(ours, x)) is type(getattr(right, x)) for x in FIELDS)


def test_a_plain_network_takes_it(monkeypatch):
    expected = pn.solve(GAINS[None])
    monkeypatch.delattr(_native, "run")
    assert_identical(pn.solve(GAINS), expected, 0)
