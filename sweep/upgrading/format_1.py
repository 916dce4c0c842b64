"""Find out which runs of format 1 hold wrong readings.

The release that wrote that format covered Beta(a, 1) with strips laid outward from its mode,
(a - 1) / (a + 1 - 2). For some a that are not whole, rounding put the mode past 1. There were then
no strips, and the draws were wrong.
"""

from collections.abc import Iterator
from itertools import product

from actors.kinds.base import Group
from analysis.verdicts.evidence import KnownFault
from sweep.spec.economy import with_utilities
from sweep.spec.schema import Spec


def _exponents(group: Group, goods: int, good: int) -> set[float]:
    """Collect the exponents that a group brings to an encounter, with an envelope's own terms."""
    factors = group.factors(goods)
    if good and factors[1].envelope:
        return {factors[good].exponent, 1.0, 1.0 + factors[1].p}
    return {factors[good].exponent}


def _beta_laws(spec: Spec) -> Iterator[tuple[float, float]]:
    goods = len(spec.grid) - 1
    meters = set(spec.meter.exponents)
    for good in range(goods + 1):
        agents = {
            a for group in with_utilities(spec.agents) for a in _exponents(group, goods, good)
        }
        yield from product(agents, agents | meters)
    for group in with_utilities(spec.agents):
        like_pair = group.like_pair_draw(goods)
        if like_pair:
            yield from like_pair.laws


def fault_of(spec: Spec) -> KnownFault | None:
    """Say what is wrong with this economy's readings of format 1 and what to do, if anything is."""
    for a, b in _beta_laws(spec):
        if b == 1 < a and (a - 1) / (a + b - 2) > 1:
            return KnownFault(
                "this run has readings of format 1, whose release drew encounters wrongly where "
                f"an exponent of {a:g} met one of 1",
                "measure it again in a new folder",
            )
    return None
