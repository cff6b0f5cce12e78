"""A proportional-fair scheduler: each slot, weight every user by 1 / its average throughput."""

import matplotlib.pyplot as plt
import numpy as np

import powernet_ext as pn

SLOTS, BANDWIDTH_MHZ, MEMORY_SLOTS = 400, 20, 50
mean_gains = pn.Scenario(cells=4, users=5, activity=1.0).sample(1, seed=3)[0]
random = np.random.default_rng(0)

figure, panels = plt.subplots(1, 2, sharey=True, figsize=(10, 4), layout="constrained")
for axes, fair in zip(panels, (False, True), strict=True):
    solution, average_mbps, history = None, np.ones((4, 5)), []
    for _ in range(SLOTS):
        gains = mean_gains * 10 ** (random.normal(0, 1, mean_gains.shape) / 10)  # 1 dB of jitter
        solution = pn.solve(gains, weights=1 / average_mbps if fair else None, init=solution)
        average_mbps += (solution.se * BANDWIDTH_MHZ - average_mbps) / MEMORY_SLOTS
        history.append(average_mbps.flatten())
    title = "Proportional fair" if fair else "Sum SE"
    print(f"{title}: {average_mbps.sum():.0f} Mb/s in all, {average_mbps.min():.1f} at least")
    axes.plot(history, linewidth=1)
    axes.set(title=title, xlabel="Slot")
panels[0].set_ylabel("Each user's average throughput [Mb/s]")
figure.savefig("proportional-fair.png")
