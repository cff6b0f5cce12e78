"""Model files: safetensors, with one JSON description under the metadata key "powernet"."""

import hashlib
import json
from pathlib import Path
from typing import Any

import safetensors.torch
import torch
from torch import Tensor

from .._files.atomic import replacing
from ._base import PowerModel
from ._graph import GraphNet
from ._grid import FDNN, PowerNet

FORMAT_VERSION = 1
ARCHITECTURES: dict[str, type[PowerModel]] = {"powernet": PowerNet, "fdnn": FDNN, "graph": GraphNet}
_SHIPPED = Path(__file__).parent / "weights"


def write_tensors(path: Path, tensors: dict[str, Tensor], description: dict[str, Any]) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION, **description})
    on_host = {name: tensor.detach().cpu().contiguous() for name, tensor in tensors.items()}
    with replacing(path) as partial:
        partial.write_bytes(safetensors.torch.save(on_host, {"powernet": text}))


def read_tensors(path: Path) -> tuple[dict[str, Tensor], dict[str, Any]]:
    try:
        with safetensors.safe_open(path, "pt") as file:
            description = json.loads(file.metadata()["powernet"])
            version = description["format_version"]
            # The library maps the file, which may change or shrink later.
            tensors = {name: file.get_tensor(name).clone() for name in file.keys()}  # noqa: SIM118
    except (safetensors.SafetensorError, KeyError, TypeError, ValueError) as error:
        raise ValueError(
            f"{path} is not a whole powernet safetensors file ({error}); pickled files such as "
            ".pt are never loaded"
        ) from None
    if version != FORMAT_VERSION:
        raise ValueError(f"{path} has format version {version}; a newer powernet-ext reads it")
    return tensors, description


def describe(model: PowerModel) -> dict[str, Any]:
    names = [name for name, kind in ARCHITECTURES.items() if type(model) is kind]
    if not names:
        raise TypeError(
            f"only PowerNet, FDNN and GraphNet can be saved, not {type(model).__name__}"
        )
    return {
        "architecture": names[0],
        "config": model.config,
        "input_scaling": model.input_scaling,
        "training": model.training_info,
    }


def digest(model: PowerModel) -> str:
    """Tells weights apart, whichever file they came from."""
    state = hashlib.sha256()
    for name, tensor in sorted(model.state_dict().items()):
        state.update(name.encode() + tensor.cpu().float().numpy().astype("<f4").tobytes())
    return state.hexdigest()


def save_model(model: PowerModel, path: Path) -> None:
    weights = {name: tensor.half() for name, tensor in model.state_dict().items()}
    _require_finite(weights, "the model, in float16,")
    write_tensors(path, weights, describe(model))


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
    _require_finite(weights, str(path))
    return model.eval()


def _require_finite(weights: dict[str, Tensor], owner: str) -> None:
    for name, tensor in weights.items():
        if not tensor.isfinite().all():
            raise ValueError(f"{owner} has weights that are not finite in {name}")
