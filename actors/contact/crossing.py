"""Agents of different economies meet, by their stated utilities or by a user's rule.

The contact is weak. Some agents meet one outsider each, and every economy then trades by itself
until it has forgotten nearly all of that. So outsiders meet it in its own steady state.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import combinations, product

import numpy as np

from actors.code.bundle import Code
from actors.code.proxy import Proxy, Survey
from actors.contact.rest import FORGOTTEN, Rounds, spell_after
from actors.economies.base import Configuration, Economy, group_rules
from actors.economies.graph import network_of
from actors.kernels.loops.trade import WORKSPACE, Market, trade_any
from actors.kernels.loops.waves import trade_in_waves
from actors.kernels.variates.sfc64 import BLOCK
from actors.models.rule import Rule, Side
from actors.pair_rules import Band, Bands, Rules
from analysis.arrays import Flags, Floats, Indices
from analysis.holdings.population import Population

_PILOTS = 8  # turns that show how far one disturbs an economy
_MOST_TURNS = 32  # in a round, where a turn moves next to nothing
_TRIED = 1000  # pairs, in the trial of a rule


class Exchange(ABC):
    """An exchange is a way in which agents of different economies trade when they meet.

    `holdings` has a row for each agent of each economy in turn.
    With `bands`, a trade is cancelled unless both agents accept its price.
    """

    def __init__(
        self, configurations: Sequence[Configuration], goods: list[int], bands: Bands | None
    ) -> None:
        self.configurations, self.bands = configurations, bands
        self.populations, self.goods = [one.population for one in configurations], goods
        sizes = np.array([population.agents for population in self.populations])
        self.firsts = np.cumsum(sizes) - sizes
        self.holdings = np.ones((sizes.sum(), max(x.goods for x in self.populations) + 1))

    @abstractmethod
    def begin(self, seed: np.random.SeedSequence) -> None:
        """Get ready to trade. Call this once `holdings` are those of the economies at rest."""

    @abstractmethod
    def meet(self, economies: tuple[int, int], first: Indices, second: Indices) -> None:
        """Have pairs of agents of these two economies meet.

        `first` and `second` give their rows by [turn, pair]. No agent comes twice in a turn.
        """

    def end(self) -> None:  # noqa: B027
        """Let go of what `begin` took."""


class ByUtilities(Exchange):
    """In this exchange, agents split their holdings by their stated utilities."""

    def __init__(
        self, configurations: Sequence[Configuration], goods: list[int], bands: Bands | None
    ) -> None:
        super().__init__(configurations, goods, bands)
        firsts = zip(configurations, self.firsts.tolist(), strict=True)
        sides = [side for one, first in firsts for side in group_rules(one, first)]
        if bands and bands.one_way([side.group.price_band for side in sides]):
            sides = [side._replace(reversible=False) for side in sides]
        self._rules = rules = Rules()
        network = network_of([side.group for side in sides], np.empty((0, 3)), rules)
        pair_rules = rules.pair_rules(sides, sides, bands, goods)
        self._market = Market(self.holdings, network, pair_rules, np.zeros(1, WORKSPACE))
        self._kernel = trade_in_waves if pair_rules["sampler"]["state"].any() else trade_any
        self._scratch = self.holdings[None].copy()

    def begin(self, seed: np.random.SeedSequence) -> None:
        self._rules.fit_proposals(self.holdings.mean(axis=0))
        self._rules.reseed(seed)

    def meet(self, economies: tuple[int, int], first: Indices, second: Indices) -> None:
        network = self._market.network
        for done in range(0, first.size, BLOCK):
            count = network.given[0] = min(BLOCK, first.size - done)
            network.first[:count] = first.ravel()[done : done + count]
            network.second[:count] = second.ravel()[done : done + count]
            self._kernel(self._market, 1, self._scratch)


def _side(population: Population, goods: list[int], agents: Indices, held: Floats) -> Side:
    """A rule sees holdings as its user counts them."""
    zero = population.zero[goods]
    floors = population.floors[population.group_of[agents]][:, goods]
    return Side(held + zero, floors + zero, population.units[goods])


class ByRule(Exchange):
    """In this exchange, agents trade by a user's rule. A fault in the rule raises CodeError."""

    _proxy: Proxy | None = None

    def __init__(
        self,
        configurations: Sequence[Configuration],
        goods: list[int],
        bands: Bands | None,
        rule: Code,
    ) -> None:
        super().__init__(configurations, goods, bands)
        self._rule = rule

    def begin(self, seed: np.random.SeedSequence) -> None:
        self._proxy = Proxy(self._rule, Rule)
        self._proxy.call("begin", self.goods, seed)
        self._random = np.random.default_rng(seed.spawn(1)[0])

    def _own_bands(self, economy: int) -> list[Band]:
        return [group.price_band for group in self.configurations[economy].preferences.groups]

    def _refused(self, economies: tuple[int, int], rows: Sequence[Indices], gains: Floats) -> Flags:
        """Whether a price band cancels each meeting, in which the first agent makes these gains."""
        chances = np.ones(len(gains))
        if not self.bands:
            return chances < 1
        first, second = (
            self.populations[k].group_of[own - self.firsts[k]]
            for k, own in zip(economies, rows, strict=True)
        )
        bought = gains[:, self.goods.index(1)] if 1 in self.goods else np.zeros(len(gains))
        own_bands = [enumerate(self._own_bands(k) or [None]) for k in economies]
        for (g, band), (h, other) in product(*own_bands):
            if band or other:
                pairs = (first == g) & (second == h)
                chances[pairs] = self.bands.chance(band, other, gains[pairs, 0], bought[pairs])
        return self._random.random(len(gains)) >= chances

    def meet(self, economies: tuple[int, int], first: Indices, second: Indices) -> None:
        assert self._proxy
        populations, goods = [self.populations[k] for k in economies], self.goods
        for turn in zip(first, second, strict=True):
            cells = [np.ix_(rows, np.array(goods)) for rows in turn]
            given = zip(populations, economies, turn, cells, strict=True)
            sides = [
                _side(x, goods, rows - self.firsts[k], self.holdings[c]) for x, k, rows, c in given
            ]
            outcome = self._proxy.call("meet", *sides)
            refused = self._refused(economies, turn, outcome[0] - sides[0].held)[:, None]
            for population, own, after in zip(populations, cells, outcome, strict=True):
                after = after - population.zero[goods]
                self.holdings[own] = np.where(refused, self.holdings[own], after)

    def end(self) -> None:
        if self._proxy:
            self._proxy.close()


