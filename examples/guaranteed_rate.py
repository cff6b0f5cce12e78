"""What a rate guaranteed to every user costs in sum SE, beside open-loop control."""

import numpy as np
from matplotlib.figure import Figure

import powernet_ext as pn

gains = pn.Scenario(cells=4, users=10, activity=1.0).sample(200)
figure = Figure(figsize=(6, 4), layout="constrained")
axes = figure.subplots()

for scheme, colour in (("mr", "C0"), ("zf", "C1")):
    system = pn.System(scheme=scheme)
    # Each network is asked for a share of the most that it can give all its users.
    most_se = pn.solve(gains, system, objective="max_min").se.min((1, 2), keepdims=True)
    shares = (0, 0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)
    curves = {
        "solved": [pn.solve(gains, system, min_se=share * most_se) for share in shares],
        "open loop": [pn.open_loop_power(gains, system, p0_dbm=x) for x in range(-115, -70, 3)],
    }
    for (name, solutions), style in zip(curves.items(), ("o-", "--"), strict=True):
        points = np.array([(x.se.min((1, 2)).mean(), x.sum_se.mean()) for x in solutions])
        axes.plot(*points.T, style, color=colour, label=f"{scheme.upper()}, {name}")

axes.set(xlabel="SE of the worst user [b/s/Hz]", ylabel="Sum SE [b/s/Hz]")
axes.legend()
figure.savefig("guaranteed-rate.png", dpi=110)
