"""Algorithm 1 as a careful user would write it without this package."""

import numpy as np

ANTENNAS, COHERENCE_SYMBOLS, SNR_PER_GAIN = 200, 200, 200 / 10**-9.6


def batched_wmmse(gains, iterations, q, p, xp=np):
    """Float64 sum SE after `iterations` from powers `q` and `p`, given as shares of the limit.

    Uses the shared sums, with the pilot axis outermost so that each is one batched product.
    """
    tau = gains.shape[-1]
    m_tau = ANTENNAS * tau
    b = np.ascontiguousarray(np.moveaxis(gains, 3, 1), float) * SNR_PER_GAIN  # [n, k, bs, cell]
    own = np.sqrt(m_tau) * np.einsum("nkll->nkl", b)
    rho_hat, rho = (np.sqrt(x.swapaxes(1, 2), order="C", dtype=float) for x in (q, p))
    b, own, rho_hat, rho = map(xp.asarray, (b, own, rho_hat, rho))
    b2 = m_tau * b * b

    def at_bs(matrix, x):
        return (matrix @ x[..., None])[..., 0]

    def at_user(matrix, x):
        return (x[..., None, :] @ matrix)[..., 0, :]

    q = rho_hat * rho_hat
    pilot_in = tau * at_bs(b, q) + 1
    for iteration in range(iterations + 1):
        p = rho * rho
        data_in = at_bs(b, p).sum(1)[:, None] + 1
        amplitude = own * rho_hat * rho
        total = at_bs(b2, q * p) + pilot_in * data_in
        w = total / (total - amplitude * amplitude)
        if iteration == iterations:
            break
        u = amplitude / total
        z, drive = w * u * u, own * u * w
        coherent = at_user(b2, z)
        rho_hat = (drive * rho / (p * coherent + tau * at_user(b, z * data_in))).clip(max=1)
        q = rho_hat * rho_hat
        pilot_in = tau * at_bs(b, q) + 1
        spread = at_user(b, (z * pilot_in).sum(1)[:, None])
        rho = (drive * rho_hat / (q * coherent + spread)).clip(max=1)
    return np.asarray((1 - tau / COHERENCE_SYMBOLS) * xp.log2(w).sum((1, 2)))
