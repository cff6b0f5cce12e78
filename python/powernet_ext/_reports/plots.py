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
        width = 3 if method == "graph" else 1.2  # or mm would hide it
        axes.plot(points[name], probability, style, label=text, color=COLOURS[method], lw=width)
    axes.set(xlabel=label, ylabel="CDF", ylim=(0, 1))
    axes.legend(fontsize="small")
    return points


def save(figure: Figure, path: Path) -> None:
    with replacing(path) as partial:
        figure.savefig(partial, format=path.suffix[1:].lower(), dpi=130)


def save_cell_cdfs(curves: Mapping[str, NDArray[Any]], path: Path, title: str = "") -> None:
    figure, (axes,) = new_figure()
    draw_cdfs(axes, curves, "Sum SE per cell [b/s/Hz]")
    axes.set_title(title)
    save(figure, path)


def save_history(history: list[tuple[int, float]], meaning: str, path: Path) -> None:
    figure, (axes,) = new_figure()
    axes.plot([step for step, _ in history], [100 * ratio for _, ratio in history], "o-")
    axes.axhline(100, color=COLOURS["FP"], linestyle="--")
    axes.set(xlabel="Step", ylabel=f"Validation [% of {meaning}]")
    save(figure, path)
