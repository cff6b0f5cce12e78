"""The paper's numbers beside ours."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .experiments import Values
from .study import Study

_RESAMPLES = 200
_OFF_SE = 0.01  # b/s/Hz: powers only decay toward zero

#: A statistic, and its arguments, each with a row for every network.
Measure = tuple[Callable[..., float], tuple[Values, ...]]


class Claim(NamedTuple):
    case: str
    quantity: str
    unit: str
    paper: str  # as printed, which shows its rounding
    ours: float
    standard_error: float
    verdict: str


RULE = (
    "Standard errors come from resampling the networks. A number agrees if it is within two of "
    "them plus the paper's rounding, or meets the paper's bound. It is close if it is within one "
    "percentage point, or 2% for other units."
)


def claims(study: Study) -> list[Claim]:
    rows = []
    for case, quantity, unit, paper, (statistic, arrays) in _measures(study):
        picks = np.random.default_rng(0).integers(0, len(arrays[0]), (_RESAMPLES, len(arrays[0])))
        error = float(np.std([statistic(*(x[pick] for x in arrays)) for pick in picks]))
        ours = float(statistic(*arrays))
        rows.append(
            Claim(case, quantity, unit, paper, ours, error, verdict(paper, ours, error, unit))
        )
    return rows


def verdict(paper: str, ours: float, error: float, unit: str) -> str:
    if paper.startswith("under "):
        return "agrees" if ours < float(paper.split()[1]) else "differs"
    gap, rounding = abs(ours - float(paper)), 0.5 * 10 ** -len(paper.partition(".")[2])
    if gap <= 2 * error + rounding:
        return "agrees"
    return "close" if gap <= (1 if unit == "%" else 0.02 * float(paper)) else "differs"


def _mean(values: Values) -> Measure:
    return np.mean, (values,)


def _share(part: Values, whole: Values) -> Measure:
    return lambda a, b: 100 * a.mean() / b.mean(), (part, whole)


def _above(higher: Values, base: Values) -> Measure:
    return _share(higher - base, base)


def _below(lower: Values, base: Values) -> Measure:
    return _share(base - lower, base)


def _settling(trace: Values) -> Measure:
    return lambda x: 1.0 + np.argmax(x.mean(0) >= 0.999 * x[:, -1].mean()), (trace,)


def _measures(study: Study) -> Iterator[tuple[str, str, str, str, Measure]]:
    se = {name: case.per_cell for name, case in study.cases.items()}

    def relation(name: str, case: str, text: str, paper: str) -> tuple[str, str, str, str, Measure]:
        one, word, other = text.split()
        measure = {"above": _above, "below": _below, "of": _share}[word]
        return case, text, "%", paper, measure(se[name][one], se[name][other])

    yield "L=9", "FP", "b/s/Hz", "23.26", _mean(se["l9"]["FP"])
    for text, paper in [
        ("JPDPO above DPOO", "4"),
        ("PowerNet below JPDPO", "2"),
        ("FDNN above FP", "12.24"),
        ("PowerNet above FP", "16.3"),
        ("PowerNet above DPOO", "1.78"),
    ]:
        yield relation("l9", "L=9", text, paper)
    yield relation("l9", "L=9, implied by 16.3% and 2%", "JPDPO above FP", "19")
    yield relation("l9", "L=9, in the conclusion", "PowerNet below JPDPO", "under 1")

    yield "L=4, uniform activity", "FP", "b/s/Hz", "15.84", _mean(se["uniform"]["FP"])
    yield "L=4, uniform activity", "JPDPO", "b/s/Hz", "19.12", _mean(se["uniform"]["JPDPO"])
    for name, case, text, paper in [
        ("uniform", "L=4, uniform activity", "DPOO below JPDPO", "1.32"),
        ("uniform", "L=4, uniform activity", "PowerNet below JPDPO", "1.34"),
        ("third", "L=4, activity 1/3", "PowerNet of JPDPO", "99"),
        ("five-sixths", "L=4, activity 5/6", "PowerNet of JPDPO", "98.4"),
        ("five-sixths", "L=4, activity 5/6", "JPDPO above FP", "30"),
        ("m100", "L=4, M=100", "PowerNet below JPDPO", "1.30"),
        ("second-law", "L=4, second law", "PowerNet below JPDPO", "under 2"),
        ("l4", "L=4", "PowerNet below JPDPO", "1.5"),
        ("l4", "L=4", "FDNN above FP", "11.6"),
    ]:
        yield relation(name, case, text, paper)

    l4, best_of = study.cases["l4"], study.best_of
    yield "L=4", "best of 5 starts above one", "%", "under 1", _above(best_of[5], best_of[1])
    for method, kind, paper in [
        ("JPDPO", "pilot", "150"),
        ("JPDPO", "data", "127"),
        ("DPOO", "data", "124"),
    ]:
        total_mw = getattr(l4.solutions[method], f"{kind}_mw").sum((1, 2))
        measure: Measure = (
            lambda mw, users: mw.sum() / users.sum(),
            (total_mw, l4.active.sum((1, 2))),
        )
        yield "L=4", f"{method}'s mean {kind} power of active users", "mW", paper, measure
    off = (l4.active & (l4.se["JPDPO"] < _OFF_SE)).mean((1, 2))
    yield "L=4", f"users active but below {_OFF_SE} b/s/Hz with JPDPO", "%", "5", _mean(100 * off)

    one, forty = study.labelled[1], study.labelled[40]
    case = "L=4, labels from 40 starts"
    yield case, "PowerNet above one-start JPDPO", "%", "0.5", _above(forty, best_of[1])
    tail = (lambda a, b: 100 * (np.percentile(a, 5) / np.percentile(b, 5) - 1), (forty, one))
    yield case, "5th percentile above one-start labels'", "%", "2.5", tail

    for activity, paper in (("1/3", "400"), ("1", "300")):
        measure = _settling(study.convergence[4, 5]["JPDPO", activity])
        case = f"L=4, K=5, activity {activity}"
        yield case, "JPDPO's time to 99.9% of its limit", "iterations", paper, measure
    for (cells, users), traces in study.convergence.items():
        trace = traces["JPDPO", "2/3"]
        measure = _share(trace[:, 299], trace[:, -1])
        case = f"L={cells}, K={users}, activity 2/3"
        yield case, "JPDPO after 300 iterations, of its limit", "%", "99", measure
