"""tests/test_binding.py checks this against the module."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

#: The names of the values of each field that is an enumeration.
CHOICES: dict[str, list[str]]

class System:
    def __init__(self, **fields: object) -> None:
        """By the table of fields in the core. None, or leaving one out, gives its default."""

    def pilot_length(self, users: int, highest_pilot: int = -1) -> int: ...
    most_pilots: int

class Settings:
    def __init__(self, **fields: object) -> None: ...
    iteration_limit: int
    iteration_limit_with_targets: int
    logarithmic: bool

class Scenario:
    def __init__(self, **fields: object) -> None: ...

class Execution:
    def __init__(
        self,
        *,
        backend: str = "cpu",
        device: int = 0,
        stream: int = 0,
        threads: int = 0,
        progress: Callable[[int], object] | None = None,
    ) -> None: ...

class DeviceArray:
    def __init__(
        self,
        *,
        address: int,
        dtype: np.dtype[Any],
        shape: Sequence[int],
        strides_bytes: Sequence[int],
    ) -> None: ...
    address: int

class Report:
    gains_above_one: bool
    axes_look_swapped: bool
    unconverged: int
    infeasible: int

class InputError(ValueError):
    fault: str
    network: int
    element: int

_Memory: TypeAlias = NDArray[Any] | DeviceArray
CURRENT_DEVICE: int

class _DeviceMemory(Protocol):
    def result(self, shape: tuple[int, ...], dtype: str) -> tuple[Any, DeviceArray]: ...
    def workspace(self, size_bytes: int) -> int: ...

def run(
    gains: _Memory,
    per_user: dict[str, float | _Memory],
    system: System,
    settings: Settings,
    solves: bool,
    execution: Execution,
    trace_length: int | None,
    device_memory: _DeviceMemory | None,
) -> dict[str, Any]:
    """By the fields of Problem and Results. A Report with anything in it is under "report"."""

def run_usual(
    gains: NDArray[Any],
    system: System,
    settings: Settings,
    snr_per_gain: float,
    low_snr: float,
    high_snr: float,
) -> dict[str, Any] | None: ...
def run_interference(
    signal: _Memory,
    terms: dict[str, _Memory],
    numbers: tuple[float, float, float],
    settings: Settings,
    solves: bool,
    execution: Execution,
    trace_length: int | None,
    device_memory: _DeviceMemory | None,
) -> dict[str, Any]: ...
def run_cell_free(
    gains: _Memory,
    inputs: dict[str, _Memory],
    system: System,
    settings: Settings,
    solves: bool,
    execution: Execution,
    trace_length: int | None,
    device_memory: _DeviceMemory | None,
) -> dict[str, Any]: ...
def decode_cell_free(  # with the decoding weights in place of the SE
    gains: _Memory,
    inputs: dict[str, _Memory],
    system: System,
    settings: Settings,
    solves: bool,
    execution: Execution,
    trace_length: int | None,
    device_memory: _DeviceMemory | None,
) -> dict[str, Any]: ...
def user_centric(
    gains: NDArray[Any],
    inputs: dict[str, NDArray[np.int32]],
    pilot_symbols: int,
    pilots: NDArray[np.int32],
    serves: NDArray[np.bool_],
    execution: Execution,
) -> None: ...
def check_cell_free_size(users: int, aps: int) -> None: ...
def check_interference_size(users: int, budgets: int) -> None: ...
def sample(
    scenario: Scenario, seed: int, start: int, gains: NDArray[Any], execution: Execution
) -> None: ...
def assign_pilots(
    gains: NDArray[Any], pilots: NDArray[np.int32], pilot_symbols: int, execution: Execution
) -> None: ...
def assign_flat_pilots(
    gains: NDArray[Any],
    cell: NDArray[np.int32],
    pilots: NDArray[np.int32],
    pilot_symbols: int,
    execution: Execution,
) -> None: ...
def seat_flat_gains(
    gains: NDArray[Any], cell: NDArray[np.int32], pilots: NDArray[np.int32], seated: NDArray[Any]
) -> None: ...
def check_power_drawn(circuit_power_mw: float, amplifier_efficiency: float) -> None: ...
def check_size(cells: int, users: int) -> None: ...
def cuda_devices() -> list[str]: ...
def cuda_build() -> str: ...
def cuda_details(device: int) -> str: ...
def cuda_kernel(gains: NDArray[Any], system: System, settings: Settings, device: int) -> str: ...
def version() -> str: ...
def default_threads() -> int: ...
def instruction_set() -> str: ...
def instruction_sets() -> list[str]: ...
