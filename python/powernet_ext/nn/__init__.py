"""Learned power control, as plain torch modules. Needs the `torch` extra."""

try:
    import safetensors as _safetensors  # noqa: F401
    import torch as _torch  # noqa: F401
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        f"learned models need {error.name}; install powernet-ext with its torch extra, as in "
        "`pip install '.[torch]'`"
    ) from None

from ._base import PowerModel
from ._graph import GraphNet
from ._grid import FDNN, PowerNet
from ._train import train

__all__ = ["FDNN", "GraphNet", "PowerModel", "PowerNet", "train"]
