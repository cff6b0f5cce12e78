"""Cell-free SEs, weights and clusters against other programs, whole matrices and simulation."""

from dataclasses import replace

import numpy as np
import pytest

import powernet_ext as pn
from cell_free_model import BOOK, HARD, Network, book, hard, irregular, on_link, published

LINKS, SCHEMES = ["uplink", "downlink"], ["mr", "zf"]


def random_powers(networks, link, seed=0):
    random, shape = np.random.default_rng(seed), networks.gains.shape
    data_shape, scale = (shape, 200 / shape[-2]) if link == "downlink" else (shape[:-1], 100)
    return 100 * 10 ** random.uniform(-3, 0, shape[:-1]), scale * 10 ** random.uniform(
        -3, 0, data_shape
    )


def test_the_textbooks_program(outside):
    data, clustered, up, down = published(outside, "book")
    chosen = pn.CellFree.user_centric(data["gains"], int(data["pilot_symbols"]))
    np.testing.assert_array_equal(chosen.pilots, data["pilots"])
    np.testing.assert_array_equal(chosen.serves, data["serves"])
    full_mw, everywhere = up.max_power_mw, pn.CellFree(data["gains"], pilots=data["pilots"])
    np.testing.assert_allclose(
        pn.spectral_efficiency(everywhere, full_mw, full_mw, up), data["up_all_lsfd"], 1e-9
    )
    np.testing.assert_allclose(
        pn.spectral_efficiency(clustered, full_mw, data["down_mw"], down), data["down_se"], 1e-9
    )
    for name, serves in {"up_equal": data["serves"], "up_all_equal": None}.items():
        equal = pn.Interference.cell_free(data["gains"], up, pilots=data["pilots"], serves=serves)
        np.testing.assert_allclose(pn.spectral_efficiency(equal, None, full_mw), data[name], 1e-9)
    # Its partial weights leave out far users, so the best ones are a little better.
    ratios = pn.spectral_efficiency(clustered, full_mw, full_mw, up) / data["up_partial_lsfd"]
    assert ratios.min() > 1 - 1e-12 and ratios.max() < 1.1


@pytest.mark.parametrize("name", ["apg", "admm"])
def test_two_published_downlinks(outside, name):
    data, networks, _, down = published(outside, name)
    for index in range(len(data["objectives"])):
        se = pn.spectral_efficiency(networks, down.max_power_mw, data["power_mw"][:, index], down)
        np.testing.assert_allclose(se, data["se"][:, index], 1e-9, 1e-15)


def test_published_decoding_across_cells(outside):
    data, networks, up, _ = published(outside, "cellular_lsfd")
    prelog = 1 - up.pilot_symbols / up.coherence_symbols
    for data_mw, sinr in [(up.max_power_mw, data["sinr_full"]), (data["data_mw"], data["sinr"])]:
        se = pn.spectral_efficiency(networks, up.max_power_mw, data_mw, up)
        np.testing.assert_allclose(se, prelog * np.log2(1 + sinr), 1e-9, 1e-15)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("link", LINKS)
def test_any_pilots_clusters_and_aps(general_backend, dtype, link, scheme):
    networks = irregular(4, dtype=dtype)
    system = replace(BOOK, scheme=scheme, antennas=[4, 9, 5, 16, 4, 7, 8])
    system = on_link(system, link, [200, 400, 200, 300, 900, 200, 250])
    pilot_mw, data_mw = random_powers(networks, link)
    pilot_mw[1, 2] = 0
    se = general_backend.spectral_efficiency(networks, pilot_mw, data_mw, system)
    expected = [Network(networks, n, system).se(pilot_mw[n], data_mw[n]) for n in range(4)]
    assert se.dtype == dtype and se[0, 1] == se[0, -1] == se[1, 2] == 0
    np.testing.assert_allclose(se, expected, 2e-5 if dtype == np.float32 else 1e-11)


