"""Fits the constants of the cold start and of the bold steps, as in docs/internals/solvers.md.

It climbs the mean sum SE after four and five bold steps, through a torch copy of those steps that
has no safeguard. The printed values belong in link/uplink_mr.hpp and method/mm.hpp. Judge any new
ones by benchmarks/test_hard.py, since only the paper's scenario is seen here. It takes a minute.
"""

import torch
from torch import Tensor

import powernet_ext as pn

SYSTEM = pn.System()
SCENARIOS = [
    pn.Scenario(*shape)
    for shape in [
        (4, 1, 1.0),
        (4, 5, 1.0),
        (4, 10, 0.2),
        (4, 10, 2 / 3),
        (9, 10, 1.0),
        (16, 10, 1.0),
    ]
]
FIRST_GUESS = {
    "pilot_by_own": 0.1,
    "pilot_by_leakage": 1.0,
    "data_by_own": 1.0,
    "data_by_leakage": 1.0,
    "bold_relief": 0.5,
    "bold_momentum": 2.0,
}
STEPS, ROUNDS, USERS_A_BATCH = 5, 600, 1500
MOST_LEAD, TINY = 0.6, 1e-30


def nats_after_each_step(snr: Tensor, constants: dict[str, Tensor]) -> Tensor:
    """The mean sum of ln(1 + SINR), [step], for full-power SNRs [network, bs, cell, user]."""
    cells, pilot_length = snr.shape[1], snr.shape[-1]
    own = torch.einsum("nllk->nlk", snr)
    across = snr * (1 - torch.eye(cells))[:, :, None]
    leakage = (across * (own > 0)[:, :, None]).sum(1)
    gain = SYSTEM.antennas * pilot_length

    def received(gains: Tensor, power: Tensor) -> Tensor:
        return (gains * power[:, None]).sum(2)

    def cost(gains: Tensor, price: Tensor) -> Tensor:
        return (gains * price[:, :, None]).sum(1)

    def start(kind: str, scaled_over: tuple[int, ...]) -> Tensor:
        by_own, by_leakage = constants[f"{kind}_by_own"], constants[f"{kind}_by_leakage"]
        power = (own > 0) / (1 + by_own * own + by_leakage * leakage)
        return power / power.amax(scaled_over, keepdim=True).clamp(min=TINY)

    def step(share: Tensor, power: Tensor, all_cost: Tensor, own_cost: Tensor) -> Tensor:
        drive = share - constants["bold_relief"] * torch.minimum(power * own_cost, share)
        return (drive / (all_cost - constants["bold_relief"] * own_cost + TINY)).clamp(max=1)

    pilot, data = start("pilot", (1,)), start("data", (1, 2))
    before, nats = data, []
    for _ in range(STEPS + 1):
        data_in = 1 + received(snr, data).sum(2, keepdim=True)
        pilot_in = 1 + pilot_length * received(snr, pilot)
        disturbance = pilot_in * data_in + gain * received(across**2, pilot * data)
        sinr = gain * own**2 * pilot * data / disturbance
        nats.append(sinr.log1p().sum((1, 2)).mean())

        share = sinr / (1 + sinr)
        price = share / disturbance
        coherent, pilot_price = gain * cost(across**2, price), pilot_length * price * data_in
        pilot = step(share, pilot, data * coherent + cost(snr, pilot_price), own * pilot_price)
        data_price = price * (1 + pilot_length * received(snr, pilot))
        spread = cost(snr, data_price.sum(2, keepdim=True))
        plain = step(share, data, pilot * coherent + spread, own * data_price)
        lead = constants["bold_momentum"] * (plain - before) / (plain + before + TINY) / (1 + sinr)
        lead = lead.clamp(-MOST_LEAD, MOST_LEAD)
        data, before = (plain * (1 + lead) / (1 - lead)).clamp(max=1), plain
    return torch.stack(nats)


def fit() -> dict[str, float]:
    logarithms = torch.tensor(list(FIRST_GUESS.values())).double().log().requires_grad_()
    optimiser = torch.optim.Adam([logarithms], 0.05)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, ROUNDS)
    for seed in range(ROUNDS):
        optimiser.zero_grad()
        for scenario in SCENARIOS:
            networks = USERS_A_BATCH // (scenario.cells * scenario.users)
            gains = torch.from_numpy(scenario.sample(networks, seed=1000 + seed, dtype=float))
            snr = gains * SYSTEM.max_power_mw / 10 ** (SYSTEM.noise_dbm / 10)
            constants = dict(zip(FIRST_GUESS, logarithms.exp(), strict=True))
            (-nats_after_each_step(snr, constants)[-2:].sum().log()).backward()
        torch.nn.utils.clip_grad_norm_(logarithms, 0.01)
        optimiser.step()
        schedule.step()
    return dict(zip(FIRST_GUESS, logarithms.exp().tolist(), strict=True))


if __name__ == "__main__":
    torch.set_num_threads(1)
    for name, value in fit().items():
        print(f"{name} = {value:.2g}")
