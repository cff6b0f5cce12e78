"""Draws the pictures of the README and of the tutorials into docs/images."""

import os

import matplotlib.pyplot as plt
import numpy as np

import manual
import powernet_ext as pn

os.chdir(manual.ROOT / "docs" / "images")
for page in manual.PAGES:
    if page.startswith("docs/tutorials/"):
        exec("".join(manual.blocks(page, "python")), {})

gains = pn.Scenario(cells=9, users=10, activity=1.0).sample(2000, seed=1)


def with_assigned(symbols):
    pilots = pn.assign_pilots(gains, symbols)
    return pn.solve(gains, pn.System(pilot_symbols=symbols), pilots=pilots)


curves = [
    ("Full power", "#777777", "-", pn.solve(gains, init="full", max_iter=0)),
    (
        "The paper's Algorithm 1",
        "#0072B2",
        "-",
        pn.solve(gains, method="wmmse", tol=0, max_iter=400),
    ),
    ("The paper's CNN", "#D55E00", ":", pn.load_model("powernet-l9k10").predict(gains)),
    ("Our default solver", "black", "-", pn.solve(gains)),
    ("with 10 assigned pilots", "#009E73", "-", with_assigned(10)),
    ("with 14 assigned pilots", "#009E73", "--", with_assigned(14)),
]
figure, axes = plt.subplots(figsize=(6.4, 4.6), layout="constrained")
for name, colour, style, solution in curves:
    per_cell = np.sort(solution.sum_se) / 9
    label = f"{name} (mean {per_cell.mean():.1f})"
    axes.plot(per_cell, np.linspace(0, 1, len(per_cell)), style, color=colour, label=label)
axes.set(xlabel="Sum spectral efficiency of a cell [b/s/Hz]", ylabel="Fraction of networks below")
axes.set(title="9 cells of 10 active users", xlim=(19, 37), ylim=(0, 1))
axes.grid(alpha=0.3)
figure.legend(fontsize="small", loc="outside lower center", ncols=2, frameon=False)
figure.savefig("sum-se.png", dpi=130)
