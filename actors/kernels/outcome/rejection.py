"""Rejection sampling of an encounter's outcome, whose density is the product of the two utilities.

Shares are proposed from the Beta law of the power-law parts, and the rest gives the acceptance
probability. Rejection has no memory, so after a run of failures a draw can pass to
`draw_adaptively` and remain exact.
"""

import math

import numpy as np

from actors.kernels.jit import Record, call, inlined, routine
from actors.kernels.pair_rules import MOVE, PAIR_RULES, STAY
from actors.kernels.variates.pools import take


@inlined
def _acceptance_of_good(pair: Record, good: int, share: float) -> float:
    """The acceptance probability from the slopes, and from the weights of this good alone."""
    acceptance, room = 1.0, pair.now.room[good]
    slope = pair.utility.slope[0, good] - pair.utility.slope[1, good]
    if slope != 0.0:
        acceptance = math.exp(slope * room * (share - 1.0 if slope > 0.0 else share))
    for side in range(2):
        if pair.utility.acceptance[side, good] and not pair.utility.envelope[side]:
            p, q, x = (
                pair.utility.p[side, good],
                pair.utility.q[side, good],
                room * (1 - share if side else share),
            )
            acceptance *= call(
                pair.utility.acceptance[side, good],
                (p, q, x, pair.now.anchor[side, good], room, 0.0),
            )
    return acceptance


@inlined
def _draw_good(pair: Record, good: int) -> float:
    pair.now.share[good] = take(pair.sampler.law[good])
    if not (pair.sampler.weighted[good] and pair.now.room[good] > 0):
        return MOVE
    for _ in range(pair.sampler.quick_trials):
        if take(pair.uniform) < _acceptance_of_good(pair, good, pair.now.share[good]):
            return MOVE
        pair.now.share[good] = take(pair.sampler.law[good])
    return call(pair.sampler.adaptive, (pair, np.int64(good), np.int64(good + 1)))


@routine(PAIR_RULES)
def draw_separately(pair: Record) -> float:
    """Draw each good's share by itself, for utilities that are products over the goods."""
    code = MOVE
    for good in range(pair.width):
        code *= _draw_good(pair, np.uint64(good))
    return code


@routine(PAIR_RULES)
def draw_jointly(pair: Record) -> float:
    """Draw money, and then goods 1 and 2 from the product of two envelopes: a mixture of four."""
    code = _draw_good(pair, 0)
    room1, room2 = pair.now.room[1], pair.now.room[2]
    if not (room1 > 0 and room2 > 0):
        return STAY
    if not (pair.traded[1] or pair.traded[2]):
        return code
    c = (
        call(pair.utility.envelope[0], (pair.utility.p[0, 1], room1, room2))
        if pair.utility.envelope[0]
        else 1.0
    )
    d = (
        call(pair.utility.envelope[1], (pair.utility.p[1, 1], room1, room2))
        if pair.utility.envelope[1]
        else 1.0
    )
    upto1 = c * d * pair.sampler.term_mass[0]
    upto2 = upto1 + c * (1 - d) * pair.sampler.term_mass[1]
    upto3 = upto2 + (1 - c) * d * pair.sampler.term_mass[2]
    total = upto3 + (1 - c) * (1 - d) * pair.sampler.term_mass[3]
    for _ in range(pair.sampler.quick_trials if pair.traded[1] and pair.traded[2] else 0):
        ticket = total * take(pair.uniform)
        term = np.uint64((ticket > upto1) + (ticket > upto2) + (ticket > upto3))
        s1, s2 = take(pair.sampler.term_law[term, 0]), take(pair.sampler.term_law[term, 1])
        acceptance = 1.0
        if pair.sampler.weighted[1] or pair.sampler.weighted[2]:
            acceptance = _acceptance_of_good(pair, 1, s1) * _acceptance_of_good(pair, 2, s2)
        if pair.utility.envelope[0]:
            x1, x2 = room1 * s1, room2 * s2
            acceptance *= call(
                pair.utility.acceptance[0, 1], (pair.utility.p[0, 1], c, x1, x2, room1, room2)
            )
        if pair.utility.envelope[1]:
            x1, x2 = room1 * (1 - s1), room2 * (1 - s2)
            acceptance *= call(
                pair.utility.acceptance[1, 1], (pair.utility.p[1, 1], d, x1, x2, room1, room2)
            )
        if take(pair.uniform) < acceptance:
            pair.now.share[1], pair.now.share[2] = s1, s2
            return code
    return code * call(pair.sampler.adaptive, (pair, np.int64(1), np.int64(3)))
