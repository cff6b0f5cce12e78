"""One ONNX file from gains to powers."""

import copy
import json
import logging
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from .._output.atomic import check_output, replacing
from .._scenario import Scenario
from .._system import System, as_plain_values
from ._store import FORMAT_VERSION

_ALLOWED_ERROR = 1e-3  # of the power limit


class _WithSystem(torch.nn.Module):
    def __init__(self, model: Any, system: System) -> None:
        super().__init__()
        self.model, self.system = model, system

    def forward(self, gains: Tensor) -> tuple[Tensor, Tensor]:
        powers_mw: tuple[Tensor, Tensor] = self.model.forward(gains, self.system)
        return powers_mw


def export_onnx(model: Any, system: System, path: Path) -> float:
    """Write the file if ONNX Runtime agrees with `model`, and return their largest gap in mW."""
    check_output(path, (".onnx",))
    try:
        import onnx
        import onnxruntime
        import onnxscript.optimizer
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(f"export needs {error.name}: install the onnx extra") from None

    model = copy.deepcopy(model).cpu().float()  # the caller's keeps its device, type and mode
    axes = {0: torch.export.Dim("network")}
    if "cells" not in model.config:
        if np.ndim(system.max_power_mw):
            raise ValueError(
                "this model's file takes any shape, so max_power_mw must be one number"
            )
        cells = torch.export.Dim("cells")
        axes |= {1: cells, 2: cells, 3: torch.export.Dim("users")}
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the exporter's notes on its own internals
        program = torch.onnx.export(
            _WithSystem(model, system).eval(),
            (torch.from_numpy(_example(model, 3, 4, 5)),),
            input_names=["gains"],
            output_names=["pilot_mw", "data_mw"],
            dynamic_shapes=(axes,),
            dynamo=True,
            verbose=False,
            # The optimiser drops additions of small constants, taking them for zero.
            optimize=False,
        )
    assert program is not None
    onnxscript.optimizer.fold_constants(program.model)
    onnxscript.optimizer.remove_unused_nodes(program.model)
    proto = program.model_proto
    graph = proto.graph
    # The exporter's notes hold stack traces with local paths.
    for part in (
        graph,
        *graph.node,
        *graph.input,
        *graph.output,
        *graph.value_info,
        *graph.initializer,
    ):
        del part.metadata_props[:]
        part.doc_string = ""
    description = {"format_version": FORMAT_VERSION, "system": as_plain_values(system)}
    onnx.helper.set_model_props(proto, {"powernet": json.dumps(description)})
    contents = proto.SerializeToString()

    gains = _example(model, 16, 9, 7)
    session = onnxruntime.InferenceSession(contents, providers=["CPUExecutionProvider"])
    with torch.no_grad():
        expected_mw = torch.stack(model(torch.from_numpy(gains), system)).numpy()
    gap_mw = float(np.abs(session.run(None, {"gains": gains}) - expected_mw).max())
    if not gap_mw <= _ALLOWED_ERROR * np.max(system.max_power_mw):
        raise RuntimeError(f"ONNX Runtime differs from torch by {gap_mw:g} mW; nothing was written")
    with replacing(path) as partial:
        partial.write_bytes(contents)
    return gap_mw


def _example(model: Any, networks: int, cells: int, users: int) -> np.ndarray:
    """The paper's gains in the model's own shape, where it has one."""
    cells, users = model.config.get("cells", cells), model.config.get("users", users)
    grid_cells = int(np.ceil(np.sqrt(cells))) ** 2
    gains = Scenario(grid_cells, users, area_km2=grid_cells / 4).sample(networks)
    return np.ascontiguousarray(gains[:, :cells, :cells])
