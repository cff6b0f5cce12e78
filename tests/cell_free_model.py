"""Cell-free networks for tests, and their SINRs in float64 NumPy from whole matrices."""

from dataclasses import replace

import numpy as np

import powernet_ext as pn

BOOK = pn.System(antennas=4, noise_dbm=-94, max_power_mw=100, circuit_power_mw=100)
HARD = ("noise-limited", "one AP", "one pilot", "130 dB")


def on_link(system, link, budget_mw=200):
    return replace(system, link=link, bs_power_mw=budget_mw) if link == "downlink" else system


def book(networks, aps=100, users=40, pilots=10, dtype=np.float32, seed=0):
    """At the textbook's density of APs."""
    gains = pn.CellFreeScenario(aps, users, 100 * aps**0.5).sample(networks, seed, dtype=dtype)
    return pn.CellFree.user_centric(gains, pilots)


def irregular(networks, aps=7, users=6, pilots=3, dtype=np.float64, seed=0):
    """Any pilots and clusters, with gains of zero, an absent user and one whom nobody serves."""
    random = np.random.default_rng(seed)
    shape = (networks, users, aps)
    gains = 10 ** random.uniform(-13.5, -10, shape) * (random.random(shape) < 0.9)
    serves = random.random(shape) < random.uniform(0.3, 1.3, (networks, users, 1))
    gains[::2, 1], serves[::3, -1] = 0, False
    indices = random.integers(pilots, size=shape[:2])
    indices[:, 0] = pilots - 1
    return pn.CellFree(gains.astype(dtype), pilots=indices, serves=serves)


def hard(name, networks, dtype=np.float64, aps=12, users=8):
    random = np.random.default_rng(HARD.index(name))
    aps, pilots = 1 if name == "one AP" else aps, 1 if name == "one pilot" else 4
    gains = pn.CellFreeScenario(aps, users, 4000 if name == "noise-limited" else 350).sample(
        networks, dtype=float
    )
    if name == "130 dB":
        gains = 10 ** random.uniform(-18, -5, gains.shape)
    chosen = pn.CellFree.user_centric(gains, pilots)
    serves = chosen.serves | (random.random((networks, 1, 1)) < 0.5)
    return pn.CellFree(gains.astype(dtype), pilots=chosen.pilots, serves=serves)


def published(folder, name):
    """One of the other programs' files, its networks, and its system on both links."""
    data = dict(np.load(folder / "cell-free" / f"{name}.npz"))
    names = ("antennas", "pilot_symbols", "coherence_symbols", "noise_dbm", "max_power_mw")
    up = pn.System(**{name: data[name].item() for name in names})
    networks = pn.CellFree(data["gains"], pilots=data["pilots"], serves=data.get("serves"))
    return data, networks, up, on_link(up, "downlink", float(data.get("bs_power_mw", 1)))


def part(networks, index):
    pilots, serves = (None if x is None else x[index] for x in (networks.pilots, networks.serves))
    return pn.CellFree(networks.gains[index], pilots=pilots, serves=serves)


