"""Flags that were typed, but that the data or another flag overrules."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from typer import Context

from .._files import datasets
from .._solving.pilots import pilot_length
from .._system import PER_CELL
from .flag_groups import ScenarioFlags, SystemFlags
from .terminal import say


def refuse_disagreement(
    context: Context, flags: dict[str, Any], facts: dict[str, Any], owner: object
) -> None:
    """`facts` are the values that `owner` fixes, by the names of `flags`."""
    for name in _typed(context, flags.keys() & facts.keys()):
        if not (np.array_equal(facts[name], flags[name]) or _all_are(facts[name], flags[name])):
            each = f"one for each {'cell' if name in PER_CELL else 'user'}"
            fact = each if np.ndim(facts[name]) else facts[name]
            raise ValueError(
                f"{_flag(name)} is {flags[name]}, but {owner} has {fact}; leave the flag out"
            )


def with_data_sets_system(context: Context, flags: SystemFlags, path: Path) -> SystemFlags:
    """A data set brings the system that it was made for. Typed flags still count."""
    if not datasets.is_data_set(path):
        return flags
    stored, typed = datasets.read_plan(path).system, _typed(context, vars(flags))
    say("system", "the data set's" + (f", but for {', '.join(map(_flag, typed))}" * bool(typed)))
    return replace(flags, **{name: vars(stored)[name] for name in vars(flags).keys() - typed})


def refuse_unused(context: Context, names: Iterable[str], flag: str) -> None:
    if typed := _typed(context, names):
        raise ValueError(f"{_flag(typed[0])} has no meaning with {flag}")


def warn_of_ignored(context: Context, names: Iterable[str], reason: str) -> None:
    if typed := _typed(context, names):
        warnings.warn(f"ignoring {', '.join(map(_flag, typed))}: {reason}", stacklevel=2)


def check_against_file(
    context: Context, scenario: ScenarioFlags, shape: tuple[int, ...], file: object, *others: str
) -> None:
    """For gains of `shape`, read in place of samples. `others` only concern sampling too."""
    sizes = {"cells": shape[-2], "users": shape[-1]}
    refuse_disagreement(context, scenario.values(), sizes, file)
    ignored = [*(vars(scenario).keys() - sizes.keys()), *others]
    warn_of_ignored(context, ignored, f"the gains come from {file}, and none are sampled")


def check_against_data_set(context: Context, flags: dict[str, Any], folder: Path) -> None:
    stored = datasets.read_plan(folder)
    facts = vars(stored.scenario) | vars(stored.system)
    facts["pilot_symbols"] = pilot_length(stored.system, stored.scenario.users)
    refuse_disagreement(context, flags, facts, f"the data set {folder}")


def _all_are(values: Any, number: Any) -> bool:
    return np.ndim(number) == 0 and bool(np.all(values == number))


def _typed(context: Context, names: Iterable[str]) -> list[str]:
    sources = {name: context.get_parameter_source(name) for name in sorted(names)}
    return [name for name, source in sources.items() if source and source.name != "DEFAULT"]


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
