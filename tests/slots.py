"""A network over time, as a simulator sees it. Benchmarks use this too."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np

import powernet_ext as pn
import slot_loop
from networks import active


def drifting_gains(slots=1000, cells=9, users=10, seed=0):
    """Every gain walks by 0.1 dB a slot, and each user switches on or off with probability 5%."""
    random = np.random.default_rng(seed)
    first = pn.Scenario(cells, users, 1.0).sample(1, seed=seed)
    drift_db = random.normal(0, 0.1, (slots, cells, cells, users)).cumsum(0)
    active = (random.random((slots, 1, cells, users)) < 0.05).cumsum(0) % 2 == 0
    return (first * 10 ** (drift_db / 10) * active).astype(np.float32)


def warm_and_cold(gains):
    """The mean iterations and sum SE of each."""
    warm = [pn.solve(gains[0])]
    for slot in gains[1:]:
        warm.append(pn.solve(slot, init=warm[-1]))
    return [
        SimpleNamespace(
            iterations=np.mean([s.iterations for s in run]), sum_se=np.mean([s.sum_se for s in run])
        )
        for run in (warm, [pn.solve(gains)])
    ]


def after_a_tenfold_rise(gains, system, weights=None, **keywords):
    """The warm and the cold solution, once each network's weakest user weighs ten times more."""
    earlier = pn.solve(gains, system, weights=weights, **keywords)
    se = np.where(active(gains), earlier.se, np.inf).reshape(len(gains), -1)
    weakest = (np.arange(se.shape[1]) == se.argmin(1)[:, None]).reshape(earlier.se.shape)
    weights = np.where(weakest, 10, 1) * (1.0 if weights is None else weights)
    return [pn.solve(gains, system, weights=weights, init=i, **keywords) for i in (earlier, None)]


def proportional_fair_ratios(gains, system=None, slots=800, memory_slots=50):
    """Warm over cold objective, `[slot, network]`, with weights of one over each running mean."""
    warm, ratios = pn.solve(gains, system), []
    mean_se = np.ones_like(warm.se)
    for _ in range(slots):
        mean_se += (warm.se - mean_se) / memory_slots
        warm = pn.solve(gains, system, weights=1 / mean_se, init=warm)
        ratios.append(warm.objective / pn.solve(gains, system, weights=1 / mean_se).objective)
    return np.array(ratios)


def fair_slots(seed, scheme="mr", slots=300):
    """The example's loop on 57 sectors, with warm starts and with cold ones on the same pilots."""
    system = replace(slot_loop.SYSTEM, scheme=scheme)
    networks = list(slot_loop.slots_of(slot_loop.Sectors(seed=seed), slots, system.pilot_symbols))
    warm, cold = list(slot_loop.scheduled(networks, system)), []
    average_mbps = np.ones(len(networks[0].gains))
    for network, like in zip(networks, warm, strict=True):
        cold.append(pn.solve(network, system, weights=1 / average_mbps, pilots=like.pilot))
        change_mbps = cold[-1].se * slot_loop.BANDWIDTH_MHZ - average_mbps
        average_mbps += network.active * change_mbps / slot_loop.MEMORY_SLOTS
    return [
        SimpleNamespace(
            iterations=np.mean([solution.iterations for solution in run]),
            mean_mbps=np.exp(np.log(slot_loop.throughput_mbps(networks, run)).mean()),
        )
        for run in (warm, cold)
    ]


def bursty_traffic_mbps(seed, scheme, slots=300):
    """The full-buffer users' geometric mean on 57 sectors, with open-loop control and with caps.

    Every other user sends 500 packets of 1 kB a second, and is silent while its queue is empty.
    """
    system, top_se = replace(slot_loop.SYSTEM, scheme=scheme), 5.5
    tuned = {"mr": {"p0_dbm": -86, "alpha": 0.9}, "zf": {"p0_dbm": -74, "alpha": 0.8}}[scheme]
    bits_per_se = 1e6 * slot_loop.BANDWIDTH_MHZ * slot_loop.SLOT_SECONDS

    def run(is_open_loop):
        sectors, random = slot_loop.Sectors(seed=seed), np.random.default_rng(seed)
        bursty = np.arange(len(sectors.positions)) % 2 == 0
        queued_bits, scored = np.where(bursty, 0, np.inf), ~bursty
        solution, average_se, history = None, np.full(len(bursty), 0.05), []
        for slot in range(slots):
            if slot % 10 == 0:
                sectors.move(10 * slot_loop.SLOT_SECONDS)
                gains = sectors.gains()
                sector = slot_loop.admitted(gains, True, system.pilot_symbols)
                scored &= sector >= 0
            queued_bits += 8000 * random.poisson(0.5, len(bursty))
            max_se = np.minimum(queued_bits / bits_per_se, top_se)
            network = pn.FlatGains(gains, np.where(queued_bits >= 1, sector, -1))
            if is_open_loop:
                solution = pn.open_loop_power(network, system, **tuned)
            else:
                pilots = pn.assign_pilots(network, system.pilot_symbols)
                keywords = {"weights": 1 / average_se, "max_se": max_se, "pilots": pilots}
                solution = pn.solve(network, system, init=solution, **keywords)
            history.append(np.minimum(solution.se, max_se))
            queued_bits = np.maximum(queued_bits - history[-1] * bits_per_se, 0)
            average_se += (history[-1] - average_se) / slot_loop.MEMORY_SLOTS
        mean_se = np.mean(history[slots // 3 :], 0)[scored]
        return slot_loop.BANDWIDTH_MHZ * np.exp(np.log(mean_se).mean())

    return run(True), run(False)