@pytest.mark.parametrize("shape", [(33, 5, 2), (64, 3, 3), (2, 35, 1), (70, 40, 1)], ids=str)
@pytest.mark.parametrize("link", LINKS)
def test_rows_longer_than_a_vector_and_groups_too_large_to_copy(general_backend, link, shape):
    networks, system = irregular(1, *shape), on_link(BOOK, link)
    powers_mw = random_powers(networks, link)
    np.testing.assert_allclose(
        general_backend.spectral_efficiency(networks, *powers_mw, system)[0],
        Network(networks, 0, system).se(*(x[0] for x in powers_mw)),
        1e-10,
    )


@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("link", LINKS)
def test_hard_networks_keep_their_accuracy(dtype, link, scheme, name):
    networks, system = (
        hard(name, 30, dtype),
        on_link(replace(BOOK, antennas=8, scheme=scheme), link),
    )
    pilot_mw, data_mw = random_powers(networks, link)
    expected = [Network(networks, n, system).se(pilot_mw[n], data_mw[n]) for n in range(30)]
    se = pn.spectral_efficiency(networks, pilot_mw, data_mw, system)
    np.testing.assert_allclose(se, expected, 1e-4 if dtype == np.float32 else 1e-9)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_decoding_weights_give_the_se(dtype, scheme):
    networks, system = (
        irregular(6, dtype=dtype),
        replace(BOOK, scheme=scheme, antennas=[4, 9, 5, 16, 4, 7, 8]),
    )
    pilot_mw, data_mw = random_powers(networks, "uplink")
    weights = networks.decoding_weights(pilot_mw, data_mw, system)
    assert weights.dtype == dtype and not weights[~networks.serves].any() and weights.min() < 0
    np.testing.assert_array_equal(abs(weights).max(-1), pn.active_users(networks))
    for n in range(6):
        network = Network(networks, n, system)
        sinr = network.uplink_sinr(pilot_mw[n], data_mw[n], weights[n].astype(float))
        np.testing.assert_allclose(sinr, network.sinr(pilot_mw[n], data_mw[n]), 1e-5)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("link", LINKS)
def test_simulated_channels(link, scheme):
    """Pilots go through random channels, and each AP builds its filters from what it hears."""
    random, (users, aps, antennas, symbols) = np.random.default_rng(1), (4, 3, 6, 2)
    gains, pilots = 10 ** random.uniform(-2, -0.5, (users, aps)), np.array([0, 1, 0, 0])
    serves = np.array([[1, 1, 0], [1, 1, 1], [0, 1, 1], [1, 0, 1]], bool)
    system = on_link(pn.System(antennas=antennas, noise_dbm=0, scheme=scheme), link, 90)
    networks, pilot_mw = (
        pn.CellFree(gains, pilots=pilots, serves=serves),
        random.uniform(5, 50, users),
    )

    def normal(*shape):
        return random.standard_normal((40000, *shape, 2)).view(complex)[..., 0] / 2**0.5

    channels = normal(aps, antennas, users) * gains.T[:, None] ** 0.5
    sent = np.eye(symbols)[pilots] * (symbols * pilot_mw[:, None]) ** 0.5
    heard = channels @ sent + normal(aps, antennas, symbols)
    variances = (1 + gains.T @ sent**2)[:, None]
    if scheme == "zf":  # scaled to the same mean gain as maximum ratio has with those antennas
        heard = np.linalg.pinv(heard).conj().swapaxes(-1, -2) * variances * (antennas - symbols)
    filters = (heard / variances) @ sent.T * (gains * serves).T[:, None]
    if link == "uplink":
        data_mw = random.uniform(5, 50, users)
        filters = filters * networks.decoding_weights(pilot_mw, data_mw, system).T[:, None]
    else:
        data_mw = random.uniform(5, 25, (users, aps)) * serves
        norms = (abs(filters) ** 2).sum(2).mean(0) + ~serves.T
        filters = filters * (data_mw.T / norms)[:, None] ** 0.5
    arriving = np.einsum("smak,smaj->skj", filters.conj(), channels)
    signal, powers = abs(arriving.mean(0).diagonal()) ** 2, (abs(arriving) ** 2).mean(0)
    if link == "uplink":
        signal, total = signal * data_mw, powers @ data_mw + (abs(filters) ** 2).sum((1, 2)).mean(0)
    else:
        total = powers.sum(0) + 1
    se = pn.spectral_efficiency(networks, pilot_mw, data_mw, system)
    np.testing.assert_allclose(se, 0.99 * np.log2(total / (total - signal)), 0.015)


