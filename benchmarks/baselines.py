"""The alternatives, each as a careful user would write it without this package.

All take gains `[network, bs, cell, user]` and starting powers as shares of the limit, and return
each network's sum SE.
"""

import numba
import numpy as np
import scipy.optimize
import torch

ANTENNAS, COHERENCE_SYMBOLS, SNR_PER_GAIN = 200, 200, 200 / 10**-9.6


def algorithm_1(own, rho_hat, rho, sums, tau, iterations):
    """1 + SINR after `iterations`, for any array library. `sums` knows the layout."""
    q = rho_hat * rho_hat
    pilot_in = tau * sums.at_bs(q) + 1
    for iteration in range(iterations + 1):
        p = rho * rho
        data_in = sums.all_at_bs(p) + 1
        amplitude = own * rho_hat * rho
        total = sums.coherent_at_bs(q * p) + pilot_in * data_in
        w = total / (total - amplitude * amplitude)
        if iteration == iterations:
            return w
        u = amplitude / total
        uw = u * w
        z, drive = uw * u, own * uw
        coherent = sums.coherent_at_user(z)
        rho_hat = (drive * rho / (p * coherent + tau * sums.at_user(z * data_in))).clip(max=1)
        q = rho_hat * rho_hat
        pilot_in = tau * sums.at_bs(q) + 1
        rho = (drive * rho_hat / (q * coherent + sums.all_at_user(z * pilot_in))).clip(max=1)


class BatchLast:
    """Gains as `[bs, cell, user, network]`, so that every loop runs along the batch."""

    def __init__(self, b, m_tau, contract):
        b2 = m_tau * b * b
        self.at_bs = lambda x: contract("ilkn,lkn->ikn", b, x)
        self.coherent_at_bs = lambda x: contract("ilkn,lkn->ikn", b2, x)
        self.all_at_bs = lambda x: contract("ilkn,lkn->in", b, x)[:, None]
        self.at_user = lambda x: contract("ilkn,ikn->lkn", b, x)
        self.coherent_at_user = lambda x: contract("ilkn,ikn->lkn", b2, x)
        self.all_at_user = lambda x: contract("ilkn,in->lkn", b, x.sum(1))


class BatchFirst:
    """Gains as `[network, user, bs, cell]`, so that every sum is one batched matrix product."""

    def __init__(self, b, m_tau):
        b2 = m_tau * b * b
        self.at_bs = lambda x: (b @ x[..., None])[..., 0]
        self.coherent_at_bs = lambda x: (b2 @ x[..., None])[..., 0]
        self.all_at_bs = lambda x: self.at_bs(x).sum(1)[:, None]
        self.at_user = lambda x: (x[..., None, :] @ b)[..., 0, :]
        self.coherent_at_user = lambda x: (x[..., None, :] @ b2)[..., 0, :]
        self.all_at_user = lambda x: self.at_user(x.sum(1)[:, None])


def multiply_and_add(subscripts, b, x):
    """torch.einsum would rearrange the gains for a matrix product at every call."""
    if subscripts.endswith("lkn"):
        return (b * (x[:, None] if x.ndim == 3 else x[:, None, None])).sum(0)
    return (b * x).sum(1 if subscripts.endswith("ikn") else (1, 2))


def batched_wmmse(gains, iterations, q, p, style):
    """In float64. `style` is "einsum" or "matmul" for NumPy, or "torch"."""
    tau = gains.shape[-1]
    snr, first = gains.astype(float) * SNR_PER_GAIN, style == "matmul"
    own = np.sqrt(ANTENNAS * tau) * np.einsum("nllk->nlk", snr)
    arrays = [
        np.ascontiguousarray(np.moveaxis(x, *((-1, 1) if first else (0, -1))), float)
        for x in (snr, own, np.sqrt(q), np.sqrt(p))
    ]
    b, *per_user = map(torch.from_numpy, arrays) if style == "torch" else arrays
    contract = multiply_and_add if style == "torch" else np.einsum
    sums = BatchFirst(b, ANTENNAS * tau) if first else BatchLast(b, ANTENNAS * tau, contract)
    w = np.asarray(algorithm_1(*per_user, sums, tau, iterations))
    return (1 - tau / COHERENCE_SYMBOLS) * np.log2(w).sum((1, 2) if first else (0, 1))


