"""What every kind of input offers `solve`, `spectral_efficiency` and the command line."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache
from typing import Any, ClassVar, cast

from .. import _native
from .._arrays import scalars
from .._arrays.devices import DeviceArrays, DeviceMemory, Target
from .._arrays.host import NumpyArrays
from .._output.progress import Progress, checked, reporting
from .._solution import Solution
from .._system import System
from .fields import keyword_of
from .settings import settings_of


class Problem(ABC):
    """One call's networks on their way to the kernels, and the results on their way back.

    Its constructor puts the caller's per-user values in the networks' order, by their labels, and
    reads no value, so that torch can trace it. `load` must come before anything that runs the
    kernels. This layer checks shapes and types, and the kernels check values as they read them.
    """

    #: The axes of a per-user value that are no batch axes, as the caller gives it.
    user_axes: ClassVar[tuple[int, ...]]
    #: The array whose kind, device and float type the results have.
    source: Any
    system: System
    #: The caller's per-user values, by the names in fields.py.
    given: dict[str, Any]

    # `load` sets these.
    arrays: NumpyArrays
    dtype: str
    batch_shape: tuple[int, ...]
    inputs: dict[str, Any]  # as the binding takes them
    _target: Target
    #: The binding's function, the array that gives the batch, and what describes the link.
    _binding: tuple[Callable[..., dict[str, Any]], Any, Any]

    @abstractmethod
    def __init__(
        self, gains: Any, system: Any, given: dict[str, Any], init: Any = None, threads: Any = None
    ) -> None:
        """The arguments are those of `solve`. It takes `given` over."""

    @staticmethod
    @abstractmethod
    def active(gains: Any) -> Any:
        """Whether each user counts, in the caller's layout."""

    @staticmethod
    @abstractmethod
    def size(gains: Any) -> str:
        """How many networks there are, and of what size, in words."""

    @staticmethod
    def warm_start(gains: Any, earlier: Solution[Any]) -> Solution[Any]:
        """`earlier` with its users in the order of these networks'."""
        return earlier

    @property
    def networks(self) -> int:
        return math.prod(self.batch_shape)

    @abstractmethod
    def load(self, device: Any, check: bool) -> None:
        """Choose where to compute, and bring the networks themselves into the kernels' form."""

    @abstractmethod
    def lay_out(self, name: str, values: Any, keyword: str) -> Any:
        """A per-user value in the kernels' form. Errors call it `keyword`."""

    @abstractmethod
    def doubts(self, report: _native.Report | None, of_levels: bool) -> list[str]:
        """Signs that valid networks are not what was meant."""

    @abstractmethod
    def overspent(self, se: Any) -> list[str]:
        """A warning if the data powers that gave the kernels' `se` pass a budget."""

    @abstractmethod
    def solution(self, results: dict[str, Any], settings: dict[str, Any]) -> Solution[Any]:
        """From the results of `run`."""

    @abstractmethod
    def recorded_se(self) -> Any:
        """Each user's SE at the given start, from torch operations alone."""

    @abstractmethod
    def _message(self, error: _native.InputError, solves: bool) -> str:
        """For the first bad value that the kernels found."""

    def tensor_candidates(self) -> list[Any]:
        """The arrays by which the SE may be differentiated."""
        return [self.source, *self.given.values()]

    def for_caller(self, per_user: Any) -> Any:
        """One of the kernels' per-user results in the caller's layout and kind of array."""
        return self.arrays.results({"values": per_user})["values"]

    def about_to_wait(self) -> None:
        """Call it before the host reads an array, which would ruin the capture of a CUDA graph."""
        if isinstance(self.arrays, DeviceArrays) and self.arrays.is_capturing():
            raise ValueError(
                "a CUDA graph is being captured, and checking values would wait for its stream; "
                "only a call with check=False can be captured"
            )

    def evaluate(
        self, check: bool = True, threads: int | None = None
    ) -> tuple[Any, _native.Report | None]:
        """The kernels' SE at the given start."""
        for name, values in self.given.items():
            if name != "pilots":
                self.inputs[name] = self.lay_out(name, values, keyword_of(name, solves=False))
        settings = settings_of("mm", "sum", "given", 1, 0, None, None, None, check)
        results = self.run(settings.core, threads, solves=False)
        return results["se"], results.get("report")

    def run(
        self,
        settings: _native.Settings,
        threads: int | None,
        progress: Progress = False,
        trace_length: int | None = None,
        solves: bool = True,
    ) -> dict[str, Any]:
        """As the binding's, in the memory of `arrays`. Unless it `solves`, only the start's SE."""
        if progress is False and not self._target and (threads is None or type(threads) is int):
            execution = _on_cpu(threads)
        elif progress is True:
            with reporting(progress, "solving", self.networks) as report:
                return self.run(settings, threads, report, trace_length, solves)
        else:
            execution = _native.Execution(
                threads=scalars.thread_count(threads),
                progress=cast(Any, checked(progress)) or None,
                **(self._target or {}),
            )
        call, first, link = self._binding
        inputs, memory = self.inputs, None
        if self.arrays.cuda_index is not None:
            memory = DeviceMemory(cast(DeviceArrays, self.arrays))
            first = memory.of(first)
            inputs = {name: x if type(x) is float else memory.of(x) for name, x in inputs.items()}
        try:
            results = call(first, inputs, link, settings, solves, execution, trace_length, memory)
        except _native.InputError as error:
            raise ValueError(self._message(error, solves)) from None
        if memory is not None:
            cast(DeviceArrays, self.arrays).keep_for_graph(memory.used, results)
        return results


@lru_cache(16)
def _on_cpu(threads: int | None) -> _native.Execution:
    return _native.Execution(threads=scalars.thread_count(threads))