def try_rule(
    rule: Code, populations: Sequence[Population], starts: Sequence[Floats], goods: list[int]
) -> Code:
    """Try a rule on random pairs, and return its code with the files that it reads.

    Raises ValueError, Stuck or Crashed for a fault.
    """
    random = np.random.default_rng(0)
    sides = []
    for population, totals in zip(populations, starts, strict=True):
        shares = population.floor_of + random.exponential(size=population.floor_of.shape)
        agents = random.integers(population.agents, size=_TRIED)
        held = population.shared_out(totals, shares)[np.ix_(agents, np.array(goods))]
        sides.append(_side(population, goods, agents, held))

    def work(proxy: Proxy) -> None:
        proxy.call("begin", goods, np.random.SeedSequence(0))
        for first, second in combinations(sides, 2):
            moved = (proxy.call("meet", first, second)[0] != first.held).any()
            if not moved:
                raise ValueError(f"the rule moved nothing in {_TRIED} meetings; let it trade")

    survey = Survey(rule, lambda code, **options: Proxy(code, Rule, **options))
    survey.first(work)
    return survey.code


class Crossing(Rounds):
    """A crossing runs rounds of contact between economies, each of one or more turns.

    In a *turn*, up to half of each economy's agents meet one outsider each.

    Parameters
    ----------
    times : each economy's own autocorrelation time, in encounters
    slowed : a factor by which the contact is made weaker still. With None it need not be weak.
    """

    def __init__(
        self,
        economies: Sequence[Economy],
        exchange: Exchange,
        times: Sequence[float],
        slowed: int | None,
        seed: np.random.SeedSequence,
    ) -> None:
        super().__init__(economies)
        for_pairs, for_draws = seed.spawn(2)
        self._exchange, self._random = exchange, np.random.default_rng(for_pairs)
        parts = np.split(exchange.holdings, exchange.firsts[1:])
        self._copies = [
            part[:, : e.holdings.shape[1]] for e, part in zip(economies, parts, strict=True)
        ]
        self._each = [max(1, len(part) // (2 * (len(parts) - 1))) for part in parts]
        self._copy_in()
        exchange.begin(for_draws)
        self._turns = 1
        disturbed = np.mean([self._disturbance() for _ in range(_PILOTS)], axis=0)
        self._turns = int(np.clip(FORGOTTEN / (disturbed.max() + 1e-300), 1, _MOST_TURNS))
        if slowed is None:  # under bands few meetings are trades, and those move little wealth
            least = _MOST_TURNS if exchange.bands else self._turns
            self._turns = max(least, BLOCK // min(self._each))
        for k, (economy, time) in enumerate(zip(economies, times, strict=True)):
            spell = spell_after(self._turns * disturbed[k], time) if slowed else len(parts[k])
            frames = max(1, math.ceil(spell / economy.pace.frame))
            self.spells[k] = math.ceil((slowed or 1) * frames * economy.pace.frame)

    @property
    def meetings(self) -> int:
        """The number of meetings between agents of different economies in each round."""
        return self._turns * sum(min(both) for both in combinations(self._each, 2))

    def _copy_in(self) -> None:
        for economy, copy in zip(self.economies, self._copies, strict=True):
            copy[:] = economy.holdings

    def _rows(self, economy: int, pairs: int) -> Indices:
        agents = np.arange(len(self._copies[economy])) + self._exchange.firsts[economy]
        return self._random.permuted(np.tile(agents, (self._turns, 1)), axis=1)[:, :pairs]

    def _cross(self) -> None:
        self._copy_in()
        for both in combinations(range(len(self.economies)), 2):
            pairs = min(self._each[k] for k in both)
            self._exchange.meet(both, *(self._rows(k, pairs) for k in both))

    def _disturbance(self) -> list[float]:
        """Return the share of each economy's state that a turn replaces, in the good most moved."""
        self._cross()
        return [
            float(
                (((copy - own) ** 2).mean(axis=0) / (2 * own.var(axis=0) + 1e-300)).clip(0, 1).max()
            )
            for own, copy in zip((e.holdings for e in self.economies), self._copies, strict=True)
        ]

    def _meet(self) -> None:
        self._cross()
        for economy, copy in zip(self.economies, self._copies, strict=True):
            economy.holdings[:] = copy
