"""The shipped weights on unseen networks. `pytest -s` prints the figures for docs/training.md.

CI takes fewer networks for the slow cases; POWERNET_FULL_FIGURES=1 takes 2,000 or more for all.
"""

import os

import numpy as np
import pytest

import powernet_ext as pn
from powernet_ext._scenario import SECOND_LAW
from powernet_ext._solving.yardstick import algorithm_1
from powernet_ext.nn import _catalogue, _sources


def irregular(cells, users):
    return _sources.scattered(cells, users, np.random.default_rng(cells))


# name, scenario, antennas, least share of Algorithm 1 in percent
CASES = {
    "l4k10": ("powernet-l4k10", pn.Scenario(4, 10), 200, 100),
    "l4k10 activity 1/3": ("powernet-l4k10", pn.Scenario(4, 10, 1 / 3), 200, 99),
    "l4k10 activity 5/6": ("powernet-l4k10", pn.Scenario(4, 10, 5 / 6), 200, 99),
    "l4k10 M=100": ("powernet-l4k10", pn.Scenario(4, 10), 100, 98.7),
    "l4k10 second law": ("powernet-l4k10", pn.Scenario(4, 10, **SECOND_LAW), 200, 98),
    "l9k10": ("powernet-l9k10", pn.Scenario(9, 10, 1.0), 200, 99),
    "l9k10 activity 2/3": ("powernet-l9k10", pn.Scenario(9, 10), 200, 99),
    "l4k5": ("powernet-l4k5", pn.Scenario(4, 5), 200, 99.5),
    "fdnn l4k10": ("fdnn-l4k10", pn.Scenario(4, 10), 200, 98.5),
    "fdnn l9k10": ("fdnn-l9k10", pn.Scenario(9, 10, 1.0), 200, 97),
    "graph L=4": ("graph", pn.Scenario(4, 10), 200, 100.5),
    "graph L=9": ("graph", pn.Scenario(9, 10, 1.0), 200, 100.5),
    "graph L=4 K=4 M=64 activity 0.2": ("graph", pn.Scenario(4, 4, 0.2), 64, 100),
    "graph L=4 K=4 activity 0.05": ("graph", pn.Scenario(4, 4, 0.05), 256, 100),
    "graph L=4 K=4 M=256": ("graph", pn.Scenario(4, 4, 1.0), 256, 100),
    "graph L=4 K=20 M=64": ("graph", pn.Scenario(4, 20, 1.0), 64, 100),
    "graph L=4 K=5 second law": ("graph", pn.Scenario(4, 5, **SECOND_LAW), 200, 100),
    "graph L=16 uniform": ("graph", pn.Scenario(16, 10, "uniform"), 128, 100),
    "graph L=36 K=4 activity 1/3": ("graph", pn.Scenario(36, 4, 1 / 3), 256, 100),
    "graph L=36 K=20 second law": ("graph", pn.Scenario(36, 20, 1.0, **SECOND_LAW), 64, 100),
    "graph irregular L=5": ("graph", irregular(5, 8), 200, 100),
    "graph irregular L=19": ("graph", irregular(19, 12), 100, 100),
}


@pytest.mark.parametrize("case", CASES)
def test_share_of_algorithm_1(case):
    name, scenario, antennas, least = CASES[case]
    slow = scenario.cells > 4 and not os.environ.get("POWERNET_FULL_FIGURES")
    networks = 30_000 // (scenario.cells * scenario.users) if slow else 2000
    gains, system = scenario.sample(networks, seed=77), pn.System(antennas=antennas)
    ours = pn.load_model(name).predict(gains, system).sum_se.mean()
    share = 100 * ours / algorithm_1(gains, system).sum_se.mean()
    print(f"{case}: {share:.2f}% on {networks}")
    assert share >= least


def test_the_files_are_small_and_say_how_they_were_made():
    paths = list(_catalogue._SHIPPED.glob("*.safetensors"))
    assert len(paths) == 6 and sum(path.stat().st_size for path in paths) < 12e6
    for path in paths:
        tensors, description = _catalogue.read_tensors(path)
        assert {str(tensor.dtype) for tensor in tensors.values()} == {"torch.float16"}
        assert description["training"]["commands"][-1].endswith(f"-o {path.name}")
