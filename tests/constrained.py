"""The sum SE with targets, least power and energy efficiency of one network, by SciPy."""

import numpy as np
from scipy.optimize import minimize

from slsqp import LogSinr


class Problem:
    """Its variables are the log pilot and log data fractions of the active users."""

    def __init__(self, gains, system, pilot_mw=None, pilots=None):
        self.model, self.system, self.cells = LogSinr(gains, system, pilots), system, len(gains)
        self.users = len(self.model.heard)
        self.top = np.zeros(2 * self.users)
        self.bottom = self.top - 60
        if pilot_mw is not None:
            held = np.log(self.of_active(pilot_mw) / self.model.limit_mw)
            self.top[: self.users] = self.bottom[: self.users] = held
        shares = [self.model.pilot_share, 1 - self.model.pilot_share]
        self.price_mw = np.repeat(shares, self.users) * self.model.limit_mw
        self._last = None

    def of_active(self, values):
        return np.broadcast_to(values, self.model.active.shape)[self.model.active].astype(float)

    def point(self, pilot_mw, data_mw):
        fractions = (
            np.append(self.of_active(pilot_mw), self.of_active(data_mw)) / self.model.limit_mw
        )
        return np.log(fractions + 1e-300).clip(self.bottom, self.top)

    def log_sinr(self, x):
        if self._last is None or not np.array_equal(self._last[0], x):
            self._last = x.copy(), self.model.with_slopes(x[: self.users], x[self.users :])
        return self._last[1]

    def sum_se(self, x, weights=1.0):
        nats, slopes = self.log_sinr(x)
        scale = weights * self.model.se_per_nat
        return (scale * np.logaddexp(0, nats)).sum(), (scale / (1 + np.exp(-nats))) @ slopes

    def power_mw(self, x):
        return self.price_mw @ np.exp(x), self.price_mw * np.exp(x)

    def _minimised(self, function, start, method, **keywords):
        bounds = list(zip(self.bottom, self.top, strict=True))
        start = self.top if start is None else start
        found = minimize(function, start, jac=True, bounds=bounds, method=method, **keywords)
        return found.x.clip(self.bottom, self.top)

    def _meeting(self, min_se, function, start, ftol):
        """NaN if SLSQP ends short of the targets."""
        has = self.of_active(min_se) > 0
        goal = np.log(np.expm1(self.of_active(min_se)[has] / self.model.se_per_nat))
        above = {
            "type": "ineq",
            "fun": lambda x: self.log_sinr(x)[0][has] - goal,
            "jac": lambda x: self.log_sinr(x)[1][has],
        }
        options = {"maxiter": 1000, "ftol": ftol}
        x = self._minimised(function, start, "SLSQP", constraints=above, options=options)
        return x if above["fun"](x).min(initial=0) > -max(ftol, 1e-6) else x * np.nan

    def most_sum_se(self, min_se, weights=1.0, start=None, ftol=1e-8):
        weights = self.of_active(weights)
        x = self._meeting(min_se, lambda x: [-y for y in self.sum_se(x, weights)], start, ftol)
        with np.errstate(invalid="ignore"):
            return self.sum_se(x, weights)[0]

    def least_power_mw(self, min_se, start=None, ftol=1e-10):
        def logarithm(x):
            total_mw, slopes = self.power_mw(x)
            return np.log(total_mw), slopes / total_mw

        return self.power_mw(self._meeting(min_se, logarithm, start, ftol))[0]

    def efficiency(self, x):
        se, se_slopes = self.sum_se(x)
        watts, slopes = (y / self.system.amplifier_efficiency / 1000 for y in self.power_mw(x))
        watts += self.cells * self.system.circuit_power_mw / 1000
        return se / watts, (se_slopes - se / watts * slopes) / watts

    def best_of_starts(self, function, starts):
        """By L-BFGS-B, from full power and from random powers."""
        points = np.random.default_rng(0).uniform(-6, 0, (starts, 2 * self.users))
        points[0] = 0
        return max(
            function(self._minimised(lambda x: [-y for y in function(x)], start, "L-BFGS-B"))[0]
            for start in points.clip(self.bottom, self.top)
        )


def sum_se_beyond(solution, gains, system, min_se, n):
    """What SLSQP reaches in network `n` of a batch, going on from the solution's powers."""
    problem = Problem(gains[n], system)
    start = problem.point(solution.pilot_mw[n], solution.data_mw[n])
    return problem.most_sum_se(min_se[n], start=start, ftol=1e-6)
