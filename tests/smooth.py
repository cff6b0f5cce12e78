"""Proportional fairness, capped sums and energy efficiency by SciPy, for any model."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

import linear
from constrained import Problem


class Network(NamedTuple):
    """Its variables are log powers, and per-user values are those of the active users."""

    log_sinr: Callable  # gives its slopes too
    bottom: np.ndarray
    top: np.ndarray
    usage: np.ndarray  # usage @ exp(x) <= 1
    se_per_nat: float
    sent_mw: np.ndarray  # as a mean over a block, for a unit of each power

    def se(self, x):
        nats, slopes = self.log_sinr(x)
        scale = self.se_per_nat * np.exp(-np.logaddexp(0, -nats))
        return self.se_per_nat * np.logaddexp(0, nats), scale[:, None] * slopes

    def within_budgets(self, x):
        return x - np.log((self.usage @ np.exp(x)).max(initial=1))

    def maximised(self, function, start, rules=(), extra_bounds=(), ftol=1e-10):
        """By L-BFGS-B where there are only limits, and else by SLSQP."""
        size, padding = len(self.top), np.zeros((len(self.usage), len(extra_bounds)))

        def room(x):
            return 1 - self.usage @ np.exp(x[:size]), np.hstack(
                [-self.usage * np.exp(x[:size]), padding]
            )

        rules = [*rules, room] if len(self.usage) else rules
        found = minimize(
            lambda x: [-y for y in function(x)],
            start,
            jac=True,
            method="SLSQP" if rules else "L-BFGS-B",
            bounds=[*zip(self.bottom, self.top, strict=True), *extra_bounds],
            constraints=[
                {"type": "ineq", "fun": lambda x, f=f: f(x)[0], "jac": lambda x, f=f: f(x)[1]}
                for f in rules
            ],
            options={"maxiter": 2000, "ftol": ftol},
        )
        return self.within_budgets(found.x[:size].clip(self.bottom, self.top))

    def fairest(self, weights=1.0, ftol=1e-13):
        """The weighted mean of ln SE, which the true optimum cannot be below."""
        if not len(self.top):
            return 0.0
        weights = weights * np.ones(len(self.se(self.top)[0]))
        weights /= weights.sum()

        def mean(x):
            se, slopes = self.se(x)
            return weights @ np.log(se), weights / se @ slopes

        return mean(self.maximised(mean, self.within_budgets(self.top), ftol=ftol))[0]

    def capped_sum(self, max_se, weights=1.0, min_se=0.0, start=None, ftol=1e-8):
        """A further variable for each user is the SE that counts."""
        start = self.within_budgets(self.top) if start is None else start
        size, counted = len(start), np.minimum(self.se(start)[0], max_se)
        weights, min_se = weights + 0 * counted, min_se + 0 * counted

        def below_se(x):
            se, slopes = self.se(x[:size])
            return se - x[size:], np.hstack([slopes, -np.eye(len(se))])

        x = self.maximised(
            lambda x: (weights @ x[size:], np.append(0 * start, weights)),
            np.append(start, np.maximum(counted, min_se)),
            [below_se],
            list(zip(min_se, max_se + 0 * counted, strict=True)),
            ftol,
        )
        se = self.se(x)[0]
        return weights @ np.minimum(se, max_se) if (se > min_se - 1e-3).all() else 0.0

    def most_efficient(self, circuit_mw, efficiency, min_se=None, starts=4, ftol=1e-10):
        """The best of the starts that end on the targets. The first is at full power."""

        def log_ratio(x):
            (se, slopes), drawn_mw = self.se(x), self.sent_mw * np.exp(x) / efficiency
            total_mw = circuit_mw + drawn_mw.sum()
            return np.log(1000 * se.sum() / total_mw), slopes.sum(
                0
            ) / se.sum() - drawn_mw / total_mw

        def above_targets(x):
            nats, slopes = self.log_sinr(x)
            return nats - np.log(np.expm1(min_se / self.se_per_nat)), slopes

        points = self.top + np.random.default_rng(0).uniform(-6, 0, (starts, len(self.top)))
        points[0] = self.top
        rules = [] if min_se is None else [above_targets]
        ends = [
            self.maximised(log_ratio, self.within_budgets(x.clip(self.bottom)), rules, ftol=ftol)
            for x in points
        ]
        met = [x for x in ends if not rules or above_targets(x)[0].min() > -1e-3]
        return max(np.exp(log_ratio(x)[0]) for x in met)


def of_terms(terms, data_fraction=1.0):
    top = -np.log(terms.usage.max(0, initial=0))
    budgets = terms.usage[np.count_nonzero(terms.usage, 1) > 1]
    se_per_nat, sent_mw = terms.prelog / np.log(2), np.full(len(top), data_fraction)
    return Network(terms.log_sinr, top - 80, top, budgets, se_per_nat, sent_mw)


def of_cells(gains, system, **keywords):
    if system.link == "downlink":
        terms = linear.of_cells(gains, system, **keywords)
        return of_terms(terms, terms.prelog)
    x = Problem(gains, system, **keywords)
    return Network(
        x.log_sinr, x.bottom, x.top, np.empty((0, len(x.top))), x.model.se_per_nat, x.price_mw
    )
