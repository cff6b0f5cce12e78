"""A network's result is the same to the bit, whoever shares its warp and wherever it sits there."""

from dataclasses import replace

import numpy as np
import pytest

import hard
import powernet_ext as pn
from networks import assert_identical, random_gains, random_powers

pytestmark = [pytest.mark.cuda, pytest.mark.filterwarnings(hard.AXES_WARNING)]
NETWORKS = 14


def assert_same_alone(gains, system=None, per_network=None, **keywords):
    def solved(part):
        own = {name: pick(part) for name, pick in (per_network or {}).items()}
        return pn.solve(gains[part], system, device="cuda", **own, **keywords)

    together = solved(...)
    assert_identical(solved(np.s_[::-1]), together, np.s_[::-1])
    for index in range(len(gains)):
        assert_identical(alone := solved(index), together, index)
        np.testing.assert_array_equal(
            alone.trace, together.trace if alone.trace is None else together.trace[index]
        )
    return together


@pytest.mark.parametrize("users", [1, 2, 3, 5, 8, 9, 10, 16, 17, 32])
@pytest.mark.parametrize(("cells", "dtype"), [(4, np.float32), (4, np.float64), (9, np.float32)])
def test_every_number_of_pilots(emulator, cells, users, dtype):
    gains = random_gains(32 // users + 2, cells, users, dtype=dtype)
    together = assert_same_alone(gains)
    assert emulator.last_shared_bytes % 128 == 0  # as only the kernel by pilot has it
    assert_identical(pn.solve(gains, device="cuda", trace=True), together)
    np.testing.assert_allclose(together.sum_se, pn.solve(gains).sum_se, rtol=1e-3)


@pytest.mark.parametrize("option", ["cold", "warm", "given", "held", "pilots", "starts", "wmmse"])
@pytest.mark.parametrize("name", hard.NAMES)
def test_hard_networks(emulator, name, option):
    gains, system, weights = hard.family(name, NETWORKS)
    gains = gains.astype(np.float32)
    if gains.shape[1] not in (4, 9):
        gains = gains[:, :4, :4] if gains.shape[1] > 4 else gains
        weights = None if weights is None else weights[:, :4]
        emulator.prefers_pilots = 1
    powers_mw = random_powers(gains, system.max_power_mw)
    own = {} if weights is None else {"weights": weights.__getitem__}
    keywords = {
        "starts": {"starts": 3, "trace": True},
        "wmmse": {"method": "wmmse", "max_iter": 20},
    }
    if option == "warm":
        earlier = pn.solve(gains[::-1], system)
        own["init"] = lambda part: pn.Solution(
            earlier.pilot_mw[part], earlier.data_mw[part], *[None] * 4
        )
        own.setdefault("weights", lambda part: powers_mw[0][part] ** 3)
    elif option == "given":
        own["init"] = lambda part: (powers_mw[0][part], powers_mw[1][part])
    elif option == "held":
        own["pilot_mw"] = powers_mw[0].__getitem__
    elif option == "pilots":
        users = gains.shape[-1]
        system = replace(system, pilot_symbols=users + 1)
        seats = np.random.default_rng(0).random((*powers_mw[0].shape[:-1], users + 1)).argsort()
        own["pilots"] = seats[..., :users].__getitem__
    assert_same_alone(gains, system, own, **keywords.get(option, {}))
