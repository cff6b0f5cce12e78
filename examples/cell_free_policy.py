"""Trains a small policy for the cell-free downlink on the sum SE, and scores it against the solver.

One network of two layers looks at each link, so the policy takes any number of users and APs.
"""

import torch
from torch import Tensor

import powernet_ext as pn

SCENARIO, PILOT_SYMBOLS = pn.CellFreeScenario(aps=16, users=8, side_m=400), 4
PILOT_MW, BUDGET_MW = 100.0, 200.0
SYSTEM = pn.System(
    antennas=4, noise_dbm=-94, max_power_mw=PILOT_MW, link="downlink", bs_power_mw=BUDGET_MW
)


class Policy(torch.nn.Module):
    def __init__(self, width: int = 32) -> None:
        super().__init__()
        self.score = torch.nn.Sequential(
            torch.nn.Linear(4, width), torch.nn.Tanh(), torch.nn.Linear(width, 1)
        )

    def forward(self, networks: pn.CellFree) -> Tensor:
        """Each link's power in mW, `[network, user, ap]`."""
        snr = networks.gains * PILOT_MW / 10 ** (SYSTEM.noise_dbm / 10)
        shares_pilot = (networks.pilots[..., None] == networks.pilots[..., None, :]).to(snr)
        levels = [snr, snr.sum(-1, True), snr.sum(-2, True), shares_pilot @ snr]
        scores = self.score(torch.stack(torch.broadcast_tensors(*levels), -1).log10())[..., 0]
        # An AP divides its budget among its users and one more, whose part is not sent.
        scores = torch.nn.functional.pad(
            scores.masked_fill(~networks.serves, -torch.inf), (0, 0, 0, 1)
        )
        return BUDGET_MW * scores.softmax(-2)[..., :-1, :]


def sample(count: int, seed: int) -> pn.CellFree:
    return pn.CellFree.user_centric(torch.from_numpy(SCENARIO.sample(count, seed)), PILOT_SYMBOLS)


def sum_se(policy: Policy, networks: pn.CellFree) -> Tensor:
    return pn.spectral_efficiency(networks, PILOT_MW, policy(networks), SYSTEM).sum(-1).mean()


def main(steps: int = 400) -> dict[str, float]:
    """Gives the mean sum SE of each on new networks."""
    torch.manual_seed(0)
    policy = Policy()
    optimiser = torch.optim.Adam(policy.parameters(), 0.02)
    for step in range(steps):
        optimiser.zero_grad()
        (-sum_se(policy, sample(32, seed=1 + step))).backward()
        optimiser.step()

    unseen = sample(500, seed=0)
    with torch.no_grad():
        return {
            "equal powers": float(pn.solve(unseen, SYSTEM, init="full", max_iter=0).sum_se.mean()),
            "the policy": float(sum_se(policy, unseen)),
            "the solver": float(pn.solve(unseen, SYSTEM).sum_se.mean()),
        }


if __name__ == "__main__":
    scores = main()
    for name, score in scores.items():
        print(f"{name}: {score:.2f} b/s/Hz, {score / scores['the solver']:.1%} of the solver's")
