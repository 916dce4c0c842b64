"""Condensation: a great fortune that stays with whoever happens to get it.

An agent who is rich by its own utility or its own rule is another matter: that is a steady state
like any other. Snapshots cannot always tell the two apart, so the economy is run on to find out.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from actors.economies.base import Economy
from analysis.arrays import Floats
from analysis.holdings.steady_state import (
    LOOKS,
    Condensate,
    condensate_in,
    condensates_arise_by_chance,
)
from analysis.status import Unsound

_PATIENCE = 2  # a fortune has this many times as long as the economy has run in which to come back


def _has_equals(economy: Economy, agent: int) -> bool:
    group = economy.groups[economy.population.group_of[agent]]
    return group.alike and group.size > 1


@contextmanager
def _unrecorded(economy: Economy) -> Iterator[None]:
    """Let the economy run on unseen by its collector, and then put its holdings back."""
    collector = economy.collector
    holdings = economy.holdings.copy()
    economy.collector = None
    try:
        yield
    finally:
        economy.collector = collector
        economy.holdings[:] = holdings


def _looks(economy: Economy, spacing: int, count: int) -> Iterator[Floats]:
    return (economy.snapshots(1, spacing)[0] for _ in range(count))


def _comes_back(economy: Economy, fortune: Condensate, spacing: int) -> bool:
    """Hand the fortune to an agent of middling means, and see whether its owner regains it."""
    owner, good, share = fortune
    holdings = economy.holdings.copy()
    spare = (holdings - economy.population.floor_of)[:, good]
    median_agent = spare.argsort(kind="stable")[(len(spare) - 1) // 2]
    gap = spare[owner] - spare[median_agent]
    holdings[[owner, median_agent], good] += gap * np.array([-1, 1])
    with suppress(Unsound):  # no one may have anything left to trade
        economy.start(holdings, economy.seed)
        return any(
            held[owner, good] > max(held[median_agent, good], share / 2 * held[:, good].sum())
            for held in _looks(economy, spacing, _PATIENCE * LOOKS)
        )
    return False


def check_not_condensed(economy: Economy, before: Floats, last: bool = True) -> None:
    """Raise Unsound if one agent has kept a great fortune by chance since the holdings `before`.

    A doubtful case is settled by running the economy on, but only if this is its `last` use.
    """
    fortune = condensate_in([before, economy.holdings])
    if not fortune:
        return
    many = not condensates_arise_by_chance(len(before))
    by_symmetry = _has_equals(economy, fortune.agent)
    if not (many and by_symmetry):
        if not last:
            return
        spacing = -(-economy.encounters // LOOKS)
        held = economy.holdings.copy()
        with _unrecorded(economy):
            looks = _looks(economy, spacing, LOOKS)
            if not (many or all(condensate_in([held, later]) for later in looks)):
                return
            if not by_symmetry and _comes_back(economy, fortune, spacing):
                return
    raise Unsound(fortune.status)
