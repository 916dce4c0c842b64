"""A Metropolis step, for a user's function in an economy where all look at their own outcome alone.

Most steps propose new shares of all goods at once, from the groups' power laws. Some move one good
by a random factor instead, which finds peaks and tails that those would miss. Some propose
uniform shares, which break up a fortune.
"""

import math

from actors.kernels.deal import DEAL, FAILED, MOVE, STAY, WIDTH
from actors.kernels.jit import Record, call, inlined, routine
from actors.kernels.supply import take
from actors.kernels.surroundings import numbers_of

_LOCAL, _UNIFORM = 0.1, 0.05


@inlined
def _density(deal: Record) -> tuple[float, float]:
    """The two utilities at the shares in hand over the proposal, as exp(first) / second."""
    total, powers = 0.0, 1.0
    for side in range(2):
        amounts = deal.scratch.amounts[side]
        for good in range(WIDTH):
            if good == deal.width:
                break
            if deal.traded[good]:
                share = 1.0 - deal.now.share[good] if side else deal.now.share[good]
                if not share > 0.0:
                    return -math.inf, 1.0
                amounts[good] = deal.now.room[good] * share
                total += deal.utility.slope[side, good] * amounts[good]
                powers *= share if deal.utility.rest[side] else 1.0  # see Custom.factors
            else:
                amounts[good] = deal.now.held[side, good] - deal.utility.floor[side, good]
    for side in range(2):
        amounts = deal.scratch.amounts[side]
        if deal.utility.rest[side]:
            own, held = amounts.ctypes.data, deal.now.held[side].ctypes.data
            total += call(deal.utility.rest[side], (own, numbers_of(deal, side), held, held, held))
            continue
        for good in range(deal.width):
            if deal.utility.log_weight[side, good]:
                other = amounts[2] if deal.utility.cover[side] else 0.0
                p, q = deal.utility.p[side, good], deal.utility.q[side, good]
                total += call(deal.utility.log_weight[side, good], (p, q, amounts[good], other))
    return total, max(powers, 1e-300)


@routine(DEAL)
def metropolis_step(deal: Record) -> float:
    for good in range(WIDTH):
        if good == deal.width:
            break
        deal.now.share[good] = (
            deal.now.held[0, good] - deal.utility.floor[0, good]
        ) / deal.now.room[good]
    before, under_before = _density(deal)

    ticket, bias = take(deal.uniform), 0.0
    if ticket < _LOCAL:
        good = int(ticket / _LOCAL * deal.width)
        old, reach = deal.now.share[good], 8.0 * take(deal.uniform) ** 2
        odds = math.exp(reach * (2.0 * take(deal.uniform) - 1.0))
        new = deal.now.share[good] = old * odds / (old * odds + 1.0 - old)
        if deal.traded[good] and 0.0 < old < 1.0:  # the step is symmetric in the log of the odds
            bias = deal.utility.exponent[0, good] * math.log(new / old)
            bias += deal.utility.exponent[1, good] * math.log((1 - new) / (1 - old))
    elif ticket < _LOCAL + _UNIFORM:
        for good in range(deal.width):
            old, new = deal.now.share[good], take(deal.uniform)
            deal.now.share[good] = new
            if deal.traded[good] and 0.0 < old < 1.0:
                bias += (deal.utility.exponent[0, good] - 1) * math.log(new / old)
                bias += (deal.utility.exponent[1, good] - 1) * math.log((1 - new) / (1 - old))
    else:
        for good in range(WIDTH):
            if good == deal.width:
                break
            deal.now.share[good] = take(deal.sampler.law[good])
    after, under_after = _density(deal)
    if not (before < math.inf and after < math.inf):
        return FAILED
    chance = math.exp(after - before + bias) * under_before
    return MOVE if take(deal.uniform) * under_after < chance else STAY
