"""`powernet train`, `evaluate`, `export` and `solve --model`."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import onnxruntime
import pytest
import torch

import powernet_ext as pn
from powernet_ext.nn import _store, _training

TINY = [
    "train",
    "--cells",
    "4",
    "--users",
    "3",
    "--width",
    "12",
    "--depth",
    "1",
    "--batch-size",
    "16",
]


def weights(path):
    return _store.read_tensors(Path(path))[0]


def cut_the_power(powernet, monkeypatch, *command):
    def dying(self, step=_training.Trainer._take_step):
        if self.step == 3:
            raise RuntimeError("power cut")
        step(self)

    with monkeypatch.context() as patch:
        patch.setattr(_training.Trainer, "_take_step", dying)
        powernet(*command, status=2)


def test_brief_training_beats_full_power(powernet):
    flags = "--cells 4 --users 5 --width 24 --depth 1 --steps 250 --batch-size 32 --rate 0.01"
    assert "of Algorithm 1" in powernet("train", *flags.split(), "-o", "m.safetensors")
    model, unseen = pn.load_model("m.safetensors"), pn.Scenario(4, 5).sample(500, seed=99)
    full = pn.spectral_efficiency(unseen, 200, 200).sum((1, 2))
    assert model.predict(unseen).sum_se.mean() > 1.05 * full.mean()
    assert flags in model.training_info["commands"][0] and Path("m.png").stat().st_size > 0


@pytest.mark.parametrize("source", ["fresh", "paper", "data set", "gains", "vary", "tied"])
def test_resuming_is_exact(powernet, monkeypatch, source):
    pn.generate("set", pn.Scenario(4, 3), 70, shard_networks=30)
    np.save("gains.npy", pn.Scenario(4, 3).sample(50))
    flags = {
        "paper": "--recipe paper",
        "data set": "--data set --loss mse",
        "gains": "--data gains.npy --model fdnn",
        "tied": "--tie-users",
        "vary": "--vary --model graph",
    }
    command = [*TINY, "--steps", 6, *flags.get(source, "").split()]
    powernet(*command, "-o", "whole.safetensors")
    cut_the_power(powernet, monkeypatch, *command, "-o", "cut.safetensors")
    assert not Path("cut.safetensors").exists()
    assert "seed; repeat" in powernet(*command, "--seed", 1, "-o", "cut.safetensors", status=2)
    assert "from step 3" in powernet(*command, "-o", "cut.safetensors")
    torch.testing.assert_close(
        weights("cut.checkpoint"), weights("whole.checkpoint"), rtol=0, atol=0
    )


def test_a_checkpoint_is_for_one_starting_model(powernet):
    command = "train --model graph --cells 4 --users 4 --steps 2 --batch-size 8 -o m.safetensors"
    powernet(*command.split())
    assert "another init_from" in powernet(*command.split(), "--init-from", "graph", status=2)
    Path("m.checkpoint").unlink()
    for seed, status in ((0, 0), (0, 0), (1, 2)):  # the last has the name but other weights
        torch.manual_seed(seed)
        pn.nn.GraphNet().save("start.safetensors")
        powernet(*command.split(), "--init-from", "start.safetensors", status=status)


def test_flags_that_the_data_overrules(powernet):
    pn.generate("set", pn.Scenario(4, 3), 40, pn.System(antennas=64))
    np.save("gains.npy", pn.Scenario(4, 3).sample(40))
    command = [*TINY, "--steps", 1, "-o", "m.safetensors", "--data"]
    for flag, value, fact in (
        ("--antennas", 200, 64),
        ("--max-power-mw", 5, 200),
        ("--users", 9, 3),
    ):
        printed = powernet(*command, "set", flag, value, status=2)
        assert f"{flag} is {value}" in printed and f"has {fact}" in printed
    assert "warning" not in powernet(*command, "set", "--antennas", 64)
    Path("m.checkpoint").unlink()
    assert "ignoring --activity" in powernet(*command, "gains.npy", "--activity", 1)


@pytest.mark.parametrize("loss", ["mse", "sum-se"])
def test_each_user_keeps_its_own_limit_in_training(powernet, monkeypatch, loss):
    limit_mw = np.array([0.0, 2.0, 200.0])
    pn.generate("set", pn.Scenario(4, 3, 1.0), 2, pn.System(max_power_mw=limit_mw))
    own_gains, seen = pn.Scenario(4, 3, 1.0).sample(2)[1, 0, 0], []  # the first is held out

    def watched(self, gains, system=None, forward=pn.nn.GraphNet.forward):
        if torch.is_grad_enabled():
            order = [own_gains.tolist().index(gain) for gain in gains[0, 0, 0].tolist()]
            np.testing.assert_array_equal(system.max_power_mw, limit_mw[order])
            seen.append(order)
        return forward(self, gains, system)

    monkeypatch.setattr(pn.nn.GraphNet, "forward", watched)
    flags = f"--data set --model graph --loss {loss} --steps 5 -o m.safetensors"
    powernet("train", *flags.split())
    assert len(seen) == 5 and any(order != [0, 1, 2] for order in seen)
    assert all(weight.isfinite().all() for weight in weights("m.safetensors").values())


def test_two_ranks_on_separate_disks_resume_what_one_began(powernet, monkeypatch):
    command = [*TINY, "--steps", "5", "--loss", "sum-se"]
    powernet(*command, "-o", "one.safetensors")
    Path("0").mkdir()
    Path("1").mkdir()
    cut_the_power(powernet, monkeypatch, *command, "-o", "0/two.safetensors")
    Path("rank.py").write_text(
        "import os\nfrom powernet_ext import _cli\nos.chdir(os.environ['RANK'])\n_cli.main()"
    )
    launch = "torch.distributed.run --nproc-per-node 2 --rdzv-backend c10d --local-addr 127.0.0.1"
    launch += " --rdzv-endpoint 127.0.0.1:0 rank.py"
    arguments = [sys.executable, "-m", *launch.split(), *command, "-o", "two.safetensors"]
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo0" if sys.platform == "darwin" else "lo")
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0 and done.stdout.count("wrote") == 1, done.stderr
    assert "from step 3" in done.stdout and not any(Path("1").iterdir())
    torch.testing.assert_close(
        weights("0/two.checkpoint"), weights("one.checkpoint"), rtol=0, atol=2e-5
    )


@pytest.mark.parametrize(("name", "shape"), [("powernet-l4k5", (4, 5)), ("graph", (16, 3))])
def test_export_agrees_with_torch(powernet, name, shape):
    powernet("export", name, "--antennas", 100, "-o", "m.onnx")
    assert [path.name for path in Path().iterdir()] == ["m.onnx"]
    assert b".py" not in Path("m.onnx").read_bytes()[:20000]
    assert str(Path(pn.__file__).parent).encode() not in Path("m.onnx").read_bytes()
    session = onnxruntime.InferenceSession("m.onnx", providers=["CPUExecutionProvider"])
    for networks in (1, 20):
        gains = pn.Scenario(*shape).sample(networks, seed=4)
        expected = pn.load_model(name).predict(gains, pn.System(antennas=100))
        pilot_mw, data_mw = session.run(None, {"gains": gains})
        np.testing.assert_allclose(pilot_mw, expected.pilot_mw, atol=0.05)
        np.testing.assert_allclose(data_mw, expected.data_mw, atol=0.05)


def test_evaluate_and_solve_with_a_model(powernet):
    gains = pn.Scenario(4, 5).sample(30)
    np.save("gains.npy", gains)
    expected = pn.load_model("powernet-l4k5").predict(gains)
    printed = powernet("evaluate", "powernet-l4k5", "graph", "dpoo", "--data", "gains.npy")
    row = next(line for line in printed.splitlines() if line.endswith("powernet-l4k5")).split()
    assert float(row[0]) == pytest.approx(expected.sum_se.mean() / 4, abs=0.006)
    assert Path("powernet-evaluate.png").stat().st_size > 0
    powernet("solve", "gains.npy", "--model", "powernet-l4k5", "-o", "out.npz")
    np.testing.assert_allclose(np.load("out.npz")["data_mw"], expected.data_mw, atol=1e-3)
    assert "'graph'" in powernet("solve", "gains.npy", "--model", "powernet-l4k10", status=2)
    assert "--starts" in powernet("solve", "gains.npy", "--model", "graph", "--starts", 2, status=2)


def test_more_ranks_than_gpus_are_refused(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    monkeypatch.setenv("LOCAL_WORLD_SIZE", "2")
    with pytest.raises(ValueError, match="2 ranks on a machine with 1 GPU,"):
        _training.training_device().__enter__()
