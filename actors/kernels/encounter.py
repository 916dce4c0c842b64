"""One encounter between agents of any two groups: pool, draw, check the price, share out."""

import math

import numpy as np

from actors.kernels.deal import MOVE, STAY, WIDTH
from actors.kernels.jit import Record, call, inlined
from actors.kernels.supply import take
from actors.kinds.base import Floats


@inlined
def agreed(deal: Record, money: float, good: float) -> bool:
    """Whether both agents accept a trade in which the first gains these amounts."""
    selling, price = np.uint64(good < 0), -money / good
    low, high = deal.low[selling], deal.high[selling]
    if deal.softness > 0:
        below, above = (
            math.exp((low - price) / deal.softness),
            math.exp((price - high) / deal.softness),
        )
        return take(deal.uniform) * (1 + below) * (1 + above) < 1
    return (low <= price) & (price <= high)


@inlined
def neighbours_mean(deal: Record, side: int, holdings: Floats, agent: int) -> float:
    """The mean holding of good 1 among the ring neighbours that an agent compares itself with."""
    start, size = deal.ring_start[side], deal.ring_size[side]
    total, place = 0.0, np.int64(agent) - start
    for step in range(1, deal.reach[side] + 1):
        ahead = place + step - (size if place + step >= size else 0)
        behind = place - step + (size if place < step else 0)
        total += holdings[np.uint64(start + ahead), 1] + holdings[np.uint64(start + behind), 1]
    return total / (2 * deal.reach[side])


@inlined
def meet(deal: Record, firsts: Floats, i: int, seconds: Floats, j: int) -> None:
    """Draw an encounter of `firsts[i]` with `seconds[j]` into `deal.held`, changing neither.

    The loops over goods have a fixed bound so that they are unrolled.
    """
    for good in range(WIDTH):
        if good == deal.width:
            break
        first, second = firsts[i, good], seconds[j, good]
        deal.held[0, good], deal.held[1, good] = first, second
        deal.room[good] = (first - deal.floor[0, good]) + (second - deal.floor[1, good])
    if deal.anchored:
        for good in range(WIDTH):
            deal.anchor[0, good], deal.anchor[1, good] = deal.held[0, good], deal.held[1, good]
        if deal.compares[0]:
            deal.anchor[0, 1] = neighbours_mean(deal, 0, firsts, i)
        if deal.compares[1]:
            deal.anchor[1, 1] = neighbours_mean(deal, 1, seconds, j)

    code = call(deal.draw, (deal,))
    if code == STAY:
        return
    if code != MOVE:
        raise FloatingPointError(
            "an encounter has no outcome: a utility is NaN, infinite or too sharply peaked"
        )
    if deal.banded:
        money = deal.room[0] * deal.share[0] + deal.floor[0, 0] - deal.held[0, 0]
        bought = deal.room[1] * deal.share[1] + deal.floor[0, 1] - deal.held[0, 1]
        if not agreed(deal, money, bought):
            return
    for good in range(WIDTH):
        if good == deal.width:
            break
        if deal.traded[good]:
            amount = deal.room[good] * deal.share[good]
            deal.held[0, good] = deal.floor[0, good] + amount
            deal.held[1, good] = deal.floor[1, good] + max(deal.room[good] - amount, 0.0)
