"""`powernet demo`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from .._output.atomic import check_output
from .._reports.comparison import full_power_se
from .._scenario import Scenario
from .._solving.assign import assign_pilots
from .._solving.solve import solve
from . import options, summary
from .terminal import say


def demo(
    output: Annotated[Path, Option("--output", "-o", help="The plot to write.")] = Path(
        "powernet-demo.png"
    ),
    networks: Annotated[int, Option(min=1, help="Networks to draw.")] = 10_000,
    cells: options.Cells = 9,
    users: options.Users = 10,
    seed: options.Seed = 0,
) -> None:
    """Sample the paper's networks, solve them, and plot the gain.

    The plot compares full power, the solver, and the solver with assigned pilots.
    """
    from .._reports import plots

    check_output(output, plots.SUFFIXES)
    gains = Scenario(cells, users).sample(networks, seed=seed, progress=True)
    summary.describe_networks(gains)
    solution, seconds = summary.timed(solve, gains, options.PAPER)
    full_se = full_power_se(gains, options.PAPER)
    summary.describe_sum("mm", solution, full_se)
    summary.describe_convergence(solution)
    summary.describe_time(solution, seconds)

    assigned = solve(gains, options.PAPER, pilots=assign_pilots(gains, users))
    summary.describe_assignment(assigned, solution)
    curves = {
        "full power": full_se.sum((1, 2)),
        "mm, the default solver": solution.sum_se,
        "mm, with assigned pilots": assigned.sum_se,
    }
    per_cell = {name: sum_se / cells for name, sum_se in curves.items()}
    title = f"{networks:,} networks of {cells} cells, {users} users each, 2/3 active"
    plots.save_cell_cdfs(per_cell, output, title)
    say("wrote", str(output))
