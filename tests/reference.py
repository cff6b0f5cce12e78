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

    def cold_start(self):
        """The default start of docs/internals/solvers.md."""
        snr = self.beta * self.limit / self.noise
        own = np.einsum("llk->lk", snr)
        leakage = self.each(lambda c, k: np.delete(snr[:, c, k] * self.active[:, k], c).sum())
        q = self.active / (1 + 0.016 * own + 2.2 * leakage)
        p = self.active / (1 + 0.46 * own + 1.7 * leakage)
        return self.limit * q / (q.max(0) + ~self.active.any(0)), self.limit * p / p.max()

    def mm(self, q, p, iterations, hold_pilots=False, bold_steps=0):
        """The minorise-maximise steps of docs/internals/solvers.md, with safeguarded momentum."""
        q, p = q * self.active, p * self.active
        last_q, last_p = q, p
        own = np.einsum("llk->lk", self.beta)
        for done in range(iterations):
            sinr = self.sinr(q, p)
            share = sinr / (1 + sinr)
            price = share / self.disturbance(q, p)
            first_try = (0.82, 0, 4.4 / (1 + sinr)) if done < bold_steps else (0, 0.6, 0.6)
            for relief, pilot_beta, data_beta in (first_try, (0, 0, 0)):

                def step(power, cost, heard, relief=relief, share=share, price=price):
                    mine = own * price * heard
                    top = share - relief * np.minimum(power * mine, share)
                    return self.step(top, cost - relief * mine)

                data_in = self.each(lambda bs, _, p=p: self.data_in(p, bs))
                plain_q = step(q, self.eta_hat(price, p, False), self.tau * data_in)
                plain_q = q if hold_pilots else plain_q
                new_q = self.push(plain_q, last_q, pilot_beta)
                pilot_in = self.each(lambda bs, k, q=new_q: self.pilot_in(q, bs, k))
                plain_p = step(p, self.eta(price, new_q, False), pilot_in)
                new_p = self.push(plain_p, last_p, data_beta)
                if self.se(new_q, new_p).sum() >= self.se(q, p).sum():
                    break
                bold_steps = 0
            q, p, last_q, last_p = new_q, new_p, plain_q, plain_p
        return q, p

    def push(self, new, old, beta):
        lead = np.clip(beta * (new - old) / np.where(new + old > 0, new + old, 1), -0.6, 0.6)
        return self.step(new * (1 + lead), 1 - lead)
