"""Float64 formulas and SciPy's optima for SINR = a p / (B p + n), under limits and budgets."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

import powernet_ext as pn


class Terms(NamedTuple):
    """Of one network's active users. `usage @ p <= 1` has a row for each limit and budget."""

    signal: np.ndarray
    coupling: np.ndarray
    noise: np.ndarray
    usage: np.ndarray
    prelog: float = 1.0

    def sinr(self, power_mw):
        return self.signal * power_mw / (self.coupling @ power_mw + self.noise)

    def log_sinr(self, x):
        """At the log powers `x`, with its slopes."""
        heard = self.coupling * np.exp(x)
        disturbance = heard.sum(1) + self.noise
        return np.log(self.signal / disturbance) + x, np.eye(len(x)) - heard / disturbance[:, None]

    def se(self, power_mw):
        return self.prelog * np.log1p(self.sinr(power_mw)) / np.log(2)

    def max_min_sinr(self):
        """One over the largest of the limits' Perron roots."""
        matrices = (self.coupling + self.noise[:, None] * self.usage[:, None]) / self.signal[
            :, None
        ]
        return 1 / np.linalg.eigvals(matrices).real.max()

    def least_power_mw(self, min_se):
        ratio = np.expm1(min_se / self.prelog * np.log(2)) / self.signal
        return np.linalg.solve(
            np.eye(len(ratio)) - ratio[:, None] * self.coupling, ratio * self.noise
        ).sum()

    def optimum(self, objective, weights=1.0, min_se=None, start_mw=None):
        """By SLSQP in log power, for "sum" or "max_product"."""
        weights = weights * np.ones(len(self.signal))

        def loss(x):
            nats, slopes = self.log_sinr(x)
            if objective == "max_product":
                return -weights @ nats / weights.sum(), -weights @ slopes / weights.sum()
            scale = -weights * self.prelog / np.log(2)
            return scale @ np.logaddexp(0, nats), scale / (1 + np.exp(-nats)) @ slopes

        rules = [
            {
                "type": "ineq",
                "fun": lambda x: 1 - self.usage @ np.exp(x),
                "jac": lambda x: -self.usage * np.exp(x),
            }
        ]
        if min_se is not None:
            goal = np.log(np.expm1(min_se / self.prelog * np.log(2)))
            rules += [
                {
                    "type": "ineq",
                    "fun": lambda x: self.log_sinr(x)[0] - goal,
                    "jac": lambda x: self.log_sinr(x)[1],
                }
            ]
        top = -np.log(self.usage.max(0))
        start = (
            top - np.log((self.usage @ np.exp(top)).max())
            if start_mw is None
            else np.log(start_mw + 1e-20)
        )
        bounds, options = list(zip(top - 60, top, strict=True)), {"maxiter": 1000, "ftol": 1e-10}
        x = minimize(
            loss, start, jac=True, method="SLSQP", bounds=bounds, constraints=rules, options=options
        ).x
        return -loss(x - np.log(max((self.usage @ np.exp(x)).max(), 1)))[0]


def as_problem(terms):
    signal, coupling, noise, usage, prelog = terms
    return pn.Interference(signal, coupling, noise, usage=usage, budget_mw=1, prelog=prelog)


def of_problem(problem, n):
    def term(name):
        return np.broadcast_to(vars(problem)[name], problem._shape_of(name))[n].astype(float)

    rows = [] if problem.usage is None else [term("usage") / term("budget_mw")[:, None]]
    rows += [] if problem.max_power_mw is None else [np.diag(1 / term("max_power_mw"))]
    return Terms(term("signal"), term("coupling"), term("noise"), np.vstack(rows), problem.prelog)


def of_cells(gains, system, pilot_mw=None, pilots=None):
    """From links.md's dense matrix, for the active users in row-major order, with pilots held."""
    cell, user = np.nonzero(np.einsum("llk->lk", gains) > 0)
    pilot = user if pilots is None else pilots[cell, user]
    tau = system.pilot_symbols or (gains.shape[-1] if pilots is None else pilots.max() + 1)
    limit_mw = np.broadcast_to(system.max_power_mw, gains.shape[1:])
    pilot_mw = limit_mw if pilot_mw is None else np.broadcast_to(pilot_mw, limit_mw.shape)
    # [j, u]: user u at the BS of user j.
    per_mw = gains[cell[:, None], cell, user] / 10 ** (system.noise_dbm / 10)
    same, neighbours = 1.0 * (pilot[:, None] == pilot), 1.0 * (cell[:, None] == cell)
    own = np.eye(len(cell))
    heard = tau * per_mw * pilot_mw[cell, user]
    others = heard @ (same - own) + 1
    nulled, nulls = {
        "mr": (0, 0),
        "zf": (neighbours @ same, neighbours.sum(1, keepdims=True)),
        "full_zf": (1, tau),
    }[system.scheme]
    left = np.where(nulled, others / (heard + others), 1)
    antennas = np.broadcast_to(system.antennas, len(gains))[cell, None]
    focused = (antennas - nulls) * per_mw * heard / (heard + others)
    coupling, usage = per_mw * left + focused * (same - own), own / limit_mw[cell, user]
    if system.link == "downlink":
        budget_mw = np.broadcast_to(system.bs_power_mw, len(gains))[cell]
        coupling, usage = coupling.T, (np.unique(cell)[:, None] == cell) / budget_mw
    prelog = 1 - tau / system.coherence_symbols
    return Terms(focused.diagonal(), coupling, np.ones(len(cell)), usage, prelog)


def random_problem(networks, users, budgets=0, span_db=30, dtype=np.float64, seed=0):
    """Independent terms, with missing links, a diagonal, and budgets that overlap."""
    random = np.random.default_rng(seed)

    def levels(*shape, middle_db=0):
        return (
            (
                10
                ** (
                    random.uniform(-span_db / 2, span_db / 2, (networks, *shape)) / 10
                    + middle_db / 10
                )
            )
            .astype("f")
            .astype(dtype)
        )

    coupling = levels(users, users, middle_db=-15) * (random.random((networks, users, users)) < 0.7)
    limits = {"max_power_mw": random.uniform(1, 4, (networks, users)).astype("f")}
    if budgets:
        usage = random.random((networks, budgets, users)) * (random.random((budgets, users)) < 0.5)
        limits |= {
            "usage": usage.astype("f"),
            "budget_mw": random.uniform(0.5, 2, budgets).astype("f"),
        }
    return pn.Interference(
        levels(users), coupling, levels(users, middle_db=-20), prelog=0.9, **limits
    )
