"""A system simulator's slot loop: 57 sectors, moving users who come and go, and a fair scheduler.

Each slot starts from the last one's powers and pilots. Pilots go stale as users move, so they are
assigned afresh now and then.
"""

import matplotlib.pyplot as plt
import numpy as np

import powernet_ext as pn

SYSTEM = pn.System(antennas=64, pilot_symbols=18)
SLOT_SECONDS, BANDWIDTH_MHZ = 1e-3, 20
SLOTS_A_RENEWAL, MEMORY_SLOTS = 50, 50


class Sectors:
    """Sites on a hexagonal grid that wraps around, with three sectors each.

    Positions are complex numbers in metres. Replace this class by your simulator's channel model.
    """

    SITE_DISTANCE_M, SHADOWING_DB, SHADOWING_RANGE_M, SPEED_M_PER_S = 500, 8, 50, 30 / 3.6

    def __init__(self, rings=2, users_a_sector=10, seed=0):
        self.random = random = np.random.default_rng(seed)
        turn, steps = np.exp(1j * np.pi / 3), range(-rings, rings + 1)
        grid = [a + b * turn for a in steps for b in steps if abs(a + b) <= rings]
        self.sites = self.SITE_DISTANCE_M * np.array(grid)
        copies = self.SITE_DISTANCE_M * (rings + 1 + rings * turn) * turn ** np.arange(6)
        self.copies = np.append(copies, 0)
        users = 3 * len(grid) * users_a_sector
        # A rhombus at each site tiles the plane.
        offsets = self.SITE_DISTANCE_M * (random.uniform(-0.5, 0.5, (users, 2)) @ [1, turn])
        self.positions = random.choice(self.sites, users) + offsets
        self.velocities = self.SPEED_M_PER_S * np.exp(2j * np.pi * random.random(users))
        self.wall_db = 20 * (random.random((users, 1)) < 0.8)
        self.shadowing_db = self._fresh_shadowing_db()

    def move(self, seconds):
        self.positions += self.velocities * seconds
        kept = np.exp(-self.SPEED_M_PER_S * seconds / self.SHADOWING_RANGE_M)
        fresh_db = np.sqrt(1 - kept**2) * self._fresh_shadowing_db()
        self.shadowing_db = kept * self.shadowing_db + fresh_db

    def gains(self):
        """Linear, `[user, sector]`."""
        paths = self.positions[:, None, None] - self.sites[:, None] - self.copies
        paths = np.take_along_axis(paths, abs(paths).argmin(-1)[..., None], -1)
        loss_db = 128.1 + 37.6 * np.log10(np.maximum(abs(paths), 35) / 1000)
        loss_db += (self.wall_db + self.shadowing_db)[..., None]
        off_axis_deg = (np.angle(paths, deg=True) - [30, 150, 270] + 180) % 360 - 180
        element_db = 8 - np.minimum(12 * (off_axis_deg / 65) ** 2, 30)
        return (10 ** ((element_db - loss_db) / 10)).reshape(len(paths), -1).astype(np.float32)

    def _fresh_shadowing_db(self):
        """Half of its variance is common to all of a user's paths."""
        normal = self.random.normal(size=(len(self.positions), 1 + len(self.sites)))
        return self.SHADOWING_DB * (normal[:, :1] + normal[:, 1:]) / np.sqrt(2)


def admitted(gains, present, pilot_symbols):
    """Each user's strongest sector, or -1 if it is absent or that sector has no pilot left."""
    sector = np.where(present, gains.argmax(1), -1)
    queue = np.cumsum(sector[:, None] == np.arange(gains.shape[1]), 0)
    return np.where(queue[np.arange(len(sector)), sector] <= pilot_symbols, sector, -1)


def slots_of(sectors, count, pilot_symbols, switching=0.002):
    """Each slot's network. In a slot, a user comes or goes with the probability `switching`."""
    present = sectors.random.random(len(sectors.positions)) < 0.9
    for slot in range(count):
        if slot % 10 == 0:  # large-scale gains change slowly
            sectors.move(10 * SLOT_SECONDS)
            gains = sectors.gains()
        present ^= sectors.random.random(len(present)) < switching * np.where(present, 1, 9)
        yield pn.FlatGains(gains, admitted(gains, present, pilot_symbols))


def scheduled(networks, system):
    """Each slot's solution. Weights of 1 / average throughput make it proportional fair."""
    solution, average_mbps = None, np.ones(len(networks[0].gains))
    for slot, network in enumerate(networks):
        renews = slot % SLOTS_A_RENEWAL == 0
        # Without pilots=, users who have stayed in their sector keep theirs.
        pilots = pn.assign_pilots(network, system.pilot_symbols) if renews else None
        solution = pn.solve(network, system, weights=1 / average_mbps, pilots=pilots, init=solution)
        average_mbps += network.active * (solution.se * BANDWIDTH_MHZ - average_mbps) / MEMORY_SLOTS
        yield solution


def throughput_mbps(networks, solutions):
    """Of each user who was ever there, over the slots in which it was."""
    slots_there = sum(network.active for network in networks)
    carried = sum(solution.se for solution in solutions) * BANDWIDTH_MHZ
    return carried[slots_there > 0] / slots_there[slots_there > 0]


if __name__ == "__main__":
    networks = list(slots_of(Sectors(), 300, SYSTEM.pilot_symbols))
    runs = {
        "Open loop": [pn.open_loop_power(x, SYSTEM, p0_dbm=-86, alpha=0.9) for x in networks],
        "Proportional fair": list(scheduled(networks, SYSTEM)),
    }
    figure, axes = plt.subplots(layout="constrained")
    for name, solutions in runs.items():
        mbps = throughput_mbps(networks, solutions)
        iterations = np.mean([solution.iterations for solution in solutions])
        mean_mbps = np.exp(np.log(mbps).mean())
        print(
            f"{name}: a geometric mean of {mean_mbps:.1f} Mb/s, {iterations:.1f} iterations a slot"
        )
        axes.plot(np.sort(mbps), np.linspace(0, 1, len(mbps)), label=name)
    axes.set(xlabel="A user's throughput [Mb/s]", ylabel="CDF")
    axes.legend()
    figure.savefig("slot-loop.png")