class Network:
    """One of a CellFree's networks. Per-link arrays are [user, ap]."""

    def __init__(self, networks, index, system):
        one = part(networks, index)
        users, aps = one.gains.shape
        pilots = np.arange(users) if one.pilots is None else one.pilots
        self.symbols = system.pilot_symbols or networks._pilot_symbols
        self.prelog = 1 - self.symbols / system.coherence_symbols
        self.snr = one.gains.astype(float) / 10 ** (system.noise_dbm / 10)
        self.serves = (self.snr > 0) & (True if one.serves is None else one.serves)
        self.active = self.serves.any(1)
        self.others = (pilots[:, None] == pilots) & ~np.eye(users, dtype=bool)
        self.nulls = system.scheme != "mr"
        self.array_gain = np.broadcast_to(system.antennas - self.nulls * self.symbols, aps)
        self.system = system

    def estimates(self, pilot_mw):
        """Each estimate's variance, and what the combining leaves of each channel."""
        heard = self.symbols * (pilot_mw * self.active)[:, None] * self.snr
        rest = 1 + self.others @ heard
        return self.snr * heard / (rest + heard), self.snr * (rest / (rest + heard)) ** self.nulls

    def uplink_terms(self, pilot_mw, data_mw, user):
        """The mean and the covariance of the APs' outputs, as the textbook has them."""
        (estimate, left), on = self.estimates(pilot_mw), self.serves[user]
        data_mw = data_mw * self.active
        means = (self.array_gain * np.sqrt(estimate[user] * estimate * data_mw[:, None]))[:, on]
        spread = self.array_gain * estimate[user] * (1 + data_mw @ left)
        coherent = means[self.others[user]]
        return means[user], np.diag(spread[on]) + coherent.T @ coherent

    def uplink_sinr(self, pilot_mw, data_mw, weights=None):
        sinr = np.zeros(len(self.snr))
        for user in np.flatnonzero(self.active & (pilot_mw > 0)):
            mean, covariance = self.uplink_terms(pilot_mw, data_mw, user)
            scale = np.diag(covariance) ** -0.5
            best = scale * np.linalg.solve(covariance * scale * scale[:, None], mean * scale)
            used = best if weights is None else weights[user, self.serves[user]]
            sinr[user] = (used @ mean) ** 2 / (used @ covariance @ used + 1e-300)
        return sinr

    def downlink_terms(self, pilot_mw):
        estimate, left = self.estimates(pilot_mw)
        return np.sqrt(self.array_gain * estimate), left

    def downlink_sinr(self, pilot_mw, data_mw):
        focused, left = self.downlink_terms(pilot_mw)
        data_mw = data_mw * self.serves * (pilot_mw > 0)[:, None]
        arriving = (focused @ np.sqrt(data_mw).T) ** 2
        return np.diag(arriving) / (1 + (arriving * self.others).sum(1) + left @ data_mw.sum(0))

    def sinr(self, pilot_mw, data_mw):
        pilot_mw = np.broadcast_to(np.asarray(pilot_mw, float), len(self.snr))
        on_its_link = self.downlink_sinr if self.system.link == "downlink" else self.uplink_sinr
        return on_its_link(pilot_mw, np.asarray(data_mw, float))

    def se(self, pilot_mw, data_mw):
        return self.prelog * np.log1p(self.sinr(pilot_mw, data_mw)) / np.log(2)


class ConeProgramme:
    """The least power that gives a downlink's users their SINRs, by CVXPY."""

    def __init__(self, network):
        import cvxpy as cp

        system, (users, aps) = network.system, network.snr.shape
        focused, left = network.downlink_terms(np.full(users, system.max_power_mw))
        self.budget_mw = np.max(system.bs_power_mw)
        focused, left = focused * self.budget_mw**0.5, left * self.budget_mw
        self.network, self.roots = network, cp.Parameter(users, nonneg=True)
        self.amplitudes, sent = cp.Variable((users, aps), nonneg=True), cp.Variable(aps)
        x = cp.multiply(network.serves, self.amplitudes)
        rules = [cp.norm(x, axis=0) <= sent, sent <= np.sqrt(system.bs_power_mw / self.budget_mw)]
        for k in np.flatnonzero(network.active):
            parts = [np.ones(1), cp.multiply(np.sqrt(left[k]), sent)]
            parts += (
                [x[np.flatnonzero(network.others[k])] @ focused[k]]
                if network.others[k].any()
                else []
            )
            size = np.linalg.norm(focused[k])
            rules.append(
                self.roots[k] * cp.norm(cp.hstack(parts) / size) <= x[k] @ (focused[k] / size)
            )
        self.problem = cp.Problem(cp.Minimize(cp.norm(sent)), rules)

    def least_power(self, sinr):
        """[user, ap] in mW, or None."""
        import cvxpy as cp

        self.roots.value = np.sqrt(np.broadcast_to(sinr, self.roots.shape))
        try:
            self.problem.solve(cp.CLARABEL)
        except cp.SolverError:
            return None
        if self.amplitudes.value is None:
            return None
        return self.amplitudes.value**2 * self.network.serves * self.budget_mw

    def max_min(self, low, high, tolerance=1e-4):
        """The least ln SINR that its best powers give, by bisection between these."""
        network, best = self.network, -np.inf
        while high - low > tolerance:
            middle = (low + high) / 2
            data_mw = self.least_power(np.exp(middle))
            low, high = (low, middle) if data_mw is None else (middle, high)
            if data_mw is not None:
                data_mw /= np.maximum(data_mw.sum(0) / network.system.bs_power_mw, 1)
                sinr = network.sinr(network.system.max_power_mw, data_mw)
                best = max(best, np.log(sinr[network.active].min()))
        return best
