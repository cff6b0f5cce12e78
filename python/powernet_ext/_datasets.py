"""Labelled data sets: a folder of `manifest.json` and .npz shards."""

import io
import json
import os
import zipfile
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import nullcontext
from dataclasses import asdict, dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native, _scalars
from ._files.atomic import PARTIAL_PATTERN, replacing
from ._scenario import Scenario
from ._solve import solve
from ._system import System, as_plain_values, system_or_default

FORMAT_VERSION = 1
_SHARD_GAINS = 2**23
_MANIFEST = "manifest.json"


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
    _progress: Callable[[int], None] | None = None,
) -> None:
    """Sample networks, solve them, and store both in `folder`. Calling again resumes.

    Args:
        folder: Where the manifest and shards go. It is made if need be.
        scenario: What to sample.
        networks: How many.
        system: The radio system; the paper's by default.
        method: The solver that gives the labels.
        starts: Label with the best of this many starts.
        seed: Seed of the networks and the starts.
        shard_networks: Networks in a shard; by default, 32 MiB of gains.
        executor: Computes the shards; by default, a thread for each core. This process writes
            the files, so workers need no shared disk.
        in_flight: The most shards under way or waiting in memory; by default, two for each core.
    """
    if not isinstance(scenario, Scenario):
        raise TypeError(f"scenario must be a Scenario, got {type(scenario).__name__}")
    if shard_networks is None:
        shard_networks = max(1, _SHARD_GAINS // (scenario.cells**2 * scenario.users))
    cores = _native.default_threads()
    in_flight = 2 * cores if in_flight is None else _scalars.whole("in_flight", in_flight, 1)
    plan = Plan(
        scenario,
        system_or_default(system),
        _scalars.whole("networks", networks, 1),
        _scalars.whole("shard_networks", shard_networks, 1),
        _scalars.whole("seed", seed, 0, _scalars.LARGEST_SEED),
        method,
        _scalars.whole("starts", starts, 1),
    )
    _shard_bytes(plan, 0, 0)  # refuses bad settings before anything is written
    folder = Path(folder)
    _claim(folder, plan)

    sizes = plan.shard_sizes()
    missing = [index for index in range(len(sizes)) if not _shard_path(folder, index).exists()]
    done, queue = plan.networks - sum(sizes[index] for index in missing), iter(missing)
    running: dict[Future[bytes], int] = {}
    with ThreadPoolExecutor(cores) if executor is None else nullcontext(executor) as pool:
        try:
            while done < plan.networks:
                for index in islice(queue, in_flight - len(running)):
                    running[pool.submit(_shard_bytes, plan, index, sizes[index])] = index
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    index = running.pop(future)
                    with replacing(_shard_path(folder, index)) as partial:
                        partial.write_bytes(future.result())
                    done += sizes[index]
                    if _progress is not None:
                        _progress(done)
        finally:
            for future in running:
                future.cancel()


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


def _shard_bytes(plan: Plan, index: int, size: int) -> bytes:
    gains = plan.scenario.sample(size, seed=plan.seed, start=index * plan.shard_networks, threads=1)
    best = solve(
        gains, plan.system, method=plan.method, starts=plan.starts, seed=plan.seed, threads=1
    )
    contents = io.BytesIO()
    np.savez(
        contents, gains=gains, pilot_mw=best.pilot_mw, data_mw=best.data_mw, sum_se=best.sum_se
    )
    return contents.getvalue()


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
        with replacing(folder / _MANIFEST) as partial:
            partial.write_text(
                json.dumps({"format_version": FORMAT_VERSION, **vars(plan), **fields})
            )
    for path in unfinished:
        path.unlink()
