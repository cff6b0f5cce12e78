"""Inputs that several test modules share."""

import numpy as np

import powernet_ext as pn

PER_USER = ("pilot_mw", "data_mw", "se", "sinr")
PER_NETWORK = ("sum_se", "iterations", "converged", "objective", "gap", "feasible")
FIELDS = (*PER_USER, *PER_NETWORK)


def random_gains(networks, cells, users, *, seed=0, activity=0.8, dtype=np.float64):
    """Gains of any shape, made without the package. Inactive users keep their cross gains."""
    rng = np.random.default_rng(seed)
    own = rng.uniform(-125, -95, (networks, 1, cells, users))
    diagonal = np.eye(cells, dtype=bool)[:, :, None]
    db = np.where(diagonal, own, own - rng.uniform(1, 40, (networks, cells, cells, users)))
    inactive = rng.random(own.shape) >= activity
    return np.where(diagonal & inactive, 0, 10 ** (db / 10)).astype(dtype)


def outside_case(path):
    """The arrays in a file of other programs' results, and the system that they are for."""
    data = dict(np.load(path))
    names = ("antennas", "coherence_symbols", "noise_dbm", "max_power_mw")
    return data, pn.System(**{name: data[name] for name in names})


def active(gains):
    return np.einsum("...llk->...lk", gains) > 0


def random_powers(gains, limit_mw=200.0, seed=1):
    shape = (2, *gains.shape[:-3], *gains.shape[-2:])
    powers = np.random.default_rng(seed).uniform(0.05, 0.99, shape) * limit_mw
    return tuple(powers.astype(gains.dtype))


def assert_identical(solution, expected, part=..., apart_from=None):
    """`solution` equals that part of `expected` to the bit."""
    for name in set(FIELDS) - {apart_from}:
        right = getattr(expected, name)  # an Interference has no pilots
        np.testing.assert_array_equal(
            getattr(solution, name), right if right is None else right[part], name
        )


def max_min_se(gains, system, **keywords):
    solution = pn.solve(gains, system, objective="max_min", **keywords)
    return np.where(active(gains), solution.se, 30).min((1, 2), keepdims=True)
