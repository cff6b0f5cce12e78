"""Labelled data sets: a folder of `manifest.json` and .npz shards."""

import io
import json
import math
import os
import warnings
import zipfile
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _jobs, _native, _scalars
from ._files.atomic import PARTIAL_PATTERN, replacing
from ._files.containers import MOST_VALUES
from ._inputs import unlabelled
from ._scenario import Scenario
from ._settings import Settings
from ._solve import solve
from ._system import System, as_plain_values, system_or_default

FORMAT_VERSION = 1
_SHARD_GAINS = 2**23
_MOST_SHARDS = 10**7
_MANIFEST = "manifest.json"
_LABELS = ("pilot_mw", "data_mw", "sum_se")
_Shard = tuple[bytes, int]  # the file, and how many of its networks did not converge


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    system: System
    networks: int
    shard_networks: int
    seed: int
    method: str
    starts: int

    def shard_sizes(self) -> list[int]:
        firsts = range(0, self.networks, self.shard_networks)
        return [min(self.shard_networks, self.networks - first) for first in firsts]


def generate(
    folder: str | os.PathLike[str],
    scenario: Scenario,
    networks: int,
    system: System | None = None,
    *,
    method: str = "mm",
    starts: int = 1,
    seed: int = 0,
    shard_networks: int | None = None,
    executor: Executor | None = None,
    in_flight: int | None = None,
    threads: int | None = None,
    _progress: Callable[[int], None] | None = None,
) -> None:
    """Sample networks, solve them, and store both in `folder`.

    Calling again resumes: it reads the shards that are there, and makes the missing and damaged.

    Args:
        folder: Where the manifest and shards go. It is made if need be.
        scenario: What to sample.
        networks: How many.
        system: The radio system; the paper's by default.
        method: The solver that gives the labels.
        starts: Label with the best of this many starts.
        seed: Seed of the networks and the starts.
        shard_networks: Networks in a shard; by default, 32 MiB of gains.
        executor: Computes the shards; by default, threads of this process. This process writes
            the files, so workers need no shared disk.
        in_flight: The most shards under way or waiting in memory; by default, two for each thread.
        threads: Without an executor; by default, the cores this process may use.
    """
    if not isinstance(scenario, Scenario):
        raise TypeError(f"scenario must be a Scenario, got {type(scenario).__name__}")
    if shard_networks is None:
        shard_networks = max(1, _SHARD_GAINS // (scenario.cells**2 * scenario.users))
    if hasattr(executor, "get_executor"):
        raise TypeError("executor is a Dask Client; pass client.get_executor()")
    if threads is not None and executor is not None:
        raise ValueError("threads is for this process; an executor or a scheduler has its own")
    threads = _scalars.thread_count(threads) or _native.default_threads()
    in_flight = 2 * threads if in_flight is None else _scalars.whole("in_flight", in_flight, 1)
    plan = Plan(
        scenario,
        unlabelled(scenario.sample(0), system_or_default(system))[1],
        _scalars.whole("networks", networks, 1),
        _scalars.whole("shard_networks", shard_networks, 1),
        _scalars.whole("seed", seed, 0, _scalars.LARGEST_SEED),
        method,
        _scalars.whole("starts", starts, 1),
    )
    if plan.networks > _MOST_SHARDS * plan.shard_networks:
        raise ValueError(
            f"{plan.networks:,} networks in shards of {plan.shard_networks:,} are over "
            f"{_MOST_SHARDS:,} files; raise shard_networks"
        )
    _make_shard(plan, 0, 0)  # refuses bad settings before anything is written
    folder = Path(folder)
    _claim(folder, plan)

    sizes = plan.shard_sizes()
    missing = _missing_shards(folder, len(sizes))
    done, unconverged = plan.networks - sum(sizes[index] for index in missing), 0

    def keep(index: int, shard: _Shard) -> None:
        nonlocal done, unconverged
        with replacing(_shard_path(folder, index)) as partial_path:
            partial_path.write_bytes(shard[0])
        done, unconverged = done + sizes[index], unconverged + shard[1]
        if _progress is not None:
            _progress(done)

    jobs = ((index, sizes[index]) for index in missing)
    if executor is None:
        _jobs.run_on_threads(threads, partial(_make_shard, plan), jobs, in_flight, keep)
    else:
        _jobs.run(executor, partial(_make_shard, plan), jobs, in_flight, keep)
    if unconverged:
        warnings.warn(
            f"{unconverged:,} of the new networks did not converge, so their labels are the best "
            "powers seen" + "; method mm needs far fewer iterations" * (method != "mm"),
            stacklevel=2,
        )


def is_data_set(path: Path) -> bool:
    return (path / _MANIFEST).is_file()


def read_all_gains(folder: Path) -> NDArray[Any]:
    plan = read_plan(folder)
    shape = (plan.networks, plan.scenario.cells, plan.scenario.cells, plan.scenario.users)
    if math.prod(shape) > MOST_VALUES:
        raise ValueError(
            f"{folder} passes the size limit of {MOST_VALUES:,} values; name one of its shards"
        )
    gains = np.empty(shape, np.float32)
    for index, first in enumerate(range(0, plan.networks, plan.shard_networks)):
        gains[first : first + plan.shard_networks] = read_shard(folder, plan, index)["gains"]
    return gains


def read_plan(folder: Path) -> Plan:
    path = folder / _MANIFEST
    try:
        fields = json.loads(path.read_bytes())
        version = fields.pop("format_version")
        if version != FORMAT_VERSION:
            raise ValueError(f"it has format version {version}; a newer powernet-ext reads it")
        return Plan(Scenario(**fields.pop("scenario")), System(**fields.pop("system")), **fields)
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} does not describe a data set: {error}") from None


