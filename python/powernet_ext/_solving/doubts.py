"""Wording what is wrong with gains, or may not be what was meant."""

from typing import Any

from .. import _native
from .._arrays.host import host_array, is_on_gpu, is_tensor, require
from .levels import is_physical
from .settings import Settings

NOISE_HINT = "if they are already divided by the noise power, set noise_dbm=0"
SWAPPED_AXES = (
    "the bs and cell axes of gains look swapped: users' own gains are the largest along the cell "
    "axis and not along the bs axis; gains[..., i, l, k] must be from user k of cell l to BS i"
)
_BUDGET_SLACK = 1e-3  # more than the rounding of a sum of float32 powers


def of_gains(noise_dbm: float, are_float16: bool, some_exceed_one: bool) -> list[str]:
    """Both are to be expected of gains that are divided by the noise."""
    signs = {
        "gains are float16, which turns every gain below -75 dB into zero; keep them in float32, "
        "or divide them by the noise power first and set noise_dbm=0": are_float16,
        f"some gains exceed 1, which no passive channel does; {NOISE_HINT}, and if they are losses "
        "or dB, convert them to linear gains": some_exceed_one,
    }
    return [message for message, found in signs.items() if found and is_physical(noise_dbm)]


def of_budgets(spent: Any, budget: str) -> list[str]:
    """`spent` is the fraction of each budget that is in use, `[network, budget]`."""
    passed = (spent > 1 + _BUDGET_SLACK).any(-1)
    if not bool(passed.any()):
        return []
    most = float(spent[spent > 1].max())
    return [
        f"the powers pass {budget} in {int(passed.sum()):,} of {len(passed):,} networks, by up to "
        f"{most:.4g} times; the SE is for the powers as given, which no solve may use"
    ]


def bad_gain(gains: Any, index: list[int], overflows: bool, own_axes: int = 3) -> str:
    value, single = float(gains[tuple(index)]), gains.itemsize == 4
    if overflows:
        rule = f"that is too far above the noise for float{32 if single else 64}; {NOISE_HINT}"
        rule += ", or else use float64" * single
    elif not value < 0:
        rule = "gains must be finite; use 0 where there is no path"
    elif bool(
        (gains[tuple(index[:-own_axes])] > 0).any()
    ):  # even in dB, zeros may mark absent users
        rule = "gains are linear power ratios and cannot be negative; convert any dB values"
    else:
        rule = "no value is positive, so these look like dB: pass 10 ** (gains / 10), or --unit db"
    return f"gains{index} is {value:g}: {rule}"


def is_positive(name: str, values: Any) -> Any:
    """Bad values raise, unless reading them would wait for a GPU or break a trace."""
    readable = not is_on_gpu(values)
    if readable and is_tensor(values):
        from .autograd import can_be_read

        readable = can_be_read([values])
    if readable:
        host = host_array(name, values)
        valid = (host >= 0) & (host < float("inf"))
        require(name, host, valid, "it must be finite, linear and not negative")
    return values > 0


def shortcomings(
    report: _native.Report, settings: Settings, networks: int, dtype: str, has_targets: bool
) -> list[str]:
    """Of networks that ran out of iterations, or that miss their targets."""
    messages = []
    if report.unconverged and settings.plain["max_iter"] is None:
        messages.append(
            f"{report.unconverged:,} of {networks:,} networks did not converge in "
            f"{settings.iteration_limit(has_targets):,} iterations; {_advice(settings, dtype)}"
        )
    if report.infeasible:
        drops = settings.plain["infeasible"] == "drop"
        messages.append(
            f"{report.infeasible:,} of {networks:,} networks miss min_se; they have feasible=False "
            + ("and have given up some targets" if drops else "and the powers that come nearest")
        )
    return messages


def _advice(settings: Settings, dtype: str) -> str:
    remedies, asked = ["raise max_iter"], settings.plain
    if asked["tol"] or asked["rtol"]:
        remedies.insert(0, f"loosen {'tol' if asked['tol'] else 'rtol'}")
    if asked["method"] == "wmmse":
        remedies.append("use method mm, which needs far fewer")
    elif dtype == "float32":
        remedies.append("use float64 gains, in case rounding is what holds them back")
    proof = ", and gap bounds its distance to the optimum where that is known" * (
        settings.core.logarithmic or asked["objective"] == "min_power"
    )
    return f"each has the best powers seen{proof}. To converge, {', or '.join(remedies)}"
