"""Economies of one rule meet by that rule, with the compiled loop that runs each of them."""

from collections.abc import Sequence

import numpy as np

from actors.contact.crossing import Exchange
from actors.economies.base import Configuration
from actors.rules.compiled import Side
from actors.rules.economy import RuleConfiguration
from analysis.arrays import Indices


def _followers(configurations: Sequence[Configuration]) -> list[RuleConfiguration]:
    return [one for one in configurations if isinstance(one, RuleConfiguration)]


def why_not_by_their_rule(configurations: Sequence[Configuration], goods: list[int]) -> str | None:
    """Say what keeps these economies from exchanging these goods by a rule that they share."""
    followers = _followers(configurations)
    if len(followers) < len(configurations) or len({one.family for one in followers}) > 1:
        return "the economies do not all follow one rule, with the same shared parameters"
    if len(goods) <= followers[0].population.goods:
        return "their rule trades every good, and not only those that are to be exchanged"
    return None


class ByTheirRule(Exchange):
    """Which of two agents comes first is left to chance, as it is within an economy."""

    def __init__(self, configurations: Sequence[Configuration], goods: list[int]) -> None:
        super().__init__(configurations, goods, None)
        followers = _followers(configurations)
        self._meetings = followers[0].meetings()
        self._traits = np.concatenate([one.traits for one in followers])
        self._scratch = self.holdings[None].copy()

    def begin(self, seed: np.random.SeedSequence) -> None:
        self._rng = np.random.Generator(np.random.SFC64(seed))

    def meet(self, economies: tuple[int, int], first: Indices, second: Indices) -> None:
        swapped = self._rng.random(first.size) < 0.5
        pairs = np.where(swapped, [second.ravel(), first.ravel()], [first.ravel(), second.ravel()])
        sides = [Side(self.holdings[None], self._traits, x[None].astype(np.uint32)) for x in pairs]
        parts = np.split(self.holdings, self.firsts[1:])
        average = np.mean([parts[k].mean(axis=0) for k in economies], axis=0)
        self._meetings.hold(sides[0], sides[1], 1, average, self._rng, self._scratch)
