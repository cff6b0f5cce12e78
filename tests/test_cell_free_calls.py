"""A CellFree's arguments, labels, files, gradients and flags."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import powernet_ext as pn
from cell_free_model import BOOK, Network, book, irregular, on_link, part
from networks import FIELDS
from optional import library, torch

LINKS = ["uplink", "downlink"]
DOWN = on_link(BOOK, "downlink")
SMALL = book(2, 5, 4, 2, np.float64)
USERS, APS = ["ada", "=1+1", "zoë", "a;b"], ["north", "east", "south", "west", "roof"]
TABLE = pd.DataFrame(SMALL.gains[0], USERS, APS)
FLAGS = "--axes drop,user,bs --cell-free --antennas 4 --noise-dbm -94 --max-power-mw 100"


def spoilt(value, index=(1, 2, 3)):
    gains = SMALL.gains.copy()
    gains[index] = value
    return pn.CellFree(gains, pilots=SMALL.pilots)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pn.CellFree(np.ones(3)), r"\[..., user, ap\]"),
        (lambda: pn.CellFree(np.broadcast_to(1.0, (10**6, 1025, 9))), "from 1 to 1024 users"),
        (lambda: pn.CellFree.user_centric(np.broadcast_to(1.0, (10**6, 9, 4097)), 2), "4096 APs"),
        (lambda: pn.CellFreeScenario(5000), "4096 APs"),
        (lambda: pn.CellFreeScenario(side_m=0.5), "side_m"),
        (lambda: pn.CellFree(SMALL.gains, pilots=[0, 1, 2]), "pilots has shape"),
        (lambda: pn.CellFree(SMALL.gains, pilots=[0, 1, -1, 0]), r"pilots\[2\] is -1"),
        (lambda: pn.CellFree(SMALL.gains, pilots=[0, 1, 0.5, 0]), "whole number"),
        (lambda: pn.CellFree(SMALL.gains, serves=SMALL.serves * 2), "True or False"),
        (lambda: pn.CellFree(SMALL.gains, serves=SMALL.serves[0].T), "serves has shape"),
        (lambda: pn.CellFree.user_centric(-SMALL.gains, 2), r"gains\[0, 0, 0\]"),
        (lambda: pn.solve(SMALL, replace(BOOK, scheme="zf", antennas=2)), "more antennas"),
        (
            lambda: pn.solve(SMALL, replace(BOOK, scheme="zf", antennas=[3, 3, 2, 3, 3])),
            "AP 2 has 2",
        ),
        (lambda: pn.solve(SMALL, replace(BOOK, antennas=[3, 3])), "the gains have 5 APs"),
        (lambda: pn.solve(SMALL, replace(BOOK, pilot_symbols=1)), "too few"),
        (lambda: pn.solve(pn.CellFree(np.ones((200, 2))), BOOK), "leaves no data"),
        (lambda: pn.solve(SMALL, BOOK, pilots=0), "holds its own pilots"),
        (lambda: pn.solve(SMALL, BOOK, method="wmmse"), "wmmse is not for cell-free"),
        (lambda: pn.solve(SMALL, BOOK, weights=np.ones(5)), r"weights has shape.*\[..., user\]"),
        (lambda: pn.solve(SMALL, DOWN, weights=[1, -1, 1, 1]), r"weights\[0, 1\] is -1"),
        (lambda: pn.solve(SMALL, DOWN, min_se=2, max_se=1), "below this user's min_se"),
        (lambda: pn.solve(SMALL, DOWN, pilot_mw=101), "above this user's max_power_mw"),
        (lambda: pn.solve(SMALL, DOWN, init=(None, 201)), "above bs_power_mw"),
        (lambda: pn.solve(SMALL, BOOK, init=(None, 1)), "no pilot_mw"),
        (lambda: pn.spectral_efficiency(SMALL, 1, np.ones(5), DOWN), r"\[..., user, ap\]"),
        (lambda: pn.spectral_efficiency(SMALL, 1, -1, DOWN), "data_mw.* is -1"),
        (lambda: SMALL.decoding_weights(1, 1, DOWN), "for link uplink"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("value", [np.nan, np.inf, -1e-12, 1e200])
@pytest.mark.parametrize("link", LINKS)
def test_a_bad_gain_is_named_or_spoils_its_own_network_alone(general_backend, link, value):
    system = on_link(BOOK, link)
    with pytest.raises(ValueError, match=r"gains\[1, 2, 3\] is"):
        general_backend.solve(spoilt(value), system, max_iter=1)
    found, good = (
        general_backend.solve(spoilt(x), system, check=False, max_iter=1) for x in (value, 0)
    )
    assert np.isnan(found.data_mw[1]).all() and np.isnan(found.se[1]).all()
    np.testing.assert_array_equal(found.data_mw[0], good.data_mw[0])


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize(
    ("gains", "message"),
    [
        (SMALL.gains * 1e14, "exceed 1"),
        (SMALL.gains * 1e-9, "below the noise"),
        (SMALL.gains.astype("e"), "float16"),
    ],
)
def test_implausible_gains_warn(link, gains, message):
    with pytest.warns(UserWarning, match=message):
        pn.solve(pn.CellFree(gains), on_link(BOOK, link))


def test_powers_that_pass_a_budget_warn():
    with pytest.warns(UserWarning, match="pass bs_power_mw in 2 of 2 networks"):
        pn.spectral_efficiency(SMALL, 100, 150, DOWN)


@pytest.mark.parametrize("link", LINKS)
def test_batch_axes_kinds_and_pickles(link):
    system, gains = on_link(BOOK, link), book(6, 5, 4, 2).gains
    plain = pn.solve(pn.CellFree.user_centric(gains, 2), system)
    networks = pickle.loads(
        pickle.dumps(pn.CellFree.user_centric(torch.tensor(gains).reshape(2, 3, 4, 5), 2))
    )
    found = pn.solve(networks, system)
    assert isinstance(networks.serves, torch.Tensor) and found.se.shape == (2, 3, 4)
    np.testing.assert_array_equal(found.data_mw.flatten(0, 1), plain.data_mw)
    empty = pn.solve(pn.CellFree.user_centric(gains[:0], 2), system)
    assert empty.data_mw.shape == (0, *plain.data_mw.shape[1:])


@pytest.mark.parametrize("link", LINKS)
def test_labels_pair_users_and_aps(link):
    random = np.random.default_rng(0)

    def shuffled(values, *labels):
        table = pd.DataFrame(values, *labels) if labels[1:] else pd.Series(values, *labels)
        return table.iloc[::-1, [1, 0, 4, 2, 3]] if labels[1:] else table.iloc[::-1]

    weights, antennas, budgets = (
        random.random(4),
        random.integers(2, 9, 5),
        random.uniform(50, 200, 5),
    )
    plain = pn.solve(
        part(SMALL, 0), on_link(replace(BOOK, antennas=antennas), link, budgets), weights=weights
    )
    system = on_link(replace(BOOK, antennas=shuffled(antennas, APS)), link, shuffled(budgets, APS))
    networks = pn.CellFree(
        TABLE, pilots=shuffled(SMALL.pilots[0], USERS), serves=shuffled(SMALL.serves[0], USERS, APS)
    )
    found = pn.solve(networks, system, weights=shuffled(weights, USERS))
    np.testing.assert_array_equal(found.data_mw, plain.data_mw)
    assert found.label.tolist() == USERS
    data_mw = shuffled(found.data_mw, USERS, *[APS] * (link == "downlink"))
    np.testing.assert_allclose(
        pn.spectral_efficiency(networks, found.pilot_mw, data_mw, system), found.se, 1e-12
    )
    with pytest.raises(ValueError, match="labels that the gains lack"):
        pn.solve(networks, system, weights=pd.Series(weights, list("abcd")))


def test_a_warm_start_follows_the_labels_of_users_and_aps():
    earlier = pn.solve(pn.CellFree(TABLE), DOWN, objective="max_min")
    moved = pn.CellFree(TABLE.iloc[[2, 0, 3, 1], [4, 2, 3, 0, 1]])
    found = pn.solve(moved, DOWN, objective="max_min", init=earlier, max_iter=0)
    np.testing.assert_allclose(
        found.data_mw, earlier.data_mw[[2, 0, 3, 1]][:, [4, 2, 3, 0, 1]], 1e-9
    )
    fewer = pn.solve(pn.CellFree(TABLE.iloc[1:, :3]), DOWN, objective="max_min", init=earlier)
    assert fewer.data_mw.shape == (3, 3) and fewer.ap_label.tolist() == APS[:3] and fewer.converged


@pytest.mark.parametrize("suffix", ["npz", "mat", "csv", "json"])
@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize(
    "gains",
    [
        TABLE,
        SMALL.gains,
        SMALL.gains[:1].astype("f"),
        SMALL.gains[:, :1, :1],
        SMALL.gains[0, :, :1],
        SMALL.gains.reshape(2, 2, 2, 5),
    ],
    ids=["labelled", "batch", "batch of one", "one link", "one AP", "two axes"],
)
def test_solution_files(tmp_path, gains, link, suffix):
    found = pn.solve(pn.CellFree(gains), on_link(BOOK, link), objective="max_min")
    found.save(tmp_path / f"powers.{suffix}")
    loaded = pn.load_solution(tmp_path / f"powers.{suffix}")
    assert type(loaded) is pn.Solution and loaded.metadata == found.metadata
    for name in (*FIELDS, "gap"):
        np.testing.assert_array_equal(
            getattr(loaded, name), getattr(found, name), name, strict=True
        )
    for name in ("label", "ap_label"):
        assert np.array_equal(getattr(loaded, name), getattr(found, name))


@pytest.mark.parametrize("scheme", ["mr", "zf"])
@pytest.mark.parametrize("link", LINKS)
def test_gradients(link, scheme):
    networks, random = irregular(2), np.random.default_rng(0)
    system = on_link(replace(BOOK, scheme=scheme, antennas=[4, 9, 5, 16, 4, 7, 8]), link)
    shape = networks.gains.shape[: 3 if link == "downlink" else 2]
    values = [networks.gains, random.uniform(1, 100, (2, 6)), random.uniform(1, 30, shape)]
    ways = [x * random.standard_normal(x.shape) for x in values]

    def se(gains, pilot_mw, data_mw):
        cell_free = pn.CellFree(gains, pilots=networks.pilots, serves=networks.serves)
        return pn.spectral_efficiency(cell_free, pilot_mw, data_mw, system)

    tensors = [torch.tensor(x, requires_grad=True) for x in values]
    recorded = se(*tensors)
    expected = [Network(networks, n, system).se(values[1][n], values[2][n]) for n in range(2)]
    np.testing.assert_allclose(recorded.detach(), expected, 1e-10)
    recorded.sum().backward()
    for index, (tensor, way) in enumerate(zip(tensors, ways, strict=True)):
        ends = [
            se(*(x + step * way if i == index else x for i, x in enumerate(values))).sum()
            for step in (1e-6, -1e-6)
        ]
        np.testing.assert_allclose(
            (tensor.grad.numpy() * way).sum(), (ends[0] - ends[1]) / 2e-6, 1e-5
        )


@pytest.mark.parametrize("link", LINKS)
def test_the_se_under_torchs_transforms(link):
    networks, system = book(1, 5, 4, 2), on_link(BOOK, link)
    data_mw = torch.rand(
        3, 1, 4, *[5] * (link == "downlink"), generator=torch.Generator().manual_seed(0)
    )
    data_mw[2, 0, 0] = -1

    def se(powers_mw):
        return pn.spectral_efficiency(networks, 100.0, powers_mw, system)

    mapped = torch.func.vmap(se)(data_mw)
    assert mapped.dtype == torch.float32 and mapped[2].isnan().all()
    np.testing.assert_allclose(mapped[1], se(data_mw[1].numpy()), 1e-5)
    with torch.autocast("cpu"):
        np.testing.assert_allclose(se(data_mw[1].requires_grad_()).detach(), mapped[1], 1e-6)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--decoding lsfd", lambda: pn.solve(pn.CellFree(SMALL.gains), BOOK)),
        (
            "--decoding lsfd --scheme zf --pilot-mw 50 "
            "--pilots auto --pilot-symbols 2 --serves auto",
            lambda: pn.solve(SMALL, replace(BOOK, scheme="zf"), pilot_mw=50.0),
        ),
        (
            "--link downlink --bs-power-mw 200 --pilots p.npy --serves auto --objective max_min",
            lambda: pn.solve(SMALL, DOWN, objective="max_min"),
        ),
        (
            "--link downlink --bs-power-mw 200 --pilots p.npy --serves s.npy --max-se 0.2",
            lambda: pn.solve(SMALL, DOWN, max_se=0.2),
        ),
        (
            "--pilots auto --pilot-symbols 2 --serves auto",
            lambda: pn.solve(
                pn.Interference.cell_free(
                    SMALL.gains, BOOK, pilots=SMALL.pilots, serves=SMALL.serves
                )
            ),
        ),
    ],
)
@pytest.mark.parametrize("suffix", ["npz", "csv"])
def test_the_command_line(powernet, flags, expected, suffix):
    for name, values in {"g": SMALL.gains, "p": SMALL.pilots, "s": SMALL.serves}.items():
        np.save(name, values)
    command = ["solve", "g.npy", *FLAGS.split(), *flags.split()]
    assert "warning" not in powernet(*command, "-o", f"out.{suffix}")
    found = pn.load_solution(f"out.{suffix}")
    np.testing.assert_array_equal(found.data_mw, expected().data_mw)
    assert np.array_equal(found.pilot, SMALL.pilots if "--pilots auto" in flags else None)
    powernet(*command, "--init", f"out.{suffix}", "-o", "again.npz")
    np.testing.assert_allclose(pn.load_solution("again.npz").objective, found.objective, 0.01, 1e-3)


@pytest.mark.parametrize(
    "write",
    [
        lambda serves: (serves * 1).iloc[::-1, [1, 0, 4, 2, 3]].to_csv("s.csv"),
        lambda serves: serves.to_csv("s.csv"),
        lambda serves: serves.to_csv("s.csv", header=False, index=False),
        lambda serves: serves.map(lambda x: str(x).upper()).to_csv("s.csv", sep=";"),
        lambda serves: serves.reset_index().iloc[::-1, ::-1].to_csv("s.csv", index=False),
        lambda serves: serves.assign(note="checked").to_csv("s.csv"),
    ],
    ids=["shuffled", "in words", "bare", "as Excel writes it", "labels last", "with notes"],
)
def test_a_table_of_clusters_is_matched_by_its_labels(powernet, write):
    TABLE.rename_axis("user").to_csv("g.csv")
    write(pd.DataFrame(SMALL.serves[0], USERS, APS).rename_axis("user"))
    flags = (
        FLAGS.replace("drop,", "") + " --link downlink --bs-power-mw 200 --serves s.csv -o out.npz"
    )
    powernet("solve", "g.csv", *flags.split())
    found = pn.load_solution("out.npz")
    np.testing.assert_array_equal(found.data_mw > 0, SMALL.serves[0])
    assert found.ap_label.tolist() == APS


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--axes drop,user,bs --serves auto", "need --cell-free"),
        ("--axes drop,user,bs --decoding lsfd", "need --cell-free"),
        (f"{FLAGS} --decoding best", "--decoding"),
        (f"{FLAGS} --pilots auto", "needs --pilot-symbols"),
        (f"{FLAGS} --link downlink --bs-power-mw 9 --decoding lsfd", "--decoding has no meaning"),
        (f"{FLAGS} --decoding lsfd --serves g.npy", "True or False"),
        (f"{FLAGS} --decoding lsfd --scheme zf", "more antennas"),
    ],
)
def test_flags_that_are_refused(powernet, flags, message):
    np.save("g.npy", SMALL.gains)
    assert message in powernet("solve", "g.npy", *flags.split(), status=2)


@pytest.mark.filterwarnings("error")
def test_the_example_policy_learns():
    cell_free_policy = library("cell_free_policy", needed="torch")
    equal, learned, solved = cell_free_policy.main(steps=80).values()
    assert 1.1 * equal < learned and 0.9 * solved < learned < solved
