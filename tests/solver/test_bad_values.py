"""The checks that the kernels make as they read."""

import numpy as np
import pytest

import powernet_ext as pn
from networks import random_gains


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, -1e-12])
@pytest.mark.parametrize("place", [(0, 0, 0, 0, 0), (1, 0, 2, 1, 4), (1, 1, 2, 2, 3)])
def test_the_first_bad_gain_is_named(backend, dtype, value, place):
    gains = random_gains(6, 3, 5, activity=0.5, dtype=dtype).reshape(2, 3, 3, 3, 5)
    gains[place] = gains[1, 1, 2, 2, 4] = gains[1, 2, 0, 0, 0] = value
    for call in (backend.solve, lambda x: backend.spectral_efficiency(x, 1, 1)):
        with pytest.raises(ValueError) as error:
            call(gains)
        assert str(error.value).startswith(f"gains{list(place)} is {value:g}")
        assert "look like dB" not in str(error.value)


def test_decibels_are_recognised(backend):
    with pytest.raises(ValueError, match=r"gains\[0, 0, 0, 0\].*these look like dB"):
        backend.solve(10 * np.log10(random_gains(2, 3, 4, activity=1)))


def test_gains_that_would_overflow_are_refused(backend):
    gains = random_gains(1, 3, 4, activity=1) * 1e17
    with pytest.raises(ValueError, match=r"too far above the noise.*float64"):
        backend.solve(gains.astype(np.float32))
    with pytest.warns(UserWarning, match="exceed 1"):
        assert np.isfinite(backend.solve(gains).se).all()


@pytest.mark.parametrize(
    ("value", "rule"), [(np.nan, "finite"), (-3, "not dBm"), (201, "above this user's")]
)
def test_bad_powers_are_named(backend, value, rule):
    gains = random_gains(2, 3, 4, activity=1)
    power_mw = np.full((2, 3, 4), 100.0)
    power_mw[1, 2, 1] = power_mw[1, 2, 3] = value
    with pytest.raises(ValueError, match=rf"^pilot_mw\[1, 2, 1\].*{rule}"):
        backend.solve(gains, pilot_mw=power_mw)
    with pytest.raises(ValueError, match=rf"^init data_mw\[1, 2, 1\].*{rule}"):
        backend.solve(gains, init=(1, power_mw))
    if value != 201:
        with pytest.raises(ValueError, match=rf"^data_mw\[1, 2, 1\].*{rule}"):
            backend.spectral_efficiency(gains, 1, power_mw)


def test_gains_above_one_warn_only_with_physical_noise(backend, recwarn):
    over_noise = random_gains(2, 3, 4) * 10**9.6 * 100
    backend.solve(over_noise, pn.System(noise_dbm=0))
    assert not recwarn
    with pytest.warns(UserWarning, match="noise_dbm=0"):
        backend.solve(over_noise)


def test_swapped_axes_warn(backend, recwarn):
    gains = pn.Scenario(9, 10).sample(1)
    backend.solve(gains, max_iter=1)
    backend.solve(np.random.default_rng(0).random((5, 4, 4, 10)) * 1e-11, max_iter=1)
    assert not recwarn
    with pytest.warns(UserWarning, match="swapped") as caught:
        backend.solve(gains.swapaxes(1, 2), max_iter=1)
    assert "powernet_ext" not in caught[0].filename
