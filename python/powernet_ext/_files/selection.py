"""Choosing among a file's variables, struct fields or sheets."""

import math
import warnings
from collections.abc import Callable
from itertools import chain, islice
from pathlib import Path

from .._arrays import vocabulary
from .._arrays.vocabulary import Role
from .cells import parse
from .containers import with_fields
from .options import REMEDY, ReadOptions, Unclear, flags
from .variable import Variable

_NEVER_GAINS = ("text", "char", "logical", "nothing", "function", "function_handle")


def listing(variables: list[Variable]) -> str:
    more = f" and {len(variables) - 30:,} more" if variables[30:] else ""
    return "; ".join(map(str, variables[:30])) + more or "no arrays"


def find(path: Path, variables: list[Variable], name: str) -> list[Variable]:
    """The variable of that name, or its fields. A dot and a slash both lead into a struct."""
    wanted = _plain(name)
    near = [v for v in variables if v.kind != "struct" or wanted.split(".")[0] == v.name]
    near = with_fields(path, near)
    exact = [v for v in near if v.name == name] or [v for v in near if _plain(v.name) == wanted]
    return exact or [v for v in near if _plain(v.name).startswith(wanted + ".")]


def narrowed(path: Path, variables: list[Variable], name: str, noun: str) -> list[Variable]:
    if found := find(path, variables, name):
        return found
    raise ValueError(
        f"{path} has no {noun} {name!r}. It holds: {listing(with_fields(path, variables))}"
    )


def choose_gains(
    path: Path, variables: list[Variable], options: ReadOptions, ranks: tuple[int, ...]
) -> Variable:
    """The named variable, or the only one that could be meant."""
    sheets = any(variable.kind == "table" for variable in variables)
    if options.sheet is not None and not sheets:
        raise ValueError(f"--sheet is for a workbook, and {path} is none")
    name = options.var if options.sheet is None else options.sheet
    if name is not None:
        variables = narrowed(path, variables, name, "sheet" if sheets else "variable")
    elif usual := [v for v in variables if v.name.lower() == "gains" and v.kind != "struct"]:
        return usual[0]
    if len(variables) == 1 and variables[0].kind != "struct":
        return variables[0]
    if sheets:
        tables = with_numbers(variables) or variables[:1]
        return tables[0] if len(tables) == 1 else _refuse_several(path, tables, "sheet")

    # An array that stands by itself and is called a gain needs no look into any struct.
    plain = _candidates([v for v in variables if v.kind == "real"], ranks, strictly=True)
    matrices = [v for v in plain if _is_matrix(v)] or plain
    if len(matrices) == 1 and _is_called_gains(matrices[0]):
        return matrices[0]
    everything = with_fields(path, variables)
    rivals = [v for v in everything if _could_be_meant(v)]
    candidates = _candidates([v for v in everything if v.kind == "real"], ranks)
    matrices = [v for v in candidates if _is_matrix(v)]
    if len(matrices) == 1 and _is_called_gains(matrices[0]):
        candidates = matrices
    elif len(plain) == 1 and plain[0] in candidates and not any(map(_is_called_gains, matrices)):
        candidates = plain
    if not any(map(_could_be_meant, candidates)) and rivals:
        if len(rivals) == 1:
            return rivals[0]  # whose fault is the one to report
        candidates = rivals
    if not candidates:
        raise ValueError(f"{path} has no array of real numbers. It holds: {listing(everything)}")
    if len(candidates) > 1:
        return _refuse_several(path, candidates, "var", everything)
    chosen = candidates[0]
    if not _could_be_meant(chosen):
        raise Unclear(
            f"{path}: the name of {chosen} suggests that it holds no gains; if it does, use "
            f"{REMEDY}. The file holds: {listing(everything)}",
            var=chosen.name,
        )
    others = [v for v in rivals if v is not chosen and v.kind != "MATLAB object"]
    others = [v for v in others if v.kind != "real" or (len(v.shape) in ranks and _is_matrix(v))]
    if others and not _is_called_gains(chosen):
        warnings.warn(
            f"{path}: took {chosen} as the gains, and not {listing(others)}; confirm that with "
            + flags(var=chosen.name),
            stacklevel=2,
        )
    return chosen


def choose_side(
    path: Path, variables: list[Variable], name: str, suits: Callable[[str], bool]
) -> Variable:
    """`suits` says whether a variable's name fits the argument called `name`."""
    if usual := [v for v in variables if v.name == name]:
        return usual[0]
    everything = with_fields(path, variables)
    if len(everything) == 1:
        return everything[0]
    usable = [v for v in everything if v.kind in ("real", "logical") and math.prod(v.shape) > 1]
    usable = usable or with_numbers([v for v in everything if v.kind == "table"])
    fitting = [v for v in usable if suits(v.name)] if len(usable) > 1 else usable
    if len(fitting) != 1:
        raise ValueError(
            f"{path} does not say which array is {name}; name one as {path}:NAME. It holds: "
            + listing(everything)
        )
    return fitting[0]


def with_numbers(sheets: list[Variable]) -> list[Variable]:
    """A sheet of notes may have a date or a version."""

    def has_numbers(sheet: Variable) -> bool:
        cells = chain.from_iterable(sheet.load())
        return len(list(islice(filter(parse, map(str.strip, cells)), 3))) == 3

    return list(filter(has_numbers, sheets))


def _candidates(
    arrays: list[Variable], ranks: tuple[int, ...], strictly: bool = False
) -> list[Variable]:
    arrays = [v for v in arrays if math.prod(v.shape) > 1 and v.alias_of is None]
    fitting = [v for v in arrays if len(v.shape) in ranks] or ([] if strictly else arrays)
    return [v for v in fitting if _could_be_meant(v)] or fitting


def _could_be_meant(variable: Variable) -> bool:
    """Also if it cannot be read."""
    said = vocabulary.role(_plain(variable.name).rpartition(".")[2])
    unsuited = variable.kind in _NEVER_GAINS or (variable.shape and math.prod(variable.shape) < 2)
    letter = len(variable.name) == 1  # an X may be anything
    return not unsuited and variable.alias_of is None and (said is not Role.OTHER or letter)


def _is_matrix(variable: Variable) -> bool:
    """MATLAB's vectors have two axes too."""
    return sum(size > 1 for size in variable.shape) > 1


def _is_called_gains(variable: Variable) -> bool:
    return vocabulary.quantity(variable.name) is not None


def _refuse_several(
    path: Path, candidates: list[Variable], flag: str, everything: list[Variable] | None = None
) -> Variable:
    real = [v for v in candidates if v.kind in ("real", "table")] or candidates
    ranked = sorted(real, key=lambda v: (not _is_called_gains(v), not _is_matrix(v)))
    unread = [v for v in everything or () if v not in candidates and (v.kind != "real" or v.remark)]
    likely = flag == "sheet" or _is_called_gains(ranked[0])
    advice = f", such as with {REMEDY}" if likely else f" with --{flag}"
    error = Unclear(
        f"{path} has several that could be gains: {listing(candidates)}. Choose one{advice}; "
        "powernet inspect shows what each yields"
        + (f". It also holds: {listing(unread)}" if unread else ""),
        **{flag: ranked[0].name},
    )
    error.others = [{flag: variable.name} for variable in ranked[1:]]
    raise error


def _plain(name: str) -> str:
    return name.strip("/").replace("/", ".")
