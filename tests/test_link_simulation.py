"""The closed form against simulated channels, pilots, MMSE estimates and combining."""

import numpy as np
import pytest

import powernet_ext as pn


@pytest.mark.parametrize("scheme", ["mr", "zf"])
def test_monte_carlo_agrees_with_the_closed_form(scheme):
    rng = np.random.default_rng(0)
    cells, users, antennas, blocks = 3, 2, 12, 60_000
    gains = rng.uniform(0.05, 0.4, (cells, cells, users)) + np.eye(cells)[:, :, None]
    pilot_mw, data_mw = rng.uniform(0.3, 2, (2, cells, users))
    pilot_book = np.fft.fft(np.eye(users))  # orthogonal rows of squared norm tau

    def fading(*shape):
        return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)

    sinr = np.empty((cells, users))
    for bs in range(cells):
        channels = fading(blocks, antennas, cells, users) * np.sqrt(gains[bs])
        heard = (channels * np.sqrt(pilot_mw)).sum(2) @ pilot_book + fading(blocks, antennas, users)
        despread = heard @ pilot_book.conj().T
        scale = np.sqrt(pilot_mw[bs]) * gains[bs, bs] / (users * (pilot_mw * gains[bs]).sum(0) + 1)
        estimates = despread * scale
        if scheme == "zf":
            estimates = np.linalg.pinv(estimates).conj().swapaxes(1, 2)
        symbols = np.exp(2j * np.pi * rng.random((blocks, cells, users)))
        received = np.einsum("bmlk,blk->bm", channels, symbols * np.sqrt(data_mw))
        combined = np.einsum("bmk,bm->bk", estimates.conj(), received + fading(blocks, antennas))
        # Use and then forget: only the part that follows the symbol on average is signal.
        mean_channel = (combined * symbols[:, bs].conj()).mean(0)
        rest = combined - mean_channel * symbols[:, bs]
        sinr[bs] = np.abs(mean_channel) ** 2 / (np.abs(rest) ** 2).mean(0)

    system = pn.System(antennas=antennas, coherence_symbols=20, noise_dbm=0, scheme=scheme)
    closed_form = pn.spectral_efficiency(gains, pilot_mw, data_mw, system)
    np.testing.assert_allclose((1 - users / 20) * np.log2(1 + sinr), closed_form, rtol=0.02)
