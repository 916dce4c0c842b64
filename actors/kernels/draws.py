"""Exact draws of an encounter's outcome, whose density is the product of the two utilities.

Shares are proposed from the Beta law of the power-law parts and accepted with the chance of the
rest. Rejection has no memory, so after a run of failures a draw can pass to `draw_refined` and
remain exact.
"""

import math

import numpy as np

from actors.kernels.deal import DEAL, MOVE, STAY
from actors.kernels.jit import Record, call, inlined, routine
from actors.kernels.supply import take


@inlined
def _chance_of_good(deal: Record, good: int, share: float) -> float:
    """The chance from the slopes, and from the weights that depend on this good alone."""
    chance, room = 1.0, deal.now.room[good]
    slope = deal.utility.slope[0, good] - deal.utility.slope[1, good]
    if slope != 0.0:
        chance = math.exp(slope * room * (share - 1.0 if slope > 0.0 else share))
    for side in range(2):
        if deal.utility.chance[side, good] and not deal.utility.cover[side]:
            p, q, x = (
                deal.utility.p[side, good],
                deal.utility.q[side, good],
                room * (1 - share if side else share),
            )
            chance *= call(
                deal.utility.chance[side, good], (p, q, x, deal.now.anchor[side, good], room, 0.0)
            )
    return chance


@inlined
def _draw_good(deal: Record, good: int) -> float:
    deal.now.share[good] = take(deal.sampler.law[good])
    if not (deal.sampler.weighted[good] and deal.now.room[good] > 0):
        return MOVE
    for _ in range(deal.sampler.quick_trials):
        if take(deal.uniform) < _chance_of_good(deal, good, deal.now.share[good]):
            return MOVE
        deal.now.share[good] = take(deal.sampler.law[good])
    return call(deal.sampler.refine, (deal, np.int64(good), np.int64(good + 1)))


@routine(DEAL)
def draw_separately(deal: Record) -> float:
    """For utilities that are products over the goods."""
    code = MOVE
    for good in range(deal.width):
        code *= _draw_good(deal, np.uint64(good))
    return code


@routine(DEAL)
def draw_jointly(deal: Record) -> float:
    """Money, then goods 1 and 2 together from the product of two covers: a mix of four terms."""
    code = _draw_good(deal, 0)
    room1, room2 = deal.now.room[1], deal.now.room[2]
    if not (room1 > 0 and room2 > 0):
        return STAY
    if not (deal.traded[1] or deal.traded[2]):
        return code
    c = (
        call(deal.utility.cover[0], (deal.utility.p[0, 1], room1, room2))
        if deal.utility.cover[0]
        else 1.0
    )
    d = (
        call(deal.utility.cover[1], (deal.utility.p[1, 1], room1, room2))
        if deal.utility.cover[1]
        else 1.0
    )
    upto1 = c * d * deal.sampler.term_mass[0]
    upto2 = upto1 + c * (1 - d) * deal.sampler.term_mass[1]
    upto3 = upto2 + (1 - c) * d * deal.sampler.term_mass[2]
    total = upto3 + (1 - c) * (1 - d) * deal.sampler.term_mass[3]
    for _ in range(deal.sampler.quick_trials if deal.traded[1] and deal.traded[2] else 0):
        ticket = total * take(deal.uniform)
        term = np.uint64((ticket > upto1) + (ticket > upto2) + (ticket > upto3))
        s1, s2 = take(deal.sampler.term_law[term, 0]), take(deal.sampler.term_law[term, 1])
        chance = 1.0
        if deal.sampler.weighted[1] or deal.sampler.weighted[2]:
            chance = _chance_of_good(deal, 1, s1) * _chance_of_good(deal, 2, s2)
        if deal.utility.cover[0]:
            x1, x2 = room1 * s1, room2 * s2
            chance *= call(
                deal.utility.chance[0, 1], (deal.utility.p[0, 1], c, x1, x2, room1, room2)
            )
        if deal.utility.cover[1]:
            x1, x2 = room1 * (1 - s1), room2 * (1 - s2)
            chance *= call(
                deal.utility.chance[1, 1], (deal.utility.p[1, 1], d, x1, x2, room1, room2)
            )
        if take(deal.uniform) < chance:
            deal.now.share[1], deal.now.share[2] = s1, s2
            return code
    return code * call(deal.sampler.refine, (deal, np.int64(1), np.int64(3)))