@pytest.mark.parametrize("scheme", ["mr", "full_zf"])
@pytest.mark.parametrize("link", LINKS)
def test_one_ap_for_each_user_is_the_cellular_model(link, scheme):
    gains, system = (
        pn.Scenario(4, 3, 1).sample(5, dtype=float),
        on_link(pn.System(scheme=scheme), link),
    )
    serves = np.repeat(np.eye(4, dtype=bool), 3, 0)
    networks = pn.CellFree(
        gains.reshape(5, 4, 12).swapaxes(1, 2), pilots=np.arange(12) % 3, serves=serves
    )
    cellular = pn.solve(gains, system, objective="max_min")
    ours = pn.solve(networks, system, objective="max_min")
    np.testing.assert_allclose(ours.objective, cellular.objective, atol=1e-3)
    data_mw = cellular.data_mw.reshape(5, 12)
    data_mw = data_mw[..., None] * serves if link == "downlink" else data_mw
    se = pn.spectral_efficiency(networks, cellular.pilot_mw.reshape(5, 12), data_mw, system)
    np.testing.assert_allclose(se, cellular.se.reshape(5, 12), 1e-10)


def test_user_centric_leaves_absent_users_out():
    gains = book(3, 20, 12, 4).gains
    present = np.arange(12) % 3 != 1
    ours, alone = (
        pn.CellFree.user_centric(x, 4) for x in (gains * present[:, None], gains[:, present])
    )
    np.testing.assert_array_equal(ours.pilots[:, present], alone.pilots)
    np.testing.assert_array_equal(ours.serves[:, present], alone.serves)
    assert not ours.serves[:, ~present].any()
    few = pn.solve(pn.CellFree.user_centric(gains[:, :2], 4), BOOK)
    assert few.metadata["system"]["pilot_symbols"] == 4


def test_a_sampled_network_depends_on_its_seed_and_number_alone():
    scenario = pn.CellFreeScenario(5, 3)
    gains = scenario.sample(6, 7)
    np.testing.assert_array_equal(scenario.sample(2, 7, start=3), gains[3:5])
    np.testing.assert_allclose(scenario.sample(6, 7, dtype=float), gains, 1e-7)
    assert gains.shape == (6, 3, 5) and not np.isin(scenario.sample(6, 8), gains).any()
    np.testing.assert_allclose(10 * np.log10(gains[5, 2, :2]), [-132.52786, -111.35518], atol=1e-4)


def test_samples_follow_the_textbooks_law(outside):
    levels = [0.01, 0.1, 0.5, 0.9, 0.99]
    ours = pn.CellFreeScenario().sample(20) / 10**-9.4  # theirs are over the noise
    theirs = published(outside, "book")[0]["gains"]
    np.testing.assert_allclose(
        *(10 * np.log10(np.quantile(x, levels)) for x in (ours, theirs)), atol=1
    )


def test_neighbours_share_their_shadowing():
    # In a square of 2 m, the APs' height makes the path loss the same for all.
    gains_db = 10 * np.log10(pn.CellFreeScenario(2000, 2, 2).sample(60, dtype=float))
    assert abs(gains_db.mean() + 67.25) < 0.1 and abs(gains_db.std() - 4) < 0.05
    correlation = np.mean([np.corrcoef(network)[0, 1] for network in gains_db])
    assert abs(correlation - 2 ** (-0.7 / 9)) < 0.01  # they are about 0.7 m apart
