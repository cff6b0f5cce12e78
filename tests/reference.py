"""Float64 versions of the paper's equations, one user at a time and in mW.

Nothing here uses the kernels' shared sums or normalised units. `beta[i, l, k]` is the gain from
user k of cell l to BS i, `q` is pilot power and `p` is data power.
"""

import numpy as np


class Network:
    def __init__(self, gains, system):
        self.active = np.einsum("llk->lk", gains) > 0
        self.beta = gains.astype(float) * self.active
        self.tau = gains.shape[-1]
        self.m_tau = system.antennas * self.tau
        self.noise = 10 ** (system.noise_dbm / 10)
        self.prelog = 1 - self.tau / system.coherence_symbols
        self.limit = np.broadcast_to(system.max_power_mw, self.active.shape) * self.active

    def each(self, formula):
        values = np.zeros(self.active.shape)
        for cell, k in np.argwhere(self.active):
            values[cell, k] = formula(cell, k)
        return values

    def pilot_in(self, q, bs, k):
        return self.tau * q[:, k] @ self.beta[bs, :, k] + self.noise

    def data_in(self, p, bs):
        return np.sum(p * self.beta[bs]) + self.noise

    def signal(self, q, p):
        return self.each(lambda c, k: self.m_tau * p[c, k] * q[c, k] * self.beta[c, c, k] ** 2)

    def disturbance(self, q, p):
        def formula(c, k):
            coherent = np.delete(p[:, k] * q[:, k] * self.beta[c, :, k] ** 2, c).sum()
            return self.m_tau * coherent + self.pilot_in(q, c, k) * self.data_in(p, c)

        return self.each(formula) + ~self.active

    def sinr(self, q, p):
        return self.signal(q, p) / self.disturbance(q, p)

    def se(self, q, p):
        return self.prelog * np.log1p(self.sinr(q, p)) / np.log(2)

    def eta_hat(self, z, p, with_own=True):
        data_in = np.array([self.data_in(p, bs) for bs in range(len(p))])
        return self.each(
            lambda c, k: (
                p[c, k] * self.coherent(z, c, k, with_own)
                + self.tau * np.sum(z[:, k] * self.beta[:, c, k] * data_in)
            )
        )

    def eta(self, z, q, with_own=True):
        pilot_in = self.each(lambda bs, t: self.pilot_in(q, bs, t))
        return self.each(
            lambda c, k: (
                q[c, k] * self.coherent(z, c, k, with_own)
                + np.sum(z * self.beta[:, c, k, None] * pilot_in)
            )
        )

    def coherent(self, z, c, k, with_own):
        terms = z[:, k] * self.beta[:, c, k] ** 2
        return self.m_tau * (terms if with_own else np.delete(terms, c)).sum()

    def wmmse(self, q, p, iterations, hold_pilots=False):
        """Algorithm 1."""
        own = np.sqrt(self.m_tau) * np.einsum("llk->lk", self.beta)
        q, p = q * self.active, p * self.active
        for _ in range(iterations):
            u = own * np.sqrt(q * p) / (self.signal(q, p) + self.disturbance(q, p))
            w = 1 + self.sinr(q, p)
            if not hold_pilots:
                q = self.step(own * np.sqrt(p) * u * w, self.eta_hat(w * u**2, p), power=2)
            p = self.step(own * np.sqrt(q) * u * w, self.eta(w * u**2, q), power=2)
        return q, p

    def step(self, top, bottom, power=1):
        return np.minimum((top / np.where(bottom > 0, bottom, 1)) ** power, self.limit)

    def mm(self, q, p, iterations, hold_pilots=False):
        """The minorise-maximise steps of docs/model.md, with their safeguarded momentum."""
        q, p = q * self.active, p * self.active
        last_q, last_p = q, p
        for _ in range(iterations):
            share = self.sinr(q, p) / (1 + self.sinr(q, p))
            price = share / self.disturbance(q, p)
            for beta in (0.6, 0):
                plain_q = q if hold_pilots else self.step(share, self.eta_hat(price, p, False))
                new_q = self.push(plain_q, last_q, beta)
                plain_p = self.step(share, self.eta(price, new_q, False))
                new_p = self.push(plain_p, last_p, beta)
                if self.se(new_q, new_p).sum() >= self.se(q, p).sum():
                    break
            q, p, last_q, last_p = new_q, new_p, plain_q, plain_p
        return q, p

    def push(self, new, old, beta):
        more, less = 1 + beta, 1 - beta
        return self.step(new * (more * new + less * old), less * new + more * old)
