"""The calls behind the stored files. `write.py` ran them on the release, and tests repeat them."""

import numpy as np

import powernet_ext as pn

SOLVES = {
    "tensor": "solve gains.npy --antennas 100",
    "flat": "solve flat.csv --axes user,bs --unit db --antennas 100",
}
# Algorithm 1 for a set number of iterations, whose numbers no release may change.
FIXED_STEPS = "--method wmmse --tol 0 --max-iter 5 --seed 3"
FORMATS = ("npz", "mat", "csv", "json")

GENERATE = "generate --cells 4 --users 2 --networks 30 --shard-networks 10 --seed 2 -o set"
MISSING_SHARD = "shard-000001.npz"

# None takes labels from a solver, so each must end at the release's weights.
_TRAIN = "train --width 4 --depth 1 --steps 6 --batch-size 8"
TRAININGS = {
    "powernet": f"{_TRAIN} --cells 4 --users 2 --loss sum-se",
    "fdnn": f"{_TRAIN} --model fdnn --data set --loss mse",
    "graph": f"{_TRAIN} --model graph --data gains.npy --loss sum-se --antennas 100",
    "varied": f"{_TRAIN} --model graph --vary --loss sum-se",
    "continued": f"{_TRAIN} --cells 4 --users 2 --loss sum-se --init-from powernet.safetensors",
}
STEPS_BEFORE_THE_CUT = 3
MODELS = ("powernet", "fdnn", "graph")


def samples():
    scattered = pn.Scenario(
        3, 2, [0.5, 1], bs_positions_m=[[100, 200], [800, 300], [400, 900]], wrap_around=False
    )
    second_law = pn.Scenario(9, 1, "uniform", gain_at_1km_db=-151.1, path_loss_exponent=4.28)
    return {
        "paper": pn.Scenario().sample(2),
        "late": pn.Scenario(9, 10, 1.0).sample(1, seed=2**63 + 5, start=2**40),
        "scattered": scattered.sample(3, seed=1, dtype=np.float64),
        "second_law": second_law.sample(3, seed=7),
    }


def values(gains):
    """One of each public type."""
    flat = pn.FlatGains(gains[0].reshape(4, 8).T, labels="abcdefgh")
    steps = {"method": "wmmse", "tol": 0, "max_iter": 5}
    return {
        "system": pn.System(antennas=100, noise_dbm=-94, pilot_symbols=3),
        "system_with_limits": pn.System(max_power_mw=[50, 150]),
        "scenario": pn.Scenario(4, 2, [0.5, 1], shadowing_db=4),
        "flat_gains": flat,
        "solution": pn.solve(gains, trace=True, **steps),
        "flat_solution": pn.solve(flat, pilots=np.arange(8) % 2, **steps),
    }
