"""Making data sets."""

import io
import json
import os
import warnings
import zipfile
from concurrent.futures import Executor
from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np

from .. import _native
from .._arrays import scalars
from .._output.atomic import PARTIAL_PATTERN, replacing
from .._output.progress import Progress, reporting
from .._scenario import Scenario
from .._solving.cellular_problem import CellularProblem
from .._solving.settings import checked
from .._solving.solve import solve
from .._system import System, as_plain_values
from . import jobs
from .datasets import FORMAT_VERSION, MANIFEST, Plan, Shard, read_plan, shard_path

_SHARD_GAINS = 2**23
_MOST_SHARDS = 10**7
_Shard = tuple[bytes, int]  # the file, and how many of its networks did not converge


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
    progress: Progress = False,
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
        progress: As for `solve`.
    """
    if not isinstance(scenario, Scenario):
        raise TypeError(f"scenario must be a Scenario, got {type(scenario).__name__}")
    if shard_networks is None:
        shard_networks = max(1, _SHARD_GAINS // (scenario.cells**2 * scenario.users))
    if hasattr(executor, "get_executor"):
        raise TypeError("executor is a Dask Client; pass client.get_executor()")
    if threads is not None and executor is not None:
        raise ValueError("threads is for this process; an executor or a scheduler has its own")
    threads = scalars.thread_count(threads) or _native.default_threads()
    in_flight = 2 * threads if in_flight is None else scalars.whole("in_flight", in_flight, 1)
    plan = Plan(
        scenario,
        CellularProblem(scenario.sample(0), system, {}).system,
        scalars.whole("networks", networks, 1),
        scalars.whole("shard_networks", shard_networks, 1),
        scalars.whole("seed", seed, 0, scalars.LARGEST_SEED),
        method,
        scalars.whole("starts", starts, 1),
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
        with replacing(shard_path(folder, index)) as partial_path:
            partial_path.write_bytes(shard[0])
        done, unconverged = done + sizes[index], unconverged + shard[1]
        report(done)

    work, shards = partial(_make_shard, plan), ((index, sizes[index]) for index in missing)
    with reporting(progress, "generating", plan.networks) as report:
        if executor is None:
            jobs.run_on_threads(threads, work, shards, in_flight, keep)
        else:
            jobs.run(executor, work, shards, in_flight, keep)
    if unconverged:
        warnings.warn(
            f"{unconverged:,} of the new networks did not converge, so their labels are the best "
            "powers seen" + "; method mm needs far fewer iterations" * (method != "mm"),
            stacklevel=2,
        )


def _missing_shards(folder: Path, count: int) -> list[int]:
    missing, damaged = [], []
    for index in range(count):
        path = shard_path(folder, index)
        if not path.exists():
            missing.append(index)
        elif not _is_whole(path):
            damaged.append(index)
    if damaged:
        others = f" and {len(damaged) - 1:,} more" if damaged[1:] else ""
        first = shard_path(folder, damaged[0])
        warnings.warn(f"making damaged shards again: {first}{others}", stacklevel=3)
    return sorted(missing + damaged)


def _is_whole(path: Path) -> bool:
    with path.open("rb") as file:  # outside the try: a file that we may not read is not damaged
        try:
            with zipfile.ZipFile(file) as archive:
                names = {name.removesuffix(".npy") for name in archive.namelist()}
                return names >= set(Shard._fields) and archive.testzip() is None
        except Exception:  # zipfile raises half a dozen unrelated types for a damaged file
            return False


def _make_shard(plan: Plan, index: int, size: int, poll: Progress = False) -> _Shard:
    """`poll` is called now and then, and may stop the work by raising."""
    start = index * plan.shard_networks
    gains = plan.scenario.sample(size, seed=plan.seed, start=start, threads=1, progress=poll)
    best = solve(
        gains,
        plan.system,
        method=plan.method,
        starts=plan.starts,
        seed=plan.seed,
        max_iter=checked(plan.method).core.iteration_limit,  # or every shard would warn by itself
        threads=1,
        progress=poll,
    )
    contents = io.BytesIO()
    np.savez(contents, gains=gains, **{name: getattr(best, name) for name in Shard._fields[1:]})
    return contents.getvalue(), size - int(best.converged.sum())


def _claim(folder: Path, plan: Plan) -> None:
    """Make sure that `folder` holds this plan's data set, or the start of it."""
    folder.mkdir(parents=True, exist_ok=True)
    unfinished = set(folder.glob(PARTIAL_PATTERN))
    if (folder / MANIFEST).exists():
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
        with replacing(folder / MANIFEST) as partial_path:
            partial_path.write_text(
                json.dumps({"format_version": FORMAT_VERSION, **vars(plan), **fields})
            )
    for path in unfinished:
        path.unlink()
