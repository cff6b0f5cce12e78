"""Figures, drawn without pyplot so that no window or global state is touched."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .._output.atomic import replacing

SUFFIXES = (".png", ".pdf", ".svg")
# One colour a method, from Okabe and Ito's palette for colour-blind readers.
COLOURS = {
    "FP": "#777777",
    "DPOO": "#56B4E9",
    "JPDPO": "#0072B2",
    "mm": "#000000",
    "PowerNet": "#D55E00",
    "FDNN": "#E69F00",
    "graph": "#009E73",
    "open": "#CC79A7",
}
# The command line's names for the paper's methods.
COLOURS |= {"full": COLOURS["FP"], "dpoo": COLOURS["DPOO"], "wmmse": COLOURS["JPDPO"]}
_LEGEND_ROW_INCHES = 0.18


def new_figure(panels: int = 1) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(6.4 if panels == 1 else 5.2 * panels, 4.2), layout="constrained")
    axes = [figure.add_subplot(1, panels, panel + 1) for panel in range(panels)]
    for panel in axes:
        panel.grid(alpha=0.3)
    return figure, axes


def draw_cdfs(
    axes: Axes, samples: Mapping[str, NDArray[Any]], label: str
) -> dict[str, NDArray[Any]]:
    """One curve a name, whose first word chooses its colour. Returns the points drawn."""
    probability = np.linspace(0, 1, 501)
    points, drawn = {"CDF": probability}, list[str]()
    for name, values in samples.items():
        method = name.split()[0].rstrip(",")
        style = ("-", "--", ":", "-.")[drawn.count(method) % 4]
        drawn.append(method)
        text = name.replace("$", r"\$")  # a file name is not mathematics
        points[name] = np.quantile(values, probability)
        text += f" (mean {np.mean(values):.2f})"
        # The graph model and mm nearly coincide, so the first lies wide beneath the second.
        line: dict[str, Any] = {"lw": 3, "zorder": 1.9} if method == "graph" else {"lw": 1.2}
        axes.plot(points[name], probability, style, label=text, color=COLOURS[method], **line)
    axes.set(xlabel=label, ylabel="CDF", ylim=(0, 1))
    return points


def save(figure: Figure, path: Path) -> None:
    with replacing(path) as partial:
        figure.savefig(partial, format=path.suffix[1:].lower(), dpi=130)


def save_cell_cdfs(curves: Mapping[str, NDArray[Any]], path: Path, title: str = "") -> None:
    figure, (axes,) = new_figure()
    draw_cdfs(axes, curves, "Sum SE per cell [b/s/Hz]")
    axes.set(title=title, ylabel="Fraction of networks below")
    # Inside the axes, names as long as these would hide a curve.
    figure.legend(fontsize="small", loc="outside lower center", frameon=False)
    figure.set_figheight(figure.get_figheight() + _LEGEND_ROW_INCHES * len(curves))
    save(figure, path)


def save_history(history: list[tuple[int, float]], meaning: str, path: Path) -> None:
    figure, (axes,) = new_figure()
    axes.plot([step for step, _ in history], [100 * ratio for _, ratio in history], "o-")
    axes.axhline(100, color=COLOURS["FP"], linestyle="--")
    axes.set(xlabel="Step", ylabel=f"Validation [% of {meaning}]")
    save(figure, path)
