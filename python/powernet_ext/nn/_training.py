"""The training loop, on one process or on every rank that torchrun starts."""

import json
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, distributed

from .._solving.solve import solve
from ._base import PowerModel
from ._objectives import Yardstick, value
from ._optimiser import Optimiser
from ._recipes import Recipe, refuse_other_models
from ._sources import Examples, Source
from ._store import describe, read_tensors, write_tensors

_VALIDATIONS = 20
_CHECKPOINT_SECONDS = 300


@contextmanager
def training_device() -> Iterator[torch.device]:
    """This rank's GPU where there is one, inside torchrun's process group where there is one."""
    device = torch.device("cpu")
    if torch.cuda.is_available():
        ranks, gpus = int(os.environ.get("LOCAL_WORLD_SIZE", 1)), torch.cuda.device_count()
        if ranks > gpus:
            raise ValueError(
                f"torchrun started {ranks} ranks on a machine with {gpus} GPU{'s' * (gpus != 1)}, "
                f"and each needs its own; use --nproc-per-node {gpus}, or set "
                "CUDA_VISIBLE_DEVICES to nothing to train on the CPU"
            )
        device = torch.device("cuda", int(os.environ.get("LOCAL_RANK", 0)))
        torch.cuda.set_device(device)
    launched = "TORCHELASTIC_RUN_ID" in os.environ
    if launched:
        distributed.init_process_group("nccl" if device.type == "cuda" else "gloo")
    try:
        yield device
        if launched:  # a rank that exits while gloo's threads still hold its tensors aborts
            distributed.barrier()
    finally:
        if launched:
            distributed.destroy_process_group()


