"""Encounters of an economy's agents with a party outside it: a reservoir, or a trader.

An agent who meets the trader shares its wealth out among money and the goods that are posted. The
shares are broken off one after another, as from a stick. Each is then like a good's share in an
encounter, so they are drawn as one, between two *budget sides* whose utility is the agent's.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from actors.kernels.jit import Kernel, Record, inlined, routine, viewer
from actors.kernels.loops.trade import Market
from actors.kernels.loops.waves import gather
from actors.kernels.maths import LEAST
from actors.kernels.outcome.encounter import agreed, meet_all, point_at
from actors.kernels.outcome.pooling import pool_holdings
from actors.kernels.outcome.proposals import weigh
from actors.kernels.pair_rules import PAIR_RULES, WIDTH
from actors.kernels.variates.pools import take
from actors.kernels.variates.sfc64 import BLOCK, below, generator_at, renew_bits
from actors.kernels.wave import SIZE, WAVE, wave_at
from analysis.arrays import Floats

OFFER = np.dtype(
    [
        ("count", np.uint64),  # of the goods that are posted
        ("goods", np.uint64, WIDTH),
        ("prices", float, WIDTH),
        ("pair", np.int64),  # the rules of the group in hand, whose wave holds its agents
        ("wealth", float, SIZE),  # of each of them, above its floors
    ]
)
_offer_at, _pair_at = viewer(OFFER), viewer(PAIR_RULES)


class ReservoirState(NamedTuple):
    """A reservoir, as its kernel takes it."""

    law: int  # a partner holds `unit` times a draw of it
    unit: Floats
    partners: Floats  # scratch, with a row for each encounter of a wave
    gains: Floats  # the economy's, summed over the encounters, and in a second row their squares
    restored: bool  # whether each agent gets back what it held


class TraderState(NamedTuple):
    """A trader, as its kernel takes it."""

    offer: NDArray[Any]  # one record
    budgets: NDArray[Any]  # for each group, the rules of its two budget sides
    sides: Floats  # scratch: what each side holds, in a row for each encounter of a wave


@inlined
def _choose_agents(market: Market) -> None:
    network, generator = market.network, generator_at(market.network.generator)
    if network.given[0]:
        return
    renew_bits(generator)
    for k in range(BLOCK):
        network.first[k] = network.second[k] = below(generator.bits[k], len(market.holdings))


@inlined
def _meet_partners(pair: Record, wave: Record, holdings: Floats, reservoir: ReservoirState) -> None:
    for k in range(wave.count):
        wave.agent[1, k] = k
        for good in range(np.uint64(pair.width)):
            reservoir.partners[k, good] = (
                reservoir.unit[good] * take(reservoir.law) if pair.traded[good] else 1.0
            )
    meet_all(pair, holdings, reservoir.partners)
    for good in range(np.uint64(pair.width)):
        gains = squares = 0.0
        for k in range(wave.count):
            gain = reservoir.partners[k, good] - wave.held[1, good, k]
            gains, squares = gains + gain, squares + gain * gain
            if not reservoir.restored:
                holdings[wave.agent[0, k], good] = wave.held[0, good, k]
        reservoir.gains[0, good] += gains
        reservoir.gains[1, good] += squares


@Kernel
def meet_reservoir(market: Market, reservoir: ReservoirState, encounters: int) -> None:
    wave = wave_at(market.pair_rules[0, 0].scratch.wave)
    for done in range(0, encounters, BLOCK):
        _choose_agents(market)
        start, end = np.uint64(0), np.uint64(min(BLOCK, encounters - done))
        while start < end:
            start = gather(market, wave, start, end)
            pair = market.pair_rules[market.network.group_of[wave.agent[0, 0]], 0]
            _meet_partners(pair, wave, market.holdings, reservoir)


@routine(WAVE, np.dtype(np.uint64), np.dtype(np.uint64))
def weigh_budgets(budgets: Record, side: int, count: int) -> float:
    """The first budget side's function: the agents' utilities at what its lanes' shares buy."""
    offer = _offer_at(budgets.numbers[0])
    pair = _pair_at(offer.pair)
    wave = wave_at(pair.scratch.wave)
    for lane in range(count):
        k = wave.encounter[lane] = budgets.encounter[lane]
        left = offer.wealth[k]
        for place in range(offer.count):
            spent = left * budgets.amounts[0, place, lane]
            wave.amounts[0, offer.goods[place], lane] = max(spent / offer.prices[place], LEAST)
            left -= spent
        wave.amounts[0, 0, lane] = max(left, LEAST)
    weigh(pair, wave, count)
    for lane in range(count):
        budgets.weights[lane] += wave.weights[lane]
    return 0.0


@inlined
def _take_budgets(pair: Record, wave: Record, offer: Record, sides: Floats) -> None:
    """Note each agent's wealth, and the shares of it that its holdings are now."""
    for k in range(wave.count):
        left = max(wave.held[0, 0, k] - pair.utility.floor[0, 0], LEAST)
        for place in range(np.int64(offer.count) - 1, -1, -1):
            good = offer.goods[place]
            spent = offer.prices[place] * (wave.held[0, good, k] - pair.utility.floor[0, good])
            sides[0, k, place], sides[1, k, place] = spent / (spent + left), left / (spent + left)
            left += spent
        offer.wealth[k] = left


@inlined
def _spend(pair: Record, wave: Record, offer: Record, budgets: Record, holdings: Floats) -> None:
    floor = pair.utility.floor[0]
    for k in range(wave.count):
        row, left = holdings[wave.agent[0, k]], offer.wealth[k]
        if pair.band.applies:
            price = offer.prices[0]
            bought = np.sign(floor[1] + left * budgets.held[0, 0, k] / price - row[1])
            if not agreed(pair, -price * bought, bought):
                continue
        for place in range(offer.count):
            spent, good = left * budgets.held[0, place, k], offer.goods[place]
            row[good], left = floor[good] + spent / offer.prices[place], left - spent
        row[0] = floor[0] + max(left, 0.0)


@Kernel
def meet_trader(market: Market, trader: TraderState, encounters: int) -> None:
    holdings, offer = market.holdings, trader.offer[0]
    wave = wave_at(market.pair_rules[0, 0].scratch.wave)
    budgets = wave_at(trader.budgets[0].scratch.wave)
    for done in range(0, encounters, BLOCK):
        _choose_agents(market)
        start, end = np.uint64(0), np.uint64(min(BLOCK, encounters - done))
        while start < end:
            start = gather(market, wave, start, end)
            group = market.network.group_of[wave.agent[0, 0]]
            pair, rules = market.pair_rules[group, 0], trader.budgets[group]
            offer.pair = market.pair_rules[group].ctypes.data
            point_at(pair, holdings, holdings)
            pool_holdings(pair, wave)
            _take_budgets(pair, wave, offer, trader.sides)
            budgets.count = wave.count
            for k in range(wave.count):
                budgets.agent[0, k] = budgets.agent[1, k] = k
            meet_all(rules, trader.sides[0], trader.sides[1])
            _spend(pair, wave, offer, budgets, holdings)