@numba.njit(fastmath=True, error_model="numpy")
def _numba_network(b, iterations, q, p):
    cells, tau = q.shape
    m_tau = ANTENNAS * tau
    b2 = m_tau * b * b
    rho_hat, rho = np.sqrt(q), np.sqrt(p)
    pilot_in, total, z, drive, w, coherent, spread = np.ones((7, cells, tau))
    data_in = np.empty(cells)
    for i in range(cells):
        pilot_in[i] += tau * (b[i] * q).sum(0)
    for iteration in range(iterations + 1):
        total[:], coherent[:], spread[:] = 0, 0, 0
        for i in range(cells):
            received = 1.0
            for c in range(cells):
                for k in range(tau):
                    received += b[i, c, k] * p[c, k]
                    total[i, k] += b2[i, c, k] * q[c, k] * p[c, k]
            data_in[i] = received
            for k in range(tau):
                own = np.sqrt(m_tau) * b[i, i, k]
                amplitude = own * rho_hat[i, k] * rho[i, k]
                everything = total[i, k] + pilot_in[i, k] * received
                w[i, k] = everything / (everything - amplitude * amplitude)
                u = amplitude / everything
                z[i, k], drive[i, k] = w[i, k] * u * u, own * u * w[i, k]
        if iteration == iterations:
            break
        for c in range(cells):
            for i in range(cells):
                for k in range(tau):
                    coherent[c, k] += b2[i, c, k] * z[i, k]
                    spread[c, k] += b[i, c, k] * z[i, k] * data_in[i]
            for k in range(tau):
                cost = p[c, k] * coherent[c, k] + tau * spread[c, k]
                rho_hat[c, k] = min(1.0, drive[c, k] * rho[c, k] / cost)
                q[c, k] = rho_hat[c, k] ** 2
        pilot_in[:], spread[:] = 1, 0
        for i in range(cells):
            price = 0.0
            for c in range(cells):
                for k in range(tau):
                    pilot_in[i, k] += tau * b[i, c, k] * q[c, k]
            for k in range(tau):
                price += z[i, k] * pilot_in[i, k]
            for c in range(cells):
                for k in range(tau):
                    spread[c, k] += b[i, c, k] * price
        for c in range(cells):
            for k in range(tau):
                cost = q[c, k] * coherent[c, k] + spread[c, k]
                rho[c, k] = min(1.0, drive[c, k] * rho_hat[c, k] / cost)
                p[c, k] = rho[c, k] ** 2
    return (1 - tau / COHERENCE_SYMBOLS) * np.log2(w).sum()


def numba_wmmse(gains, iterations, q, p):
    networks = zip(gains.astype(float) * SNR_PER_GAIN, q.copy(), p.copy(), strict=True)
    return np.array([_numba_network(b, iterations, *start) for b, *start in networks])


def minus_nats_and_gradient(log_powers, b):
    """Of the sum of ln(1 + SINR), in log power."""
    tau = b.shape[-1]
    q, p = np.exp(log_powers).reshape(2, -1, tau)
    b2 = ANTENNAS * tau * b * b
    signal = np.einsum("llk->lk", b2) * q * p
    pilot_in = tau * np.einsum("ilk,lk->ik", b, q) + 1
    data_in = np.einsum("ilk,lk->i", b, p)[:, None] + 1
    total = np.einsum("ilk,lk->ik", b2, q * p) + pilot_in * data_in
    disturbance = total - signal
    price = 1 / disturbance - 1 / total
    shared = signal / disturbance - q * p * np.einsum("ilk,ik->lk", b2, price)
    by_q = shared - q * tau * np.einsum("ilk,ik->lk", b, price * data_in)
    by_p = shared - p * np.einsum("ilk,i->lk", b, (price * pilot_in).sum(1))
    return -np.log(total / disturbance).sum(), -np.concatenate([by_q, by_p]).ravel()


def lbfgsb(gains, q, p):
    prelog = (1 - gains.shape[-1] / COHERENCE_SYMBOLS) / np.log(2)
    results = [
        scipy.optimize.minimize(
            minus_nats_and_gradient,
            np.log(start).ravel(),
            (b,),
            "L-BFGS-B",
            jac=True,
            bounds=scipy.optimize.Bounds(-30, 0),
            options={"ftol": 1e-4},
        )
        for b, *start in zip(gains.astype(float) * SNR_PER_GAIN, q, p, strict=True)
    ]
    return np.array([-prelog * result.fun for result in results])
