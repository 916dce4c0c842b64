"""A Metropolis step, for encounters in which a utility is a user's function.

Most steps propose new shares of all goods at once, from the groups' power laws. One in four moves
one good by a random factor instead, which finds peaks and tails that those proposals would miss.
"""

import math

from actors.kernels.deal import DEAL, FAILED, MOVE, STAY
from actors.kernels.jit import Record, call, helper, routine
from actors.kernels.supply import take

_LOCAL = 0.25


@helper
def _log_density(deal: Record) -> float:
    """The log of the two utilities at the shares in hand, over the power-law proposal."""
    total, powers, amounts = 0.0, 1.0, deal.amounts[0]
    for side in range(2):
        for good in range(deal.width):
            if deal.traded[good]:
                if not 0.0 < deal.share[good] < 1.0:
                    return -math.inf
                share = 1.0 - deal.share[good] if side else deal.share[good]
                amounts[good] = deal.room[good] * share
                total += deal.slope[side, good] * amounts[good]
                powers *= share if deal.custom[side] else 1.0  # see Custom.factors
            else:
                amounts[good] = deal.held[side, good] - deal.floor[side, good]
        if deal.custom[side]:
            total += call(deal.custom[side], (amounts.ctypes.data,))
            continue
        for good in range(deal.width):
            if deal.log_weight[side, good]:
                other = amounts[2] if deal.cover[side] else 0.0
                p, q = deal.p[side, good], deal.q[side, good]
                total += call(deal.log_weight[side, good], (p, q, amounts[good], other))
    return total - math.log(powers) if powers > 0.0 else -math.inf


@routine(DEAL)
def metropolis_step(deal: Record) -> float:
    for good in range(deal.width):
        deal.share[good] = (deal.held[0, good] - deal.floor[0, good]) / deal.room[good]
    before = _log_density(deal)

    ticket, bias = take(deal.uniform), 0.0
    if ticket < _LOCAL:
        good = int(ticket / _LOCAL * deal.width)
        old, reach = deal.share[good], 8.0 * take(deal.uniform) ** 2
        odds = math.exp(reach * (2.0 * take(deal.uniform) - 1.0))
        new = deal.share[good] = old * odds / (old * odds + 1.0 - old)
        if deal.traded[good] and 0.0 < old < 1.0:  # the step is symmetric in the log of the odds
            bias = deal.exponent[0, good] * math.log(new / old)
            bias += deal.exponent[1, good] * math.log((1 - new) / (1 - old))
    else:
        for good in range(deal.width):
            deal.share[good] = take(deal.law[good])
    after = _log_density(deal)
    if not (before < math.inf and after < math.inf):
        return FAILED
    gain = after - before + bias
    return MOVE if gain >= 0.0 or take(deal.uniform) < math.exp(gain) else STAY
