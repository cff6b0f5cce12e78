"""tests/test_binding.py checks this against the module."""

from collections.abc import Callable, Sequence
from enum import Enum
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

class Method(Enum):
    mm = ...
    wmmse = ...

class Objective(Enum):
    sum = ...
    max_product = ...
    max_min = ...
    min_power = ...
    energy_efficiency = ...

class Scheme(Enum):
    mr = ...
    zf = ...

class Link(Enum):
    uplink = ...
    downlink = ...

class Init(Enum):
    automatic = ...
    full = ...
    random = ...
    given = ...
    warm = ...
    open_loop = ...

class Backend(Enum):
    cpu = ...
    cuda = ...
    cuda_from_host = ...

class Fault(Enum):
    gain = ...
    max_power = ...
    fixed_pilot = ...
    start_pilot = ...
    start_data = ...
    gain_overflow = ...
    weight = ...
    pilot_range = ...
    pilot_repeated = ...
    target = ...
    too_few_antennas = ...
    signal = ...
    noise = ...
    usage = ...
    budget = ...
    unlimited = ...
    p0 = ...
    resource_blocks = ...

class System:
    def __init__(
        self,
        *,
        antennas: int,
        coherence_symbols: int,
        noise_dbm: float,
        max_power_mw: float,
        pilot_symbols: int | None,
        scheme: Scheme,
        link: Link,
        bs_power_mw: float | None,
        circuit_power_mw: float | None,
        amplifier_efficiency: float,
    ) -> None: ...
    def pilot_length(self, users: int, highest_pilot: int = -1) -> int: ...
    most_pilots: int

class Settings:
    def __init__(
        self,
        *,
        method: Method,
        objective: Objective,
        init: Init,
        starts: int,
        seed: int,
        tol: float | None,
        rtol: float | None,
        max_iter: int | None,
        check: bool,
        p0_dbm: float = 0,
        alpha: float = 1,
    ) -> None: ...
    check: bool
    iteration_limit: int
    iteration_limit_with_targets: int
    logarithmic: bool

class Scenario:
    def __init__(
        self,
        *,
        cells: int,
        users: int,
        area_km2: float,
        bs_positions_m: Sequence[float],
        wrap_around: bool,
        min_distance_m: float,
        gain_at_1km_db: float,
        path_loss_exponent: float,
        shadowing_db: float,
        activity: Sequence[float],
    ) -> None: ...

class Execution:
    def __init__(
        self,
        *,
        backend: Backend = ...,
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
    fault: Fault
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

def run_interference(
    signal: _Memory,
    terms: dict[str, _Memory],
    prelog: float,
    settings: Settings,
    solves: bool,
    execution: Execution,
    trace_length: int | None,
    device_memory: _DeviceMemory | None,
) -> dict[str, Any]: ...
def check_interference_size(users: int, budgets: int) -> None: ...
def sample(
    scenario: Scenario, seed: int, start: int, gains: NDArray[Any], execution: Execution
) -> None: ...
def assign_pilots(
    gains: NDArray[Any],
    cell: NDArray[np.int32],
    pilots: NDArray[np.int32],
    pilot_symbols: int,
    execution: Execution,
) -> None: ...
def check_size(cells: int, users: int) -> None: ...
def cuda_devices() -> list[str]: ...
def cuda_build() -> str: ...
def cuda_details(device: int) -> str: ...
def cuda_kernel(gains: NDArray[Any], system: System, settings: Settings, device: int) -> str: ...
def version() -> str: ...
def default_threads() -> int: ...
def instruction_set() -> str: ...
def instruction_sets() -> list[str]: ...
