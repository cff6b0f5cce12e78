"""Training batches. Each depends on the seed and the step alone, which makes resuming exact."""

import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays.host import host_array
from .._files import datasets
from .._scenario import SECOND_LAW, Scenario
from .._solving.cellular_problem import CellularProblem
from .._solving.kinds import cellular_problem
from .._solving.settings import as_start
from .._system import System, system_or_default

VARIED = "varied"
_HELD_OUT = 500
_VALIDATION_START = 2**62  # far from any network that training draws


class Examples(NamedTuple):
    gains: NDArray[Any]  # [network, bs, cell, user]
    system: System
    labels_mw: NDArray[Any] | None = None  # [network, pilot or data, cell, user]


@dataclass(frozen=True)
class Source:
    draw: Callable[[int, int], Examples]  # (step, batch size)
    validation: list[Examples]
    identity: str  # a checkpoint resumes only on the same data


def source_of(data: Any, system: System | None, seed: int, distinct: int | None) -> Source:
    """`data` and `system` are as for `train`, and `distinct` as for `fresh`."""
    if isinstance(data, str | os.PathLike) and (data != VARIED or Path(data).exists()):
        source = from_data_set(Path(data), seed)
        if system not in (None, source.validation[0].system):
            raise ValueError(f"{data} was made for {source.validation[0].system}; leave system out")
        return source
    system = system_or_default(system)
    if isinstance(data, str):
        return varied(system, seed)
    if isinstance(data, Scenario):
        return fresh(data, CellularProblem(data.sample(0), system, {}).system, seed, distinct)
    problem = cellular_problem(data, system, "train")
    return from_gains(host_array("data", problem.source), problem.system, seed)


def fresh(scenario: Scenario, system: System, seed: int, distinct: int | None = None) -> Source:
    """New networks at every step, or the same `distinct` ones over and over."""

    def draw(step: int, size: int) -> Examples:
        start = step * size % (distinct or _VALIDATION_START)
        return Examples(scenario.sample(size, seed=seed, start=start, threads=1), system)

    unseen = scenario.sample(_HELD_OUT, seed=seed, start=_VALIDATION_START)
    return Source(draw, [Examples(unseen, system)], repr(scenario))


def varied(system: System, seed: int) -> Source:
    """Another size, array, load, layout and law at every step. Batches count 90-user networks."""

    def draw(step: int, size: int) -> Examples:
        random = np.random.default_rng([seed, step])
        # Small networks come up more often: Algorithm 1 is hardest to beat there.
        side = int(random.choice([2, 2, 2, 3, 3, 4, 5, 6]))
        scenario = Scenario(side * side, int(random.integers(4, 21)), 1.0)
        if random.random() < 0.4:
            cells = max(2, scenario.cells + int(random.integers(-2, 4)))
            scenario = scattered(cells, scenario.users, random)
        law = SECOND_LAW if random.random() < 0.4 else {}
        area: dict[str, Any] = (
            {"area_km2": 2 ** random.uniform(0, 3)} if random.random() < 0.2 else {}
        )
        scenario = replace(scenario, activity=min(1.0, random.uniform(0.1, 1.2)), **law, **area)
        networks = max(2, size * 90 // (scenario.cells * scenario.users))
        gains = scenario.sample(networks, seed=seed, start=step << 24, threads=1)
        return Examples(gains, replace(system, antennas=int(2 ** random.uniform(5.5, 8.5))))

    return Source(draw, [draw(2**32 + index, 25) for index in range(12)], "varied")


def scattered(cells: int, users: int, random: np.random.Generator) -> Scenario:
    """Base stations at random places in 1 km², at least 80 m apart."""
    positions_m = np.empty((0, 2))
    while len(positions_m) < cells:
        place_m = random.uniform(40, 960, 2)
        if (np.linalg.norm(positions_m - place_m, axis=1) >= 80).all():
            positions_m = np.vstack([positions_m, place_m])
    return Scenario(cells, users, bs_positions_m=positions_m, wrap_around=random.random() < 0.5)


def from_gains(gains: NDArray[Any], system: System, seed: int) -> Source:
    if gains.ndim != 4 or len(gains) < 2:
        raise ValueError(f"training needs two or more drops, but gains has shape {gains.shape}")
    if np.ndim(system.max_power_mw) > 2:
        raise ValueError(
            "training needs limits that all drops share, and users who keep their cell"
        )
    gains = np.ascontiguousarray(gains, np.float32)
    (silent := CellularProblem(gains, system, as_start(0.0, 0.0))).load(None, True)
    silent.evaluate()  # which names any bad gain
    identity = hashlib.sha256(gains.data).hexdigest()
    return _stored(lambda _: Examples(gains, system), [len(gains)], seed, identity)


def from_data_set(folder: Path, seed: int) -> Source:
    plan = datasets.read_plan(folder)
    if plan.networks < 2:
        raise ValueError(f"training needs two or more networks, but {folder} has {plan.networks}")

    def load(index: int) -> Examples:
        shard = datasets.read_shard(folder, plan, index)
        labels_mw = np.stack([shard.pilot_mw, shard.data_mw], 1)
        return Examples(shard.gains, plan.system, labels_mw)

    return _stored(load, plan.shard_sizes(), seed, repr(plan))


def _stored(load: Callable[[int], Examples], sizes: list[int], seed: int, identity: str) -> Source:
    """Epochs over shards in shuffled order, one in memory at a time. The first few networks are
    held out for validation."""
    held_out = max(1, min(_HELD_OUT, sizes[0], sum(sizes) // 10))
    usable = np.array([sizes[0] - held_out, *sizes[1:]])
    load = lru_cache(1)(load)

    @lru_cache(1)
    def shuffled_rows(epoch: int, shard: int) -> NDArray[Any]:
        rows = np.random.default_rng([seed, epoch, shard + 1]).permutation(int(usable[shard]))
        return rows + (held_out if shard == 0 else 0)

    def draw(step: int, size: int) -> Examples:
        gains, labels_mw = [], []
        position, end = step * size, (step + 1) * size
        while position < end:
            epoch, offset = divmod(position, int(usable.sum()))
            order = np.random.default_rng([seed, epoch]).permutation(len(usable))
            place = int(np.searchsorted(np.cumsum(usable[order]), offset, side="right"))
            shard, offset = int(order[place]), offset - int(usable[order[:place]].sum())
            rows = shuffled_rows(epoch, shard)[offset : offset + end - position]
            stored = load(shard)
            gains.append(stored.gains[rows])
            if stored.labels_mw is not None:
                labels_mw.append(stored.labels_mw[rows])
            position += len(rows)
        labels = np.concatenate(labels_mw) if labels_mw else None
        return Examples(np.concatenate(gains), stored.system, labels)

    first = load(0)
    return Source(draw, [Examples(first.gains[:held_out].copy(), first.system)], identity)
