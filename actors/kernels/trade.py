"""Blocks of encounters within an economy, applied in order.

Each kernel runs `blocks` blocks for every row of `snapshots`, then copies the holdings into it.
`trade_any` serves every economy. The other two serve economies whose groups differ at most in their
price bands and whose draws do not depend on the state, so that whole blocks can be drawn ahead.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from actors.kernels.encounter import agreed, meet
from actors.kernels.jit import Kernel, inlined
from actors.kernels.maths import choose
from actors.kernels.pairs import Network, draw_pairs
from actors.kernels.supply import take, take_block
from actors.kinds.base import Floats


class Quick(NamedTuple):
    """What `trade_one_good` needs beside the deals."""

    money_laws: tuple[int, ...] = (0, 0, 0)  # pools for a first draw, a second, and any more
    good_laws: tuple[int, ...] = (0, 0, 0)
    anchored: bool = False
    middle: float = 0.0  # no trade goes through at a price outside middle +- width
    width: float = np.inf


class Market(NamedTuple):
    holdings: Floats
    network: Network
    deals: NDArray[Any]  # [group, group]
    quick: Quick = Quick()


@inlined
def _copy(holdings: Floats, snapshot: Floats) -> None:
    source, target = holdings.flat, snapshot.flat
    for k in range(holdings.size):
        target[k] = source[k]


@Kernel
def trade_any(market: Market, blocks: int, snapshots: Floats) -> None:
    holdings, network, deals, _quick = market
    for snapshot in range(len(snapshots)):
        for _ in range(blocks):
            for k in range(draw_pairs(network)):
                i, j = network.first[k], network.second[k]
                deal = deals[network.group_of[i], network.group_of[j]]
                meet(deal, holdings, i, holdings, j)
                for good in range(deal.width):
                    holdings[i, good], holdings[j, good] = deal.held[0, good], deal.held[1, good]
        _copy(holdings, snapshots[snapshot])


@Kernel
def trade_alike(market: Market, blocks: int, snapshots: Floats) -> None:
    """Power-law agents without bands: each good is split on its own, by a Beta draw."""
    holdings, network, deals, _quick = market
    first, second = network.first, network.second
    for snapshot in range(len(snapshots)):
        for _ in range(blocks):
            count = draw_pairs(network)
            for good in range(holdings.shape[1]):
                shares, held = take_block(deals[0, 0].law[good]).draws, holdings[:, good]
                for k in range(count):
                    i, j = first[k], second[k]
                    total = held[i] + held[j]
                    amount = total * shares[k]
                    held[i], held[j] = amount, max(total - amount, 0.0)
        _copy(holdings, snapshots[snapshot])


@inlined
def _anchored_amount(draws: tuple[float, float], law: int, own: float, total: float) -> float:
    """Between like anchored agents, (old + new) / (2 total) is a Beta draw cut to what fits.

    Choosing between two draws made ahead costs less than the branch on one.
    """
    amount, spare = 2.0 * draws[0] * total - own, 2.0 * draws[1] * total - own
    amount = choose(amount * (total - amount) < 0.0, spare, amount)
    while amount * (total - amount) < 0.0:
        amount = 2.0 * take(law) * total - own
    return amount


@Kernel
def trade_one_good(market: Market, blocks: int, snapshots: Floats) -> None:
    """Money and one good, among power-law agents or among anchored ones, with or without bands."""
    holdings, network, deals, quick = market
    first, second, group_of = network.first, network.second, network.group_of
    money_laws, good_laws = quick.money_laws, quick.good_laws
    for snapshot in range(len(snapshots)):
        for _ in range(blocks):
            count = draw_pairs(network)
            money1, good1 = take_block(money_laws[0]).draws, take_block(good_laws[0]).draws
            money2 = take_block(money_laws[1]).draws if quick.anchored else money1
            good2 = take_block(good_laws[1]).draws if quick.anchored else good1
            for k in range(count):
                i, j = first[k], second[k]
                m, g = holdings[i, 0], holdings[i, 1]
                money, good = m + holdings[j, 0], g + holdings[j, 1]
                if quick.anchored:
                    new_m = _anchored_amount((money1[k], money2[k]), money_laws[2], m, money)
                    new_g = _anchored_amount((good1[k], good2[k]), good_laws[2], g, good)
                else:
                    new_m, new_g = money * money1[k], good * good1[k]
                if abs(new_m - m + quick.middle * (new_g - g)) > quick.width * abs(new_g - g):
                    continue
                deal = deals[group_of[i], group_of[j]]
                if deal.banded and not agreed(deal, new_m - m, new_g - g):
                    continue
                holdings[i, 0], holdings[j, 0] = new_m, max(money - new_m, 0.0)
                holdings[i, 1], holdings[j, 1] = new_g, max(good - new_g, 0.0)
        _copy(holdings, snapshots[snapshot])
