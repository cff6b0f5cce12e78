"""The paper's 14 data figures, each with the numbers that it shows."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from .. import plots
from .experiments import ACTIVITIES, CASES, Values
from .study import Study

_CELL_SE, _USER_SE = "Sum SE per cell [b/s/Hz]", "SE per user [b/s/Hz]"
_SHOWN_ITERATIONS = 1000


class Drawing(NamedTuple):
    name: str
    title: str
    figure: Figure
    columns: Mapping[str, Values]


def drawings(study: Study) -> Iterator[Drawing]:
    """In the paper's order."""
    yield _pattern(study.pattern_db)
    yield _convergence(study)
    l4, title = study.cases["l4"], CASES["l4"].title
    best_of = {f"JPDPO, best of {starts}": se for starts, se in study.best_of.items()}
    yield _cdfs("starts", f"Random starts: {title}", best_of, _CELL_SE)
    powers_mw = {
        "JPDPO, data": l4.solutions["JPDPO"].data_mw,
        "JPDPO, pilot": l4.solutions["JPDPO"].pilot_mw,
        "DPOO, data": l4.solutions["DPOO"].data_mw,
        "mm, data": l4.solutions["mm"].data_mw,
        "mm, pilot": l4.solutions["mm"].pilot_mw,
    }
    yield _cdfs("powers", f"Powers of all users: {title}", powers_mw, "Power [mW]")
    for name, case in study.cases.items():
        yield _cdfs(f"cell-se-{name}", CASES[name].title, case.per_cell, _CELL_SE)
        if name in ("l4", "l9"):
            yield _cdfs(f"user-se-{name}", f"All users: {CASES[name].title}", case.se, _USER_SE)
    curves = {name: best_of[name] for name in ("JPDPO, best of 1", "JPDPO, best of 40")}
    curves |= {f"PowerNet, labels from the best of {n}": se for n, se in study.labelled.items()}
    yield _cdfs("labels", f"Label quality: {title}", curves, _CELL_SE)


def _cdfs(name: str, title: str, samples: Mapping[str, Values], label: str) -> Drawing:
    figure, (axes,) = plots.new_figure()
    columns = plots.draw_cdfs(axes, samples, label)
    axes.legend(fontsize="small")
    axes.set_title(title)
    return Drawing(name, title, figure, columns)


def _pattern(pattern_db: Values) -> Drawing:
    title = "Mean gain between cells: L=256 on 25 km²"
    figure, (axes,) = plots.new_figure()
    figure.colorbar(axes.imshow(pattern_db), label="Mean gain [dB]")
    axes.set(title=title, xlabel="Cell of the user", ylabel="Base station")
    axes.grid(False)
    columns = {f"cell {cell} [dB]": column for cell, column in enumerate(pattern_db.T)}
    return Drawing("pattern", title, figure, {"bs": np.arange(len(pattern_db)), **columns})


def _convergence(study: Study) -> Drawing:
    figure, panels = plots.new_figure(2)
    columns: dict[str, Values] = {"iteration": np.arange(1, _SHOWN_ITERATIONS + 1)}
    styles = dict(zip(ACTIVITIES, (":", "--", "-"), strict=True))
    for axes, ((cells, users), traces) in zip(panels, study.convergence.items(), strict=True):
        size = f"L={cells}, K={users}"
        for (method, activity), trace in traces.items():
            label = f"{method}, activity {activity}"
            mean = columns[f"{size}, {label}"] = trace[:, :_SHOWN_ITERATIONS].mean(0)
            colour = plots.COLOURS[method]
            axes.plot(columns["iteration"], mean, styles[activity], color=colour, label=label)
        axes.set(title=size, xscale="log", xlabel="Iteration", ylabel=f"Mean s{_CELL_SE[1:]}")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return Drawing("convergence", "Convergence", figure, columns)
