"""`powernet demo`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from .._files.atomic import check_output
from .._scenario import Scenario
from .._solve import solve
from . import options, summary
from .terminal import progress_bar, say


def demo(
    output: Annotated[Path, Option("--output", "-o", help="The plot to write.")] = Path(
        "powernet-demo.png"
    ),
    networks: Annotated[int, Option(min=1, help="Networks to draw.")] = 10_000,
    cells: options.Cells = 9,
    users: options.Users = 10,
    seed: options.Seed = 0,
) -> None:
    """Draw the paper's networks, solve them, and plot the gain over full power."""
    from .. import _plots

    check_output(output, _plots.SUFFIXES)
    with progress_bar("sampling", networks) as progress:
        gains = Scenario(cells, users).sample(networks, seed=seed, _progress=progress)
    summary.describe_networks(gains)
    solution, seconds = summary.timed(solve, gains, options.PAPER)
    full_se = summary.full_power_se(gains, options.PAPER)
    summary.describe_sum("mm", solution, full_se)
    summary.describe_convergence(solution)
    summary.describe_time(solution, seconds)

    figure, (axes,) = _plots.new_figure()
    curves = {"FP (full power)": full_se.sum((1, 2)), "mm (default solver)": solution.sum_se}
    per_cell = {name: sum_se / cells for name, sum_se in curves.items()}
    _plots.draw_cdfs(axes, per_cell, "Sum SE per cell [b/s/Hz]")
    axes.set_title(f"{networks:,} networks of {cells} cells, {users} users each, 2/3 active")
    _plots.save(figure, output)
    say("wrote", str(output))
