"""Training, data sets and export without the command line."""

import shlex

import numpy as np
import onnxruntime
import pytest
import torch

import powernet_ext as pn
from powernet_ext import nn

SCENARIO = pn.Scenario(4, 3, 1.0)
BRIEFLY = {"steps": 4, "batch_size": 8}


def small(seed=0):
    torch.manual_seed(seed)
    return nn.GraphNet(width=12, depth=2)


def test_a_short_training_beats_full_power(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    steps, scores = nn.train(model := small(), SCENARIO, steps=250, batch_size=64)
    unseen = SCENARIO.sample(2000, seed=99)
    assert model.predict(unseen).se.mean() > 1.02 * pn.spectral_efficiency(unseen, 200, 200).mean()
    assert steps[-1] == 250 and len(steps) == len(scores) == 20 and scores[-1] > scores[0]
    assert not list(tmp_path.iterdir())


def test_python_and_the_command_train_alike(powernet):
    flags = "--model graph --width 12 --depth 2 --cells 4 --users 3 --activity 1 --steps 4"
    powernet("train", *flags.split(), "--batch-size", 8, "-o", "m.safetensors")
    nn.train(model := small(), SCENARIO, **BRIEFLY)
    torch.testing.assert_close(model.state_dict(), pn.load_model("m.checkpoint").state_dict())


def test_every_kind_of_data(tmp_path):
    system = pn.System(antennas=32)
    pn.generate(tmp_path, SCENARIO, 25, system, shard_networks=10)
    shards = list(pn.load_dataset(tmp_path))
    gains = np.concatenate([shard.gains for shard in shards])
    np.testing.assert_array_equal(gains, SCENARIO.sample(25))
    np.testing.assert_array_equal(shards[2].sum_se, pn.solve(gains[20:], system).sum_se)
    flat = pn.FlatGains(gains.reshape(25, 4, 12).transpose(0, 2, 1))
    for data in (tmp_path, gains, torch.tensor(gains), flat, "varied"):
        nn.train(model := small(), data, **BRIEFLY)
        assert not torch.equal(*(next(x.parameters()) for x in (model, small())))
        assert (model.training_info["system"]["antennas"] == 32) == (data is tmp_path)
    with pytest.raises(ValueError, match="leave system out"):
        nn.train(small(), tmp_path, pn.System())
    with pytest.raises(ValueError, match=r"gains\[0, 0, 0, 0\] is -"):
        nn.train(small(), -gains)
    with pytest.raises(ValueError, match="4 cells"):
        nn.train(nn.FDNN(9, 3, width=4), gains)


@pytest.mark.parametrize("same_object", [True, False])
def test_a_checkpoint_resumes_exactly(tmp_path, same_object):
    def interrupt(step):
        if step == 2:
            raise KeyboardInterrupt

    keywords = {**BRIEFLY, "checkpoint": tmp_path / "a.checkpoint"}
    whole, cut, seen = small(), small(), []
    expected = nn.train(whole, SCENARIO, **BRIEFLY)
    with pytest.raises(KeyboardInterrupt):
        nn.train(cut, SCENARIO, **keywords, progress=interrupt)
    cut = cut if same_object else small(1)
    assert nn.train(cut, SCENARIO, **keywords, progress=seen.append) == expected
    assert seen == [3, 4]
    torch.testing.assert_close(cut.state_dict(), whole.state_dict(), rtol=0, atol=0)
    whole.training_info["commands"].append("another")
    with pytest.raises(ValueError, match="another init_from"):
        nn.train(whole, SCENARIO, **keywords)


def test_export(tmp_path):
    model, system = nn.FDNN(4, 3, width=8).double(), pn.System(max_power_mw=[50, 100, 200])
    assert model.export(tmp_path / "m.onnx", system) < 0.01
    assert model.training and next(model.parameters()).dtype == torch.float64
    session, gains = onnxruntime.InferenceSession(tmp_path / "m.onnx"), SCENARIO.sample(5)
    expected_mw = model.predict(gains, system).data_mw
    np.testing.assert_allclose(session.run(None, {"gains": gains})[1], expected_mw, atol=0.01)


@pytest.mark.parametrize("objective", ["max_product", "proportional_fair"])
def test_training_for_a_fair_objective(objective, tmp_path):
    scenario = pn.Scenario(4, 3)
    gains, models = scenario.sample(200, seed=9), {}
    for name in ("sum", objective):
        torch.manual_seed(0)
        models[name] = nn.GraphNet(8, 2)
        history = nn.train(
            models[name], scenario, objective=name, steps=150, batch_size=32, rate=0.01
        )

    def mean_nats(solution):
        values = solution.sinr if objective == "max_product" else solution.se
        on = pn.active_users(gains)
        return np.mean(np.log(np.where(on, values, 1)).sum((1, 2)) / on.sum((1, 2)))

    best, (of_sum, ours) = (
        pn.solve(gains, objective=objective),
        [x.predict(gains) for x in models.values()],
    )
    assert mean_nats(best) == pytest.approx(best.objective.mean(), abs=1e-4)
    assert mean_nats(ours) > max(mean_nats(of_sum), mean_nats(best) - 0.05)
    assert history.scores[-1] == pytest.approx(np.exp(mean_nats(ours) - mean_nats(best)), abs=0.02)
    models[objective].save(tmp_path / "m.safetensors")
    assert pn.load_model(tmp_path / "m.safetensors").training_info["objective"] == objective


def test_a_checkpoint_knows_its_objective(powernet):
    command = shlex.split(
        "train --users 2 --width 4 --depth 1 --steps 2 -o m.safetensors --objective"
    )
    assert "of the best geometric mean SE" in powernet(*command, "proportional_fair")
    assert pn.load_model("m.safetensors").training_info["objective"] == "proportional_fair"
    assert "another objective" in powernet(*command, "sum", status=2)
    assert "objective must be one of" in powernet(*command, "max_min", status=2)
