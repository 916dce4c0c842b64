"""Endless parties for an economy to meet. Each changes the holdings of the agents it meets."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from actors.economies.base import Economy, group_rules
from actors.economies.graph import network_of
from actors.kernels.jit import address_of
from actors.kernels.loops.outside import (
    OFFER,
    ReservoirState,
    TraderState,
    meet_reservoir,
    meet_trader,
    weigh_budgets,
)
from actors.kernels.loops.trade import WORKSPACE, Market
from actors.kernels.variates.sfc64 import BLOCK
from actors.kernels.wave import SIZE
from actors.kinds.base import Factor
from actors.kinds.cobb_douglas import CobbDouglas
from actors.pair_rules import Bands, GroupRules, Rules
from actors.utilities.draws import draw_in_waves
from analysis.arrays import Floats, Indices


class Party(ABC):
    """A party is an outsider of endless means, with which an economy's agents trade."""

    _market: Market

    @abstractmethod
    def meet(self, encounters: int) -> None:
        """Have this many encounters, with agents who are chosen at random."""

    def meet_each(self, agents: Indices) -> None:
        network = self._market.network
        for done in range(0, len(agents), BLOCK):
            block = agents[done : done + BLOCK]
            count = network.given[0] = len(block)
            network.first[:count] = network.second[:count] = block
            self.meet(count)
        network.given[0] = 0


def _power_law(exponents: Sequence[float] | Floats) -> GroupRules:
    return GroupRules(CobbDouglas(count=1), [Factor(exponent) for exponent in exponents])


def _market(economy: Economy, rules: Rules, pair_rules: NDArray[Any]) -> Market:
    """A group has the same rules, in one column, whoever is taken for its partner."""
    square = as_strided(pair_rules, (len(pair_rules),) * 2, (pair_rules.strides[0], 0))
    network = network_of(economy.configuration.preferences.groups, np.empty((0, 3)), rules)
    return Market(economy.holdings, network, square, np.zeros(1, WORKSPACE))


class Reservoir(Party):
    """A reservoir is an endless Cobb-Douglas economy, with which these goods are exchanged.

    With `bands`, an agent refuses any trade at a price outside its own.

    With `restored`, the economy stays as it is, and only the `gains` that it would make are noted.
    Outcomes are then drawn afresh, as Metropolis steps would slow the flows.
    """

    def __init__(
        self,
        economy: Economy,
        goods: Sequence[int],
        exponent: float,
        seed: np.random.SeedSequence,
        bands: Bands | None = None,
        restored: bool = False,
    ) -> None:
        width = economy.holdings.shape[1]
        rules = Rules()
        one_way = bands is not None and bands.limits
        partner = _power_law([exponent] * width)._replace(reversible=not (restored or one_way))
        pair_rules = rules.pair_rules(group_rules(economy.configuration), [partner], bands, goods)
        rules.fit_proposals(economy.holdings.mean(axis=0))
        self._rules = rules
        self._market = _market(economy, rules, pair_rules)
        self.gains = np.zeros((2, width))
        scratch = np.ones((SIZE, width))
        self._state = ReservoirState(
            rules.gamma(exponent), np.ones(width), scratch, self.gains, restored
        )
        rules.reseed(seed)

    def set_values(self, values: Floats | float) -> None:
        self._state.unit[:] = 1 / values

    def meet(self, encounters: int) -> None:
        meet_reservoir(self._market, self._state, encounters)


class Trader(Party):
    """A trader has no end of money and of these goods, and posts a price for each."""

    def __init__(
        self, economy: Economy, goods: Sequence[int], seed: np.random.SeedSequence
    ) -> None:
        configuration, width = economy.configuration, economy.holdings.shape[1]
        self._of_agents, self._of_budgets = Rules(), Rules()  # each has a wave of its own
        pair_rules = self._of_agents.pair_rules(
            group_rules(configuration),
            [_power_law([1.0] * width)],
            configuration.preferences.bands,
            [0, *goods],
        )
        self._offer = np.zeros(1, OFFER)
        self._offer["count"], self._offer["goods"][0, : len(goods)] = len(goods), goods
        self._market = _market(economy, self._of_budgets, pair_rules)
        budgets = []
        for pair, group in zip(pair_rules[:, 0], configuration.preferences.groups, strict=True):
            exponents = group.proposed_exponents(
                economy.holdings.mean(axis=0), not configuration.reversible
            )
            pair["sampler"]["proposed"][0, :width] = exponents
            budgets.append(self._budget(exponents[[*goods, 0]], configuration.reversible))
        self._state = TraderState(
            self._offer, np.concatenate(budgets), np.ones((2, SIZE, len(goods)))
        )
        self._of_budgets.reseed(seed)
        self._of_agents.reseed(seed.spawn(1)[0])

    def _budget(self, exponents: Floats, reversible: bool) -> NDArray[Any]:
        """Beta laws for shares that are broken off in turn make a Dirichlet law on the budget."""
        spent, left = _power_law(exponents[:-1]), _power_law(exponents[::-1].cumsum()[-2::-1])
        rules = self._of_budgets.pair_rules([spent], [left])[0]
        rules["utility"]["rest"][0, 0] = address_of(weigh_budgets)
        rules["utility"]["numbers"][0, 0] = self._offer.ctypes.data
        draw_in_waves(self._of_budgets, rules[0], afresh=not reversible)
        return rules

    def post(self, prices: Floats) -> None:
        self._offer["prices"][0, : len(prices)] = prices

    def meet(self, encounters: int) -> None:
        meet_trader(self._market, self._state, encounters)
