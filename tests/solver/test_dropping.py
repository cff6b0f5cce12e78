"""`infeasible="drop"`, against trying every subset of the targets."""

from functools import cache
from itertools import product

import numpy as np
import pytest

import hard
import powernet_ext as pn
import slot_loop
from networks import assert_identical, max_min_se, random_gains

pytestmark = [
    pytest.mark.filterwarnings(hard.AXES_WARNING),
    pytest.mark.filterwarnings("ignore:.*networks miss min_se"),
]
DROP = {"infeasible": "drop"}
SUBSETS = np.array(list(product([0, 1], repeat=8)))
DOWN = {"link": "downlink", "bs_power_mw": 400}
_PAPER, _SPREAD = pn.Scenario(4, 2, 1.0).sample(20), hard.family("130 dB", 20).gains
_PAIRS = np.random.default_rng(0).exponential(size=(20, 8, 8)) * (1 + 5 * np.eye(8))
MODELS = {
    "uplink": lambda x: (_PAPER[x], pn.System(antennas=32)),
    "zf": lambda x: (_PAPER[x], pn.System(antennas=16, scheme="zf")),
    "130 dB": lambda x: (_SPREAD[x], pn.System()),
    "downlink": lambda x: (_PAPER[x], pn.System(antennas=32, **DOWN)),
    "downlink, 130 dB": lambda x: (_SPREAD[x], pn.System(**DOWN)),
    "pairs": lambda x: (pn.Interference.from_gains(_PAIRS[x], noise_dbm=-10, max_power_mw=1), None),
}


@cache
def posed(model):
    """Targets, and the most of them that each network can meet."""
    shape = (8,) if model == "pairs" else (4, 2)
    targets = np.random.default_rng(1).uniform(1, 2.5 if model == "pairs" else 4.5, (20, *shape))
    most = []
    for n, min_se in enumerate(targets):
        of_subsets = SUBSETS.reshape(-1, *shape) * min_se
        keywords = {"objective": "min_power", "rtol": 0.5, "max_iter": 900}
        found = pn.solve(*MODELS[model]([n] * 256), min_se=of_subsets, **keywords)
        most.append(SUBSETS.sum(1)[found.feasible].max())
    return targets, np.array(most)


def met(solution, min_se):
    return solution.se >= min_se - 0.001


@pytest.mark.filterwarnings("ignore:.*did not converge")
@pytest.mark.parametrize("objective", ["sum", "min_power"])
@pytest.mark.parametrize("model", MODELS)
def test_it_keeps_nearly_as_many_targets_as_the_best_subset(model, objective):
    targets, most = posed(model)
    found = pn.solve(*MODELS[model](...), objective=objective, min_se=targets, **DROP)
    assert most.max() < 8 and not found.feasible.any()
    assert met(found, targets).sum() >= 0.95 * most.sum()


@pytest.mark.parametrize("objective", ["sum", "min_power"])
@pytest.mark.parametrize("model", ["uplink", "downlink", "pairs"])
def test_the_result_is_that_of_the_kept_targets(backend, model, objective):
    targets, arguments = posed(model)[0][:2], MODELS[model](slice(2))
    found = backend.solve(*arguments, objective=objective, min_se=targets, starts=2, **DROP)
    kept = pn.solve(*arguments, objective=objective, min_se=targets * met(found, targets), starts=2)
    assert kept.feasible.all() and found.converged.all() and not found.feasible.any()
    np.testing.assert_allclose(found.objective, kept.objective, 0.01)


@pytest.mark.parametrize("objective", ["sum", "min_power", "energy_efficiency"])
@pytest.mark.parametrize("fields", [{}, {"scheme": "zf"}, DOWN])
@pytest.mark.parametrize("hole_db", [25, 60])
def test_a_user_in_a_coverage_hole_costs_the_others_nothing(objective, fields, hole_db):
    matrix = slot_loop.Sectors(rings=1).gains()
    hole = matrix.max(1).argmin()
    matrix[hole] *= 10 ** (-hole_db / 10)
    system = pn.System(antennas=64, circuit_power_mw=1000, **fields)
    min_se = np.where(np.arange(len(matrix)) % 2 == hole % 2, 0.2, 0)
    keywords = {"gains": pn.FlatGains(matrix), "system": system, "objective": objective}
    dropped = pn.solve(**keywords, min_se=min_se, **DROP)
    min_se[hole] = 0
    without = pn.solve(**keywords, min_se=min_se)
    assert without.feasible and not dropped.feasible and met(dropped, min_se).all()
    assert dropped.objective == pytest.approx(without.objective, rel=0.01)


@pytest.mark.parametrize("objective", ["sum", "min_power"])
def test_targets_that_can_be_met_are_all_kept(backend, objective):
    gains = random_gains(2, 3, 3)
    keywords = {"objective": objective, "min_se": 0.999 * max_min_se(gains, pn.System())}
    found = backend.solve(gains, **keywords, **DROP)
    assert found.feasible.all()
    assert_identical(found, backend.solve(gains, **keywords))


def test_with_every_target_out_of_reach_it_is_the_plain_sum(backend):
    gains = random_gains(2, 3, 3)
    with pytest.warns(UserWarning, match="2 of 2 networks miss min_se.*given up some targets"):
        found = backend.solve(gains, min_se=30, **DROP)
    assert (found.sum_se > 0.999 * pn.solve(gains).sum_se).all()


def test_the_command_line(powernet):
    np.save("g.npy", _PAPER[0])
    printed = powernet("solve", "g.npy", "--min-se", 6, "--infeasible", "drop", "-o", "s.npz")
    found = pn.load_solution("s.npz")
    assert f"{np.sum(~met(found, 6))} active users miss theirs" in printed
    assert found.metadata["settings"]["infeasible"] == "drop" and met(found, 6).any()
    assert "'nearest', 'drop'" in powernet("solve", "g.npy", "--infeasible", "skip", status=2)