def read_shard(folder: Path, plan: Plan, index: int) -> dict[str, NDArray[Any]]:
    path = _shard_path(folder, index)
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as shard:
            arrays = {name: shard[name] for name in ("gains", "pilot_mw", "data_mw")}
        if len(arrays["gains"]) != plan.shard_sizes()[index]:
            raise ValueError("its size is not the manifest's")
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise ValueError(
            f"cannot read {path}: {error}; delete it if it exists, and run the same generate again"
        ) from None
    return arrays


def _shard_path(folder: Path, index: int) -> Path:
    return folder / f"shard-{index:06d}.npz"


def _missing_shards(folder: Path, count: int) -> list[int]:
    missing, damaged = [], []
    for index in range(count):
        path = _shard_path(folder, index)
        if not path.exists():
            missing.append(index)
        elif not _is_whole(path):
            damaged.append(index)
    if damaged:
        others = f" and {len(damaged) - 1:,} more" if damaged[1:] else ""
        first = _shard_path(folder, damaged[0])
        warnings.warn(f"making damaged shards again: {first}{others}", stacklevel=3)
    return sorted(missing + damaged)


def _is_whole(path: Path) -> bool:
    with path.open("rb") as file:  # outside the try: a file that we may not read is not damaged
        try:
            with zipfile.ZipFile(file) as archive:
                names = {name.removesuffix(".npy") for name in archive.namelist()}
                return names >= {"gains", *_LABELS} and archive.testzip() is None
        except Exception:  # zipfile raises half a dozen unrelated types for a damaged file
            return False


def _make_shard(
    plan: Plan, index: int, size: int, poll: Callable[[int], None] | None = None
) -> _Shard:
    """`poll` is called now and then, and may stop the work by raising."""
    start = index * plan.shard_networks
    gains = plan.scenario.sample(size, seed=plan.seed, start=start, threads=1, _progress=poll)
    best = solve(
        gains,
        plan.system,
        method=plan.method,
        starts=plan.starts,
        seed=plan.seed,
        max_iter=Settings(plan.method).iteration_limit(),  # or every shard would warn by itself
        threads=1,
        _progress=poll,
    )
    contents = io.BytesIO()
    np.savez(contents, gains=gains, **{name: getattr(best, name) for name in _LABELS})
    return contents.getvalue(), size - int(best.converged.sum())


def _claim(folder: Path, plan: Plan) -> None:
    """Make sure that `folder` holds this plan's data set, or the start of it."""
    folder.mkdir(parents=True, exist_ok=True)
    unfinished = set(folder.glob(PARTIAL_PATTERN))
    if (folder / _MANIFEST).exists():
        stored = read_plan(folder)
        changed = [name for name, value in vars(plan).items() if value != getattr(stored, name)]
        if changed:
            raise ValueError(
                f"{folder} holds a data set with another {', '.join(changed)}; use a new folder"
            )
    elif set(folder.iterdir()) - unfinished:
        raise ValueError(f"{folder} holds other files; use a new or empty folder")
    else:
        fields = {"scenario": asdict(plan.scenario), "system": as_plain_values(plan.system)}
        with replacing(folder / _MANIFEST) as partial_path:
            partial_path.write_text(
                json.dumps({"format_version": FORMAT_VERSION, **vars(plan), **fields})
            )
    for path in unfinished:
        path.unlink()
