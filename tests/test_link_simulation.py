"""The closed form against simulated channels, pilots, MMSE estimates and combining."""

from functools import partial

import numpy as np
import pytest

import powernet_ext as pn


def complex_normal(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def use_and_forget(effective, data_mw, noise):
    """SINRs from each block's channel after all processing, `[block, rx, tx]`."""
    signal = np.abs(effective.mean(0).diagonal()) ** 2 * data_mw
    return signal / ((np.abs(effective) ** 2).mean(0) @ data_mw - signal + noise)


@pytest.mark.parametrize("scheme", ["mr", "zf"])
def test_monte_carlo_agrees_with_the_closed_form(scheme):
    rng = np.random.default_rng(0)
    cells, users, antennas, blocks = 3, 2, 12, 60_000
    gains = rng.uniform(0.05, 0.4, (cells, cells, users)) + np.eye(cells)[:, :, None]
    pilot_mw, data_mw = rng.uniform(0.3, 2, (2, cells, users))
    pilot_book = np.fft.fft(np.eye(users))  # orthogonal rows of squared norm tau

    fading = partial(complex_normal, rng)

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


@pytest.mark.parametrize("scheme", ["mr", "zf"])
def test_the_downlink(scheme):
    rng = np.random.default_rng(0)
    cells, users, antennas, blocks = 3, 2, 10, 30_000
    gains = rng.uniform(0.05, 0.4, (cells, cells, users)) + np.eye(cells)[:, :, None]
    pilot_mw, data_mw = rng.uniform(0.3, 2, (2, cells, users))
    channels = complex_normal(rng, blocks, antennas, cells, cells, users) * np.sqrt(gains)
    heard = (channels * np.sqrt(users * pilot_mw)).sum(3) + complex_normal(
        rng, blocks, antennas, cells, users
    )
    precoders = heard.swapaxes(1, 2)  # [block, bs, antenna, user], parallel to the estimates
    if scheme == "zf":
        precoders = np.linalg.pinv(precoders).conj().swapaxes(2, 3)
    precoders /= np.sqrt((np.abs(precoders) ** 2).sum(2, keepdims=True).mean(0))
    effective = np.einsum("bmilk,bimt->blkit", channels.conj(), precoders).reshape(blocks, 6, 6)
    sinr = use_and_forget(effective, data_mw.ravel(), 1)

    system = pn.System(
        antennas=antennas, noise_dbm=0, scheme=scheme, link="downlink", bs_power_mw=4
    )
    closed_form = pn.spectral_efficiency(gains, pilot_mw, data_mw, system)
    np.testing.assert_allclose(0.99 * np.log2(1 + sinr), closed_form.ravel(), rtol=0.01)


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_nulling_all_pilots(link):
    """Of five pilots, one is used by nobody, and each cell lacks two that others use."""
    rng = np.random.default_rng(0)
    pilots, symbols, antennas, blocks = np.array([[0, 1], [1, 2], [3, 0]]), 5, [14, 11, 16], 30_000
    gains = rng.uniform(0.05, 0.4, (3, 3, 2)) + np.eye(3)[:, :, None]
    pilot_mw, data_mw = rng.uniform(0.3, 2, (2, 6))
    sent = np.sqrt(symbols * pilot_mw)[:, None] * (pilots.reshape(6, 1) == np.arange(symbols))
    rows = []
    for bs, count in enumerate(antennas):
        channels = complex_normal(rng, blocks, count, 6) * np.sqrt(gains[bs].ravel())
        heard = channels @ sent + complex_normal(rng, blocks, count, symbols)
        beams = np.linalg.pinv(heard)[:, pilots[bs]]  # [block, user, antenna]
        rows.append(beams @ channels / np.sqrt((abs(beams) ** 2).sum(2, keepdims=True).mean(0)))
    effective = np.concatenate(rows, 1)
    sinr = use_and_forget(effective if link == "uplink" else effective.swapaxes(1, 2), data_mw, 1)

    budget = {"bs_power_mw": 4} if link == "downlink" else {}
    system = pn.System(
        antennas=antennas, noise_dbm=0, scheme="full_zf", link=link, pilot_symbols=symbols, **budget
    )
    powers_mw = pilot_mw.reshape(3, 2), data_mw.reshape(3, 2)
    closed_form = pn.spectral_efficiency(gains, *powers_mw, system, pilots=pilots)
    np.testing.assert_allclose(0.975 * np.log2(1 + sinr), closed_form.ravel(), rtol=0.01)


def test_cell_free_with_clusters():
    rng = np.random.default_rng(0)
    users, aps, antennas, blocks = 4, 5, 3, 40_000
    gains, pilots = rng.uniform(0.05, 1, (users, aps)), np.array([0, 1, 0, 1])
    limit_mw, serves = rng.uniform(1, 2, users), rng.random((users, aps)) < 0.7
    same, pilot_mw = pilots[:, None] == pilots, 2 * limit_mw[:, None]
    channels = complex_normal(rng, blocks, antennas, users, aps) * np.sqrt(gains)
    heard = (
        same @ (channels * np.sqrt(pilot_mw))
        + complex_normal(rng, blocks, antennas, 2, aps)[:, :, pilots]
    )
    combiners = serves * heard * np.sqrt(pilot_mw) * gains / (same @ (pilot_mw * gains) + 1)
    effective = np.einsum("bnkm,bnjm->bkj", combiners.conj(), channels)
    sinr = use_and_forget(effective, limit_mw / 2, (np.abs(combiners) ** 2).sum((1, 3)).mean(0))

    system = pn.System(antennas=antennas, noise_dbm=0, max_power_mw=limit_mw)
    problem = pn.Interference.cell_free(gains, system, pilots=pilots, serves=serves)
    closed_form = pn.spectral_efficiency(problem, None, limit_mw / 2)
    np.testing.assert_allclose(0.99 * np.log2(1 + sinr), closed_form, rtol=0.01)
