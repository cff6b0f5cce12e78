"""The paper's two models, each for one number of cells and users."""

from functools import partial
from itertools import pairwise

import torch
from torch import Tensor, nn

from .._solving.torch_efficiency import own_mask
from ._base import PowerModel


class _FixedShape(PowerModel):
    input_scaling = "log1p(10 snr) / 4, negated for the own BS"

    def _scaled(self, snr: Tensor) -> Tensor:
        # The sign tells a convolution, which cannot see where it is, that it is on the diagonal.
        scaled = torch.log1p(10 * snr) * (0.25 - 0.5 * own_mask(snr))
        return scaled.to(next(self.parameters()).dtype)

    def _check_shape(self, shape: tuple[int, ...]) -> None:
        super()._check_shape(shape)
        cells, users = self.config["cells"], self.config["users"]
        if shape[-2:] != (cells, users):
            raise ValueError(
                f"this {type(self).__name__} is for {cells} cells of {users} users, but gains has "
                f"{shape[-2]} cells of {shape[-1]}; the model named 'graph' takes any shape"
            )


class _ResidualDenseBlock(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.dense = nn.ModuleList(nn.Conv2d(n * width, width, 3, padding=1) for n in (1, 2, 3))
        self.fusion = nn.Conv2d(4 * width, width, 1)
        # Starting as the identity makes depth free to add.
        for parameter in self.fusion.parameters():
            nn.init.zeros_(parameter)

    def forward(self, maps: Tensor) -> Tensor:
        seen = maps
        for convolution in self.dense:
            seen = torch.cat([seen, convolution(seen).relu()], 1)
        return torch.relu(maps + self.fusion(seen))


def _alike_for_users(values: Tensor, users: int, maps: int) -> Tensor:
    """The nearest bias or kernel that relabelling the users leaves as it is."""
    by_user: Tensor = values.unflatten(0, (users, -1))
    if values.ndim == 1:
        return by_user.mean(0).repeat(users)
    pairs = by_user.unflatten(2, (-1, users, maps)).movedim(3, 1)  # [to user, from user, ...]
    own = pairs.diagonal().mean(-1)
    other = (pairs.sum((0, 1)) / users - own) / max(1, users - 1)
    tied: Tensor = other.expand_as(pairs).clone()
    tied.diagonal().copy_(own[..., None])
    return tied.movedim(1, 3).reshape(values.shape)


class PowerNet(_FixedShape):
    """The paper's CNN. The users are the channels of a `[bs, cell]` image.

    Args:
        cells: The paper's L.
        users: The paper's K.
        width: Feature maps, the paper's Q.
        depth: Residual dense blocks, the paper's N.
    """

    _architecture = "powernet"

    def __init__(self, cells: int, users: int, width: int = 64, depth: int = 5) -> None:
        super().__init__(cells=cells, users=users, width=width, depth=depth)
        self.stem = nn.Conv2d(users, width, 3, padding=1)
        self.blocks = nn.Sequential(*(_ResidualDenseBlock(width) for _ in range(depth)))
        # Each holds both the pilot and the data head.
        self.along_row = nn.Conv2d(width, 2 * users, (1, cells))
        self.along_column = nn.Conv2d(width, 2 * users, (cells, 1))

    def _logits(self, snr: Tensor, antennas: int, pilot_symbols: int) -> Tensor:
        first = self.stem(self._scaled(snr).permute(0, 3, 1, 2))
        maps = first + self.blocks(first)
        heads: Tensor = self.along_row(maps).squeeze(3) + self.along_column(maps).squeeze(2)
        return heads.transpose(1, 2).reshape(-1, self.config["cells"], self.config["users"], 2)

    def _activations(self, cells: int, users: int) -> int:
        return cells * cells * (12 * self.config["width"] + 6 * users)

    def _tie_users(self) -> None:
        """Give each user its own part of the maps, and keep the weights alike for all users.

        Then one lesson serves every user, where a plain CNN learns it once for each.
        """
        users, width = self.config["users"], self.config["width"]
        if width % users:
            raise ValueError(f"tying needs a width that is a multiple of the {users} users")
        for name, weight in self.named_parameters():
            maps = 1 if name.startswith("stem") else width // users
            alike = partial(_alike_for_users, users=users, maps=maps)
            with torch.no_grad():
                tied = alike(weight)
                weight.copy_(tied * weight.norm() / tied.norm().clamp(min=1e-12))
            weight.register_hook(alike)

    @torch.no_grad()
    def _grow_from(self, smaller: "PowerNet") -> None:
        """Compute exactly what `smaller` does. New maps start with no say in the old ones."""
        old_width, width = smaller.config["width"], self.config["width"]
        ours = self.state_dict()
        for name, old in smaller.state_dict().items():
            new = ours[name][: len(old)]
            if old.ndim == 4 and not name.startswith("stem"):
                new = new.zero_().unflatten(1, (-1, width))[:, :, :old_width]
                old = old.unflatten(1, (-1, old_width))
            new.copy_(old)


class FDNN(_FixedShape):
    """The paper's fully connected baseline: `depth` hidden ReLU layers of `width` units."""

    _architecture = "fdnn"

    def __init__(self, cells: int, users: int, width: int = 384, depth: int = 3) -> None:
        super().__init__(cells=cells, users=users, width=width, depth=depth)
        self.layers = nn.Sequential()
        for inputs, outputs in pairwise([cells * cells * users] + [width] * depth):
            self.layers.extend([nn.Linear(inputs, outputs), nn.ReLU()])
        self.layers.append(nn.Linear(width, 2 * cells * users))

    def _logits(self, snr: Tensor, antennas: int, pilot_symbols: int) -> Tensor:
        logits: Tensor = self.layers(self._scaled(snr).flatten(1))
        return logits.reshape(-1, self.config["cells"], self.config["users"], 2)

    def _activations(self, cells: int, users: int) -> int:
        return 6 * cells * cells * users + 3 * self.config["width"]
