"""The networks that the benchmarks share."""

from functools import cache

import powernet_ext as pn

SHAPES = [(4, 5), (4, 10), (9, 10), (16, 10), (25, 20), (256, 10)]
_MOST_GAINS = 1_600_000


@cache
def _sampled(cells, users):
    scenario = pn.Scenario(cells, users, 1.0, area_km2=25 if cells == 256 else 1)
    return scenario.sample(max(1, _MOST_GAINS // (cells * cells * users)))


def gains_for(cells, users, size=_MOST_GAINS):
    """The first networks, with every user active, that hold about `size` gains in all."""
    return _sampled(cells, users)[: max(1, size // (cells * cells * users))]
