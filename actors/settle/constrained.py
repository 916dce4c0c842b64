"""Bring an economy that bands or a sparse graph hold back to where it can be read.

Free settling leaves each region or group with a chance share of the wealth. If that share stays
frozen through a reading, it shifts the reading by more than any error bar taken within it can show.
"""

import math
from typing import NamedTuple

from actors import status
from actors.economies.base import Economy
from actors.economies.design import Design
from actors.economies.mixing import slowness
from actors.settle.free import allowance, relax

_SETTLING, _SAMPLING = 6, 50  # times that wealth must cross the graph


class Pace(NamedTuple):
    """Both are counts of the economy's encounters."""

    memory: float
    span: float = 0.0  # the least that a reading must cover


def graph_slowness(design: Design) -> float:
    """How many times slower than free trade the economy's graph is, where a reading must wait."""
    if design.reversible or design.alike or not design.sparse:
        return 0.0
    return slowness(design.edges, design.agents)


def _watch(economy: Economy, precision: float, budget: float) -> float:
    """Go on under the economy's own graph and bands until no drift shows. Returns the memory.

    Wealth can take far longer to mix here than a reading takes. So the economy is watched for a
    time that grows with the precision, and the error bars allow for what has not mixed.
    """
    limit = allowance(economy, budget)
    window = math.ceil(min(len(economy.holdings) * max(8 / precision, 2000), limit / 4))
    return relax(economy, False, window, window, limit)


def settle_constrained(
    economy: Economy, free_memory: float, slower: float, precision: float, budget: float
) -> Pace:
    """A reversible economy has the same steady state under free trade, so it is stirred with that.

    Any other is watched under its own rules. If its agents differ, wealth must first cross its
    graph many times. Like power-law agents in bands are watched too, as a frozen share is harmless.
    """
    design, crossing = economy.design, free_memory * slower
    linear = design.alike and design.groups[0].pure_power(design.goods)
    if design.reversible and (design.sparse or not linear):
        economy.stirred = True
        return Pace(2 * free_memory)
    if (needed := (_SETTLING + _SAMPLING) * crossing) > budget:
        raise status.Unsound(status.unmixed(2 * needed))
    if crossing:
        economy.trade(math.ceil(_SETTLING * crossing))
    memory = _watch(economy, 1.0 if design.reversible else precision, budget)
    return Pace(max(memory, crossing), _SAMPLING * crossing)
