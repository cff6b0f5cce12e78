"""`powernet generate`."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import distributed
import numpy as np
import psutil
import pytest

import powernet_ext as pn
from optional import CTRL_C, IS_WINDOWS, not_under_wine
from powernet_ext._files import generation

SCENARIO = pn.Scenario(4, 3)
needs_dask = not_under_wine("Dask never finishes calibrating its clock")
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_shards_hold_the_samples_and_their_labels(tmp_path):
    pn.generate(tmp_path, SCENARIO, 25, method="wmmse", starts=3, seed=4, shard_networks=10)
    shards = [np.load(path) for path in sorted(tmp_path.glob("*.npz"))]
    gains = SCENARIO.sample(25, seed=4)
    expected = {"gains": gains, **vars(pn.solve(gains, method="wmmse", starts=3, seed=4))}
    assert [len(shard["gains"]) for shard in shards] == [10, 10, 5]
    for name in ("gains", "pilot_mw", "data_mw", "sum_se"):
        np.testing.assert_array_equal(np.concatenate([s[name] for s in shards]), expected[name])


def test_a_killed_run_resumes_to_the_same_bytes(powernet):
    flags = [
        "generate",
        "--users",
        "3",
        "--networks",
        "12000",
        "--shard-networks",
        "100",
        "--starts",
        "20",
        "-o",
    ]
    child = subprocess.Popen([sys.executable, "-m", "powernet_ext", *flags, "killed"])
    while child.poll() is None and not list(Path("killed").glob("shard*")):
        time.sleep(0.001)
    child.kill()
    assert child.wait() == (1 if IS_WINDOWS else -signal.SIGKILL)
    assert len(list(Path("killed").glob("shard*"))) < 120
    powernet(*flags, "killed")
    powernet(*flags, "whole")
    assert contents("killed") == contents("whole")


def test_any_executor_gives_the_same_bytes(tmp_path):
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        pn.generate(tmp_path / "pool", SCENARIO, 50, shard_networks=7, executor=pool)
    pn.generate(tmp_path / "here", SCENARIO, 50, shard_networks=7)
    assert contents(tmp_path / "pool") == contents(tmp_path / "here")


@needs_dask
def test_a_dask_cluster_that_loses_a_worker(powernet, monkeypatch):
    flags = [
        "generate",
        "--users",
        "3",
        "--networks",
        "3000",
        "--shard-networks",
        "100",
        "--starts",
        "20",
        "-o",
    ]
    powernet(*flags, "here")
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim = next(iter(client.run(os.getpid).values()))
        killed = []

        def kill_at_the_third_shard(path, replacing=generation.replacing):
            if path.name == "shard-000002.npz":
                psutil.Process(victim).kill()
                killed.append(victim)
            return replacing(path)

        monkeypatch.setattr(generation, "replacing", kill_at_the_third_shard)
        powernet(*flags, "cluster", "--scheduler", cluster.scheduler_address)
    assert killed and contents("cluster") == contents("here")


def test_a_folder_is_never_mixed_up(tmp_path):
    pn.generate(tmp_path / "set", SCENARIO, 5)
    with pytest.raises(ValueError, match="another seed"):
        pn.generate(tmp_path / "set", SCENARIO, 5, seed=1)
    with pytest.raises(ValueError, match="holds other files"):
        pn.generate(tmp_path, SCENARIO, 5)
    with pytest.raises(ValueError, match="method"):
        pn.generate(tmp_path / "new", SCENARIO, 5, method="newton")
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    "damage",
    [lambda x: x[:-30], lambda x: b"", lambda x: x[:300] + bytes(8) + x[308:]],
    ids=["cut short", "empty", "overwritten"],
)
def test_a_damaged_shard_is_made_again(tmp_path, damage):
    pn.generate(tmp_path, SCENARIO, 30, shard_networks=10)
    whole, shard = contents(tmp_path), tmp_path / "shard-000001.npz"
    shard.write_bytes(damage(shard.read_bytes()))
    with pytest.warns(UserWarning, match="damaged shards again.*000001"):
        pn.generate(tmp_path, SCENARIO, 30, shard_networks=10)
    assert contents(tmp_path) == whole


@pytest.mark.parametrize("ctrl_c", CTRL_C)
def test_ctrl_c_ends_shards_that_would_take_days(powernet, ctrl_c):
    code = f"""
import os, signal, threading, time
from powernet_ext import _cli
def press():
    while not os.path.exists("set/manifest.json"):
        time.sleep(0.01)
    time.sleep(0.2)
    {ctrl_c}
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=press, daemon=True).start()
_cli.main("generate --starts 1000000 --networks 9000 --threads 2 -o set".split())
"""
    assert subprocess.run([sys.executable, "-c", code], timeout=60).returncode == 130


@needs_dask
def test_a_lost_cluster_says_to_repeat_the_command(powernet, monkeypatch):
    flags = "generate --users 3 --networks 3000 --shard-networks 100 -o set"
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as cluster:

        def close_at_the_third_shard(path, replacing=generation.replacing):
            if path.name == "shard-000002.npz":
                cluster.close()
            return replacing(path)

        with monkeypatch.context() as patch:
            patch.setattr(generation, "replacing", close_at_the_third_shard)
            printed = powernet(*flags.split(), "--scheduler", cluster.scheduler_address, status=2)
    assert "repeat the command" in printed and Path("set/shard-000002.npz").exists()


@needs_dask
def test_a_worker_lost_just_after_its_result_says_so_too(powernet, monkeypatch):
    async def lost_once_fetched(future, fetch=distributed.Future._result, **keywords):
        result = await fetch(future, **keywords)
        future._state.lose()
        return result

    monkeypatch.setattr(distributed.Future, "_result", lost_once_fetched)
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as cluster:
        flags = f"generate --networks 5 -o set --scheduler {cluster.scheduler_address}"
        assert "repeat the command" in powernet(*flags.split(), status=2)


@needs_dask
def test_a_cluster_without_workers(powernet, monkeypatch):
    with distributed.LocalCluster(n_workers=0, threads_per_worker=1, **LOOPBACK) as cluster:
        with distributed.Client(cluster) as client, pytest.raises(TypeError, match="get_executor"):
            pn.generate("set", SCENARIO, 5, executor=client)
        said = []
        complain = lambda text: (said.append(text), cluster.scale(1))  # noqa: E731
        monkeypatch.setattr("powernet_ext._cli.generate.complain", complain)
        powernet("generate", "--networks", 5, "-o", "set", "--scheduler", cluster.scheduler_address)
    assert "no workers yet; waiting" in said[0] and Path("set/shard-000000.npz").exists()


def test_too_many_shards_are_refused_by_name(powernet):
    flags = "generate --networks 2000000000 --shard-networks 1 -o set"
    assert "raise shard_networks" in powernet(*flags.split(), status=2)
