"""`powernet generate`."""

import time
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from .._files import generation
from . import options
from .flag_groups import ScenarioFlags, SystemFlags
from .terminal import complain, duration, say


def generate(
    output: Annotated[Path, Option("--output", "-o", help="The folder to fill.")],
    scenario: ScenarioFlags,
    system: SystemFlags,
    networks: Annotated[int, Option(help="How many networks.")] = 100_000,
    method: options.Method = "mm",
    starts: options.Starts = 1,
    seed: options.Seed = 0,
    shard_networks: Annotated[
        int | None, Option(help="Networks in a shard. [default: 32 MiB of gains]")
    ] = None,
    scheduler: Annotated[str | None, Option(help="The address of a Dask scheduler.")] = None,
    threads: options.Threads = None,
) -> None:
    """Write a labelled data set. Run the same command again to resume."""
    began = time.perf_counter()
    with ExitStack() as stack:
        generation.generate(
            output,
            scenario.build(),
            networks,
            system.build(),
            method=method,
            starts=starts,
            seed=seed,
            shard_networks=shard_networks,
            threads=threads,
            **({} if scheduler is None else _cluster(scheduler, stack)),
            progress=True,
        )
    say("wrote", f"{networks:,} labelled networks to {output}")
    say("time", duration(time.perf_counter() - began))


def _cluster(address: str, stack: ExitStack) -> dict[str, Any]:
    try:
        import distributed
    except ModuleNotFoundError:
        raise ValueError("--scheduler needs Dask: install the cluster extra") from None
    client = stack.enter_context(distributed.Client(address))
    threads = sum(client.nthreads().values())
    if not threads:
        complain(f"the scheduler at {address} has no workers yet; waiting for them")
    return {"executor": client.get_executor(pure=False), "in_flight": max(4, 2 * threads)}
