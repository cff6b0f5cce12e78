"""The entry point to learned models, which imports torch only when it is called."""

import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .nn import PowerModel


def load_model(name: str | os.PathLike[str]) -> "PowerModel":
    """A shipped model by name, such as `"powernet-l4k10"` or `"graph"`, or a model file by path.

    Checkpoints load too. Nothing is ever unpickled.
    """
    from .nn._store import load

    return load(os.fspath(name))
