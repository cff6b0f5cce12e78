"""Sum SE against time, a panel for each network size."""

from collections import defaultdict

from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter

from powernet_ext._reports.plots import COLOURS

FAMILIES = {"mm": "mm", "PowerNet": "PowerNet", "FDNN": "FDNN", "graph": "graph", "SciPy": "FP"}


def draw(groups, path):
    columns = min(3, len(groups))
    rows = -(-len(groups) // columns)
    figure = Figure(figsize=(3 + 4 * columns, 1 + 3.3 * rows), layout="constrained")
    markers, styles, handles = defaultdict(lambda: iter("os^vDP")), {}, {}
    for place, (group, results) in enumerate(groups.items(), 1):
        axes = figure.add_subplot(rows, columns, place)
        for row in results:
            colour = COLOURS[FAMILIES.get(row.name.split()[0].rstrip(","), "JPDPO")]
            if row.name not in styles:
                styles[row.name] = next(markers[colour])
            (handles[row.name],) = axes.loglog(
                row.time_us, row.quality, styles[row.name], color=colour, alpha=0.8
            )
        axes.set(title=group.removeprefix("methods, "), xlabel="Time a network [µs]")
        axes.set_ylabel("Sum SE [% of converged Algorithm 1]")
        axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
        axes.yaxis.set_minor_formatter(FormatStrFormatter("%g"))
        axes.grid(alpha=0.3, which="both", axis="y")
    figure.legend(handles.values(), handles, loc="outside right center", fontsize="small")
    figure.savefig(path, dpi=100)
