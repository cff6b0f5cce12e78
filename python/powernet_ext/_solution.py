"""The result of power control."""

from dataclasses import dataclass

from ._arrays import Array


@dataclass(frozen=True, eq=False)
class Solution:
    """Powers and what they achieve, in the kind of array, device and float type of the gains.

    Attributes:
        pilot_mw: Pilot powers, `[..., cell, user]`.
        data_mw: Data powers, `[..., cell, user]`.
        se: Spectral efficiency in b/s/Hz, `[..., cell, user]`.
        sum_se: Its sum over all cells and users, `[...]`.
        iterations: Iterations that the kept start took, `[...]`, int32.
        converged: Whether `tol` stopped the network, `[...]`. If not, raise `max_iter`.
        trace: The objective after each iteration, `[..., max_iter]`, where asked for.
            A network's last value repeats after it stops.
    """

    pilot_mw: Array
    data_mw: Array
    se: Array
    sum_se: Array
    iterations: Array
    converged: Array
    trace: Array | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class FlatSolution(Solution):
    """The solution for `FlatGains`. Powers and SE are `[..., user]`, in the input's order.

    Attributes:
        label: Each user's name, `[user]`.
        cell: Its serving BS, `[..., user]`, or -1 for none.
        pilot: Its pilot index, `[..., user]`, or -1 if it is inactive.
        pilot_symbols: The pilot length used.
    """

    label: Array
    cell: Array
    pilot: Array
    pilot_symbols: int
