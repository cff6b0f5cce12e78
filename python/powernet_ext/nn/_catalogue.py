"""Making models: from a file or a shipped name, or anew for training."""

from pathlib import Path

import torch

from .._arrays import scalars
from ._base import PowerModel
from ._graph import GraphNet
from ._grid import FDNN, PowerNet
from ._store import digest, read_tensors, require_finite

ARCHITECTURES: dict[str, type[PowerModel]] = {
    x._architecture: x for x in (PowerNet, FDNN, GraphNet)
}
_SHIPPED = Path(__file__).parent / "weights"


def shipped_names() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.safetensors"))


def load(name: str) -> PowerModel:
    path = _SHIPPED / f"{name}.safetensors" if name in shipped_names() else Path(name)
    if not path.is_file():
        raise ValueError(
            f"model {name!r} is neither a file nor a shipped name: {', '.join(shipped_names())}"
        )
    tensors, description = read_tensors(path)
    # A checkpoint also holds the optimiser's state.
    weights = {key: value.float() for key, value in tensors.items() if "/" not in key}
    try:
        kind, config = ARCHITECTURES[description["architecture"]], description["config"]
        if description["input_scaling"] != kind.input_scaling or config["depth"] > len(weights):
            raise ValueError("its input scaling or depth is not this architecture's")
        with torch.device("meta"):  # a false description must not allocate anything
            model = kind(**config)
        model.load_state_dict(weights, assign=True)
        model.training_info = dict(description["training"])
    except (KeyError, TypeError, ValueError, RuntimeError) as error:
        raise ValueError(f"{path} does not hold the model it describes: {error}") from None
    require_finite(weights, str(path))
    return model.eval()


def for_training(
    name: str, shape: tuple[int, ...], sizes: dict[str, int], init_from: str | None, tie_users: bool
) -> PowerModel:
    """For gains of `shape`. `sizes` may hold a width and a depth."""
    start = None if init_from is None else load(init_from)
    kind = ARCHITECTURES[scalars.choice("model", name, ARCHITECTURES)]
    model = kind(**({} if name == "graph" else {"cells": shape[-2], "users": shape[-1]}), **sizes)
    if tie_users:
        if not isinstance(model, PowerNet) or start is not None:
            raise ValueError("--tie-users is for a new PowerNet")
        model._tie_users()
        model.training_info["tied_users"] = True
    if start is None:
        return model
    start._check_shape(shape)
    origin = {"commands": start.training_info.get("commands", []), "init_from": digest(start)}
    if type(start) is kind and start.config == model.config:
        model = start.train()
    else:
        smaller = all(start.config[size] <= model.config[size] for size in ("width", "depth"))
        if not (isinstance(model, PowerNet) and isinstance(start, PowerNet) and smaller):
            raise ValueError(
                f"--init-from is a {type(start).__name__} with {start.config}; set --model, "
                "--width and --depth to match it"
            )
        model._grow_from(start)
    model.training_info = origin
    return model
