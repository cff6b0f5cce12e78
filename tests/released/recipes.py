"""The calls behind the stored files. `write.py` ran them on the release, and tests repeat them."""

import numpy as np

import powernet_ext as pn

SOLVES = {
    "tensor": "solve gains.npy --antennas 100",
    "flat": "solve flat.csv --axes user,bs --unit db --antennas 100",
}
# Algorithm 1 for a set number of iterations, whose numbers no release may change.
FIXED_STEPS = "--method wmmse --tol 0 --max-iter 5 --seed 3"
# From 9e940dd on. Each is a start or a set number of classic steps, likewise.
_CHANNEL = "--unit db --method wmmse --tol 0 --max-iter 5"
LATER_SOLVES = {
    "channel": f"solve pairs.csv --axes rx,tx {_CHANNEL}",
    "cell_free": f"solve flat.csv --axes user,bs --cell-free --antennas 4 {_CHANNEL}",
    "downlink": "solve gains.npy --link downlink --bs-power-mw 900 --init full --max-iter 0",
    "open_loop": "solve gains.npy --scheme zf --p0-dbm -80 --alpha 0.8",
}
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


def solves():
    return {name: f"{command} {FIXED_STEPS}" for name, command in SOLVES.items()} | LATER_SOLVES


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


def later_values(gains):
    """The types and fields that 9e940dd added."""
    matrix = gains[0].reshape(4, 8).T
    channel = pn.Interference.from_gains(gains[..., 0], noise_dbm=-96, max_power_mw=100)
    return {
        "downlink": pn.System(scheme="zf", link="downlink", bs_power_mw=900),
        "efficient": pn.System(circuit_power_mw=50, amplifier_efficiency=0.4),
        "channel": channel,
        "cell_free": pn.Interference.cell_free(matrix, pn.System(antennas=4), pilots=[0, 1] * 4),
        "budgets": pn.Interference(
            [3, 2], [[0, 0.1], [0.2, 0]], 1, usage=[[1, 2]], budget_mw=4, prelog=0.9
        ),
        "channel_solution": pn.solve(channel, method="wmmse", tol=0, max_iter=5),
    }
