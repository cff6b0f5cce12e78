"""Results of other people's programs."""

import numpy as np

from networks import outside_case


def test_first_authors_spectral_efficiency(backend, outside):
    data, system = outside_case(outside / "lsfd_l4k5.npz")
    for q, p, name in [(200, 200, "se_full"), (data["pilot_mw"], data["data_mw"], "se")]:
        se = backend.spectral_efficiency(data["gains"], q, p, system)
        np.testing.assert_allclose(se, data[name], rtol=0, atol=1e-9)


def test_textbook_spectral_efficiency(backend, outside):
    data, system = outside_case(outside / "book_l16k10.npz")
    powers = {"se_full": 100, "se_inactive": 100 * data["active"], "se_backoff": data["backoff_mw"]}
    for name, power_mw in powers.items():
        se = backend.spectral_efficiency(data["gains"], power_mw, power_mw, system)
        np.testing.assert_allclose(se, data[name][:, 0], rtol=0, atol=1e-9)


def test_first_authors_data_only_wmmse(backend, outside):
    data, system = outside_case(outside / "lsfd_l4k5.npz")
    solution = backend.solve(
        data["gains"],
        system,
        method="wmmse",
        pilot_mw=200,
        init=(200, data["wmmse_start_mw"]),
        tol=0,
        max_iter=500,
        trace=True,
    )
    np.testing.assert_allclose(solution.trace, data["wmmse_sum_se"], rtol=0, atol=1e-9)
    np.testing.assert_allclose(solution.data_mw, data["wmmse_data_mw"], rtol=0, atol=1e-8)
