"""The fair objectives as geometric programs, solved by CVXPY. Benchmarks use this too."""

import cvxpy as cp
import numpy as np

from reference import Network


def optimum(gains, system, objective, weights=None, hold_pilots=False):
    """The best weighted mean of ln SINR, or the best least ln SINR, of one network.

    Posed in log variables with one matrix of exponents a user, which CVXPY builds far faster than
    products of scalar monomials.
    """
    network = Network(gains, system)
    cell, pilot = np.nonzero(network.active)
    users, tau = len(cell), network.tau
    snr = (network.beta * network.limit / network.noise)[:, cell, pilot]  # [bs, user]
    # Rows pick one user's log power. The last row is the noise's, which has none.
    pick = np.eye(users + 1, users)
    log_q = np.zeros(users) if hold_pilots else cp.Variable(users, nonpos=True)
    log_p = cp.Variable(users, nonpos=True)

    def log_total(coefficients, logs):
        present = coefficients > 0
        return cp.log_sum_exp(pick[present] @ logs + np.log(coefficients[present]))

    data_in = {bs: log_total(np.append(snr[bs], 1), log_p) for bs in set(cell)}
    nats = []
    for user, (bs, k) in enumerate(zip(cell, pilot, strict=True)):
        sharing = snr[bs] * (pilot == k)
        disturbance = log_total(np.append(tau * sharing, 1), log_q) + data_in[bs]
        others = np.append(network.m_tau * sharing**2 * (cell != bs), 0)
        if others.any():
            coherent = log_total(others, log_q + log_p)
            disturbance = cp.log_sum_exp(cp.hstack([disturbance, coherent]))
        signal = np.log(network.m_tau * snr[bs, user] ** 2) + log_q[user] + log_p[user]
        nats.append(signal - disturbance)
    nats = cp.hstack(nats)
    shares = np.ones(users) if weights is None else weights[cell, pilot]
    goal = cp.min(nats) if objective == "max_min" else (shares / shares.sum()) @ nats
    problem = cp.Problem(cp.Maximize(goal))
    problem.solve(solver=cp.CLARABEL, tol_gap_abs=1e-6, tol_gap_rel=1e-6, tol_feas=1e-7)
    assert problem.status == cp.OPTIMAL
    return problem.value


def reached(gains, system, solution, objective, weights=None):
    """The same objective at one network's solution, from the reference."""
    network = Network(gains, system)
    nats = np.log(network.sinr(solution.pilot_mw, solution.data_mw)[network.active])
    shares = None if weights is None else weights[network.active]
    return nats.min() if objective == "max_min" else np.average(nats, weights=shares)