class Trainer:
    """Trains `model` in place, on its device. An existing checkpoint is resumed."""

    def __init__(
        self, model: PowerModel, source: Source, recipe: Recipe, seed: int, checkpoint: Path | None
    ) -> None:
        self.model, self._source, self._recipe, self._seed = model, source, recipe, seed
        self._checkpoint = checkpoint
        self._device = next(model.parameters()).device
        grouped = distributed.is_available() and distributed.is_initialized()
        self.rank = distributed.get_rank() if grouped else 0
        self._ranks = distributed.get_world_size() if grouped else 1
        if recipe.batch_size % self._ranks:
            raise ValueError(f"batch_size must be a multiple of the {self._ranks} ranks")
        self._optimiser = Optimiser(
            model, not recipe.as_in_paper, 0.99 if recipe.as_in_paper else 0.9
        )
        refuse_other_models(source.validation[0].system)
        self._yardsticks = [
            Yardstick(recipe.objective, x.gains, x.system) for x in source.validation
        ]
        self._run = {
            "model": [type(model).__name__, model.config, model.training_info.get("tied_users")],
            "init_from": model.training_info.get("init_from"),
            "data": source.identity,
            "system": repr(source.validation[0].system),
            "seed": seed,
            **asdict(recipe),
        }
        #: Rows of (step, validation score).
        self.history: list[tuple[int, float]] = []
        self.step, self.seconds = 0, 0.0
        if grouped:
            self._require_one_run()
        if stored := _from_first_rank(self._stored) if grouped else self._stored():
            self._resume(*stored)
        self._forward = torch.nn.parallel.DistributedDataParallel(model) if grouped else model

    def run(self, progress: Callable[[int], object]) -> None:
        steps = self._recipe.steps
        saved = time.monotonic()
        torch.set_flush_denormal(True)  # saturated sigmoids make them, and they are very slow
        try:
            while self.step < steps:
                began = time.monotonic()
                self._take_step()
                self.step += 1
                self.seconds += time.monotonic() - began
                due = self.step % -(-steps // _VALIDATIONS) == 0 or self.step == steps
                if self.rank == 0 and due:
                    self.history.append((self.step, self._validate()))
                if self.rank == 0 and (due or began - saved > _CHECKPOINT_SECONDS):
                    self._save()
                    saved = began
                progress(self.step)
        finally:
            torch.set_flush_denormal(False)

    def _take_step(self) -> None:
        loss = self._loss(self._source.draw(self.step, self._recipe.batch_size))
        loss.backward()
        most = torch.inf if self._recipe.as_in_paper else 1.0
        if not torch.nn.utils.clip_grad_norm_(self.model.parameters(), most).isfinite():
            raise ValueError(f"training diverged at step {self.step}; lower the rate")
        self._optimiser.step(self._recipe.rate_at(self.step))

    def _loss(self, examples: Examples) -> Tensor:
        recipe, system = self._recipe, examples.system
        mine = np.arange(self.rank, max(len(examples.gains), self._ranks), self._ranks)
        mine %= len(examples.gains)
        pilots = np.arange(examples.gains.shape[-1])
        if not recipe.as_in_paper:  # relabelling the pilots gives another valid network
            np.random.default_rng([self._seed, self.step, 1]).shuffle(pilots)
        host_gains = np.take(examples.gains[mine], pilots, -1)
        if np.ndim(system.max_power_mw):
            limit_mw = np.asarray(system.max_power_mw) * np.ones(len(pilots))
            system = replace(system, max_power_mw=np.take(limit_mw, pilots, -1))
        gains = torch.from_numpy(host_gains).to(self._device)
        powers_mw = self._forward(gains, system)

        if not recipe.is_supervised(self.step):
            return -value(recipe.objective, gains, powers_mw[0], powers_mw[1], system)
        of_sum = recipe.objective == "sum"  # as the recipe's and a data set's labels are
        if examples.labels_mw is None or not of_sum:
            best = solve(
                host_gains,
                system,
                method=recipe.labels if of_sum else "mm",
                objective=recipe.objective,
                starts=recipe.label_starts,
                seed=self.step,  # or every label would share one random start
                threads=torch.get_num_threads(),
            )
            labels_mw = np.stack([best.pilot_mw, best.data_mw], 1)
        else:
            labels_mw = np.take(examples.labels_mw[mine], pilots, -1)
        error_mw = torch.stack(powers_mw, 1) - torch.from_numpy(labels_mw).to(self._device)
        scale_mw = np.where(system.max_power_mw > 0, system.max_power_mw, 1)
        return (error_mw / torch.from_numpy(scale_mw).to(error_mw)).square().mean()

    def _validate(self) -> float:
        ours = [self.model.predict(x.gains, x.system) for x in self._source.validation]
        pairs = zip(self._yardsticks, ours, strict=True)
        return float(np.mean([yardstick.score(x.pilot_mw, x.data_mw) for yardstick, x in pairs]))

    def _save(self) -> None:
        if self._checkpoint is None:
            return
        progress = {"step": self.step, "seconds": self.seconds, "history": self.history}
        description = {**describe(self.model), "run": self._run, "progress": progress}
        tensors = {**self.model.state_dict(), **self._optimiser.tensors()}
        write_tensors(self._checkpoint, tensors, description)

    def _require_one_run(self) -> None:
        runs: list[Any] = [None] * self._ranks
        distributed.all_gather_object(runs, self._run)
        if changed := [name for name in self._run if any(r[name] != runs[0][name] for r in runs)]:
            raise ValueError(
                f"the ranks differ in {', '.join(changed)}; give all the same command and files"
            )

    def _stored(self) -> tuple[dict[str, Tensor], dict[str, Any]] | None:
        return (
            read_tensors(self._checkpoint)
            if self._checkpoint and self._checkpoint.exists()
            else None
        )

    def _resume(self, tensors: dict[str, Tensor], description: dict[str, Any]) -> None:
        ours, theirs = json.loads(json.dumps(self._run)), description.get("run", {})
        # Checkpoints from before this key tell where they began by their commands alone.
        if _origin(description.get("training", {})) == _origin(self.model.training_info):
            theirs.setdefault("init_from", ours["init_from"])
        else:
            theirs.setdefault("init_from", "unknown")
        theirs.setdefault("objective", "sum")
        changed = [name for name in ours if ours[name] != theirs.get(name)]
        if changed:
            raise ValueError(
                f"{self._checkpoint} is from a run with another {', '.join(changed)}; repeat that "
                "run's command, choose another output, or delete the checkpoint"
            )
        self.model.load_state_dict({name: tensors[name] for name in self.model.state_dict()})
        self._optimiser.restore(tensors)
        progress = description["progress"]
        self.step, self.seconds = progress["step"], progress["seconds"]
        self.history = [(step, ratio) for step, ratio in progress["history"]]


def _origin(training_info: dict[str, Any]) -> tuple[list[str], bool]:
    *earlier, last = training_info.get("commands") or [""]
    return earlier, " --init-from" in last


def _from_first_rank(read: Callable[[], Any]) -> Any:
    """What `read` gives or raises on rank 0. The others may not see its disk."""
    message: list[Any] = [None]
    if distributed.get_rank() == 0:
        try:
            message = [read()]
        except (OSError, ValueError) as error:
            message = [error]
    distributed.broadcast_object_list(message, src=0)
    if isinstance(message[0], Exception):
        raise message[0]
    return message[0]
