"""Labelled data sets: a folder of `manifest.json` and .npz shards."""

import json
import math
import os
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._scenario import Scenario
from .._system import System
from .containers import MOST_VALUES

FORMAT_VERSION = 1
MANIFEST = "manifest.json"


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    system: System
    networks: int
    shard_networks: int
    seed: int
    method: str
    starts: int

    def shard_size(self, index: int) -> int:
        return min(self.shard_networks, self.networks - index * self.shard_networks)

    def shard_sizes(self) -> list[int]:
        count = len(range(0, self.networks, self.shard_networks))
        return [self.shard_size(index) for index in range(count)]


class Shard(NamedTuple):
    """Some networks of a data set, in float32."""

    gains: NDArray[Any]  # [network, bs, cell, user]
    pilot_mw: NDArray[Any]  # [network, cell, user]
    data_mw: NDArray[Any]
    sum_se: NDArray[Any]  # [network]


def load_dataset(folder: str | os.PathLike[str]) -> Iterator[Shard]:
    """The shards that `generate` wrote, in order and one in memory at a time."""
    plan = read_plan(path := Path(folder))
    return (read_shard(path, plan, index) for index in range(len(plan.shard_sizes())))


def is_data_set(path: Path) -> bool:
    return (path / MANIFEST).is_file()


def read_all_gains(folder: Path) -> NDArray[Any]:
    plan = read_plan(folder)
    shape = (plan.networks, plan.scenario.cells, plan.scenario.cells, plan.scenario.users)
    if math.prod(shape) > MOST_VALUES:
        raise ValueError(
            f"{folder} passes the size limit of {MOST_VALUES:,} values; name one of its shards"
        )
    gains = np.empty(shape, np.float32)
    for index, first in enumerate(range(0, plan.networks, plan.shard_networks)):
        gains[first : first + plan.shard_networks] = read_shard(folder, plan, index).gains
    return gains


def read_plan(folder: Path) -> Plan:
    path = folder / MANIFEST
    try:
        fields = json.loads(path.read_bytes())
        version = fields.pop("format_version")
        if version != FORMAT_VERSION:
            raise ValueError(f"it has format version {version}; a newer powernet-ext reads it")
        return Plan(Scenario(**fields.pop("scenario")), System(**fields.pop("system")), **fields)
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} does not describe a data set: {error}") from None


def read_shard(folder: Path, plan: Plan, index: int) -> Shard:
    path = shard_path(folder, index)
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as shard:
            arrays = Shard(*(shard[name] for name in Shard._fields))
        if len(arrays.gains) != plan.shard_size(index):
            raise ValueError("its size is not the manifest's")
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise ValueError(
            f"cannot read {path}: {error}; delete it if it exists, and run the same generate again"
        ) from None
    return arrays


def shard_path(folder: Path, index: int) -> Path:
    return folder / f"shard-{index:06d}.npz"
