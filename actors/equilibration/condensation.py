"""Condensation: a great fortune that stays with whoever happens to get it.

An agent who is rich by its own utility or its own rule is another matter: that is a steady state
like any other. Snapshots cannot always tell the two apart, so the economy is run on to find out.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from actors.economies.base import Economy
from analysis.arrays import Floats
from analysis.holdings.steady_state import LOOKS, Fortune, fortune_in, fortunes_arise_by_chance
from analysis.status import Unsound

_PATIENCE = 2  # times as long as the economy has run, for a fortune to come back


def _has_equals(economy: Economy, agent: int) -> bool:
    group = economy.groups[economy.population.group_of[agent]]
    return group.alike and group.size > 1


@contextmanager
def _unrecorded(economy: Economy) -> Iterator[None]:
    collector, economy.collector, holdings = economy.collector, None, economy.holdings.copy()
    try:
        yield
    finally:
        economy.collector, economy.holdings[:] = collector, holdings


def _looks(economy: Economy, spacing: int, count: int) -> Iterator[Floats]:
    return (economy.snapshots(1, spacing)[0] for _ in range(count))


def _comes_back(economy: Economy, fortune: Fortune, spacing: int) -> bool:
    """Hand the fortune to an agent of middling means, and see whether its owner regains it."""
    owner, good, share = fortune
    holdings = economy.holdings.copy()
    spare = (holdings - economy.population.floor_of)[:, good]
    heir = spare.argsort(kind="stable")[(len(spare) - 1) // 2]
    holdings[[owner, heir], good] += (spare[owner] - spare[heir]) * np.array([-1, 1])
    with suppress(Unsound):  # no one may have anything left to trade
        economy.start(holdings, economy.seed)
        return any(
            held[owner, good] > max(held[heir, good], share / 2 * held[:, good].sum())
            for held in _looks(economy, spacing, _PATIENCE * LOOKS)
        )
    return False


def check_not_condensed(economy: Economy, before: Floats, last: bool = True) -> None:
    """Unless this is the `last` use of the economy, only what is plain to see is looked for."""
    if not (fortune := fortune_in([before, economy.holdings])):
        return
    many, by_symmetry = (
        not fortunes_arise_by_chance(len(before)),
        _has_equals(economy, fortune.agent),
    )
    if not (many and by_symmetry):
        if not last:
            return
        spacing, held = -(-economy.encounters // LOOKS), economy.holdings.copy()
        with _unrecorded(economy):
            looks = _looks(economy, spacing, LOOKS)
            if not (many or all(fortune_in([held, later]) for later in looks)):
                return
            if not by_symmetry and _comes_back(economy, fortune, spacing):
                return
    raise Unsound(fortune.status)
