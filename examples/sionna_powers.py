"""Powers for a 3GPP urban-micro network from Sionna. Needs `pip install sionna-no-rt`."""

import sionna.phy
import torch
from sionna.phy.channel.tr38901 import PanelArray, UMi
from sionna.sys import gen_hexgrid_topology
from sionna.sys.utils import get_pathloss

import powernet_ext as pn

CARRIER_HZ, DROPS, DRAWS = 3.5e9, 4, 25
sionna.phy.config.seed = 0


def element(pattern: str) -> PanelArray:
    """One antenna is enough for the large-scale gain; `pn.System` gives the array's size."""
    return PanelArray(1, 1, "single", "V", pattern, CARRIER_HZ)


channel = UMi(CARRIER_HZ, "low", element("omni"), element("38.901"), "uplink")
channel.set_topology(*gen_hexgrid_topology(DROPS, num_rings=1, num_ut_per_sector=4, scenario="umi"))
band_hz = sionna.phy.channel.subcarrier_frequencies(64, 20e6 / 64)


def faded_gain() -> torch.Tensor:
    """`[drop, bs, user]`. Each call keeps the path loss and shadowing, and fades anew."""
    paths, delays_s = channel(num_time_samples=1, sampling_frequency=1.0)
    response = sionna.phy.channel.cir_to_ofdm_channel(band_hz, paths, delays_s)
    return 1 / get_pathloss(response)[0][..., 0]


# One draw is about 3 dB from the large-scale gain, even averaged over the band.
gain = sum(faded_gain() for _ in range(DRAWS)) / DRAWS

gains = pn.FlatGains(gain.permute(0, 2, 1))
system = pn.System(antennas=64, noise_dbm=-96, max_power_mw=200)
solution = pn.solve(gains, system, objective="max_product")
full_se = pn.spectral_efficiency(gains, 200, 200, system)
print(f"{gain.shape[1]} sectors, {gain.shape[2]} users, pilots of {solution.pilot_symbols} symbols")
print(f"mean SE {solution.se.mean():.2f} b/s/Hz, and {full_se.mean():.2f} at full power")
print("data powers of the first users in mW:", solution.data_mw[0, :5].round(1))
