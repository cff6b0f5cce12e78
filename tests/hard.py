"""Seeded networks that `Scenario` would never make. Solver tests and benchmarks share them."""

from typing import NamedTuple

import numpy as np

import powernet_ext as pn

# Some families do put users' own gains below those along the other axis.
AXES_WARNING = "ignore:the bs and cell axes"


class Family(NamedTuple):
    gains: np.ndarray  # [network, bs, cell, user]; float64 values that float32 holds exactly
    system: pn.System
    weights: np.ndarray | None  # [network, cell, user], likewise


def _paper(random, networks, cells=4, users=4, activity=1.0):
    scenario = pn.Scenario(cells, users, activity)
    return scenario.sample(networks, seed=int(random.integers(2**32)), dtype=float)


def _own(gains):
    return np.eye(gains.shape[1], dtype=bool)[:, :, None]


def _shuffled(random, networks):
    return np.stack([random.permutation(one) for one in _paper(random, networks)])


def _biased(random, networks, cells=4, users=4):
    """Every other BS attracts users with a 9 dB bias, and keeps the first that it has room for."""
    heard = _paper(random, networks, cells, users).reshape(networks, cells, -1)
    serving = (heard * 8.0 ** (np.arange(cells) % 2)[:, None]).argmax(1)
    gains = np.zeros((networks, cells, cells, users + 2))
    for network, cell in np.ndindex(networks, cells):
        members = np.flatnonzero(serving[network] == cell)[: users + 2]
        gains[network, :, cell, : len(members)] = heard[network][:, members]
    return gains


def _moved(random, networks, cells=9, users=2):
    gains = _paper(random, networks, cells, users)
    return gains * 10 ** (random.normal(0, 10, gains.shape) / 10)


def _independent(random, networks, cells, users, span_db, missing=0.0):
    shape = (networks, cells, cells, users)
    gains = 10 ** (random.uniform(-span_db / 2, span_db / 2, shape) / 10 - 11 + (span_db > 99) / 2)
    return gains * (_own(gains) | (random.random(shape) >= missing))


def _isolated(random, networks):
    """Two cells each hold one user who hears and disturbs nobody."""
    gains = _paper(random, networks, 9, 3)[:, :5, :5]
    apart = np.arange(5) < 2
    gains[:, :, apart, 1:] = 0
    return gains * (_own(gains) | ~(apart[:, None] | apart)[:, :, None])


# Name: (gains from a generator and a count, antennas, decades that the weights span).
_RECIPES = {
    "shuffled": (_shuffled, 200, 0),
    "biased": (_biased, 200, 0),
    "moved shadowing": (_moved, 200, 0),
    "40 dB": (lambda *a: _independent(*a, 4, 3, 40), 200, 0),
    "130 dB": (lambda *a: _independent(*a, 4, 2, 130), 200, 0),
    "missing links": (lambda *a: _independent(*a, 4, 3, 130, missing=0.5), 200, 0),
    "isolated": (_isolated, 200, 0),
    "one a cell": (lambda *a: _paper(*a, 9, 1), 200, 0),
    "one a cell, 130 dB": (lambda *a: _independent(*a, 8, 1, 130, missing=0.6), 200, 3),
    "nearly empty": (lambda *a: _paper(*a, 4, 8, 0.15), 200, 0),
    "4 antennas": (_moved, 4, 0),
    "10,000 antennas": (_moved, 10_000, 0),
    "nine decades": (_paper, 200, 9),
    "nine decades, 130 dB": (lambda *a: _independent(*a, 3, 2, 130, missing=0.4), 200, 9),
}
NAMES = list(_RECIPES)
VARIANTS = ("joint", "held pilots", "own pilots")


def family(name, networks, seed=0):
    make, antennas, decades = _RECIPES[name]
    random = np.random.default_rng([seed, NAMES.index(name)])
    gains = make(random, networks).astype("f").astype(float)
    weights = 10 ** random.uniform(-decades, 0, gains[:, 0].shape)
    exact = weights.astype("f").astype(float) if decades else None
    return Family(gains, pn.System(antennas=antennas), exact)


def variant(name, gains):
    """Keywords of `solve`: none, pilots held at random powers, or pilots in random order with two
    to spare."""
    random, (networks, cells, _, users) = np.random.default_rng(1), gains.shape
    if name == "held pilots":
        return {"pilot_mw": 200 * 2.0 ** -random.integers(0, 10, (networks, cells, users))}
    if name == "own pilots":
        pilots = random.random((networks, cells, users + 2)).argsort()[..., :users]
        # The pilot length is the largest index plus one, so every network uses the last.
        pilots[:, 0] = np.arange(users) + 2
        return {"pilots": pilots}
    return {}
