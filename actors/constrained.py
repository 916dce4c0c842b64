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
from actors.settle import watch_constrained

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
    memory = watch_constrained(economy, 1.0 if design.reversible else precision, budget)
    return Pace(max(memory, crossing), _SAMPLING * crossing)
