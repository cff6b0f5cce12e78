"""Model files: safetensors, with one JSON description under the metadata key "powernet"."""

import hashlib
import json
from pathlib import Path
from typing import Any

import safetensors.torch
from torch import Tensor

from .._output.atomic import replacing

FORMAT_VERSION = 1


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


def describe(model: Any) -> dict[str, Any]:
    if "_architecture" not in vars(type(model)):
        raise TypeError(
            f"only PowerNet, FDNN and GraphNet can be saved, not {type(model).__name__}"
        )
    return {
        "architecture": model._architecture,
        "config": model.config,
        "input_scaling": model.input_scaling,
        "training": model.training_info,
    }


def digest(model: Any) -> str:
    """Tells weights apart, whichever file they came from."""
    state = hashlib.sha256()
    for name, tensor in sorted(model.state_dict().items()):
        state.update(name.encode() + tensor.cpu().float().numpy().astype("<f4").tobytes())
    return state.hexdigest()


def save_model(model: Any, path: Path) -> None:
    weights = {name: tensor.half() for name, tensor in model.state_dict().items()}
    require_finite(weights, "the model, in float16,")
    write_tensors(path, weights, describe(model))


def require_finite(weights: dict[str, Tensor], owner: str) -> None:
    for name, tensor in weights.items():
        if not tensor.isfinite().all():
            raise ValueError(f"{owner} has weights that are not finite in {name}")
