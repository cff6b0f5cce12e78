"""The distribution of a user's SE in the textbook's cell-free network, under five controls."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

import powernet_ext as pn

gains = pn.CellFreeScenario(aps=100, users=40).sample(100)  # [network, user, ap]
networks = pn.CellFree.user_centric(gains, pilot_symbols=10)
uplink = pn.System(antennas=4, noise_dbm=-94, max_power_mw=100)
downlink = replace(uplink, link="downlink", bs_power_mw=200)

# Fractional control needs no solver. A user who is heard well sends less, and an AP gives more to
# the users whom it hears well.
served = gains * networks.serves
wishes = served.sum(-1) ** -0.5
fractional_mw = {
    "uplink": 100 * wishes / wishes.max(-1, keepdims=True),
    "downlink": 200 * served**0.5 / (served**0.5).sum(-2, keepdims=True),
}

figure = Figure(figsize=(9, 3.6), layout="constrained")
for axes, system in zip(figure.subplots(1, 2, sharey=True), (uplink, downlink), strict=True):
    curves = {
        "equal": pn.solve(networks, system, init="full", max_iter=0).se,
        "fractional": pn.spectral_efficiency(networks, 100, fractional_mw[system.link], system),
        "max-min": pn.solve(networks, system, objective="max_min").se,
        "proportional fair": pn.solve(networks, system, objective="proportional_fair").se,
        "sum": pn.solve(networks, system).se,
    }
    for name, se in curves.items():
        axes.plot(np.sort(se, None), np.linspace(0, 1, se.size), label=name)
    axes.set(title=system.link.capitalize(), xlabel="A user's SE [b/s/Hz]", xlim=(0, None))

figure.axes[0].set(ylabel="Fraction of users below", ylim=(0, 1))
figure.axes[0].legend(title="Power control")
figure.savefig("cell-free.png", dpi=100)
