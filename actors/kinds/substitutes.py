"""u = m^(eta-1) * (g1 + g2)^(alpha-1)"""

import math
from typing import ClassVar, Literal

import numpy as np
from scipy.special import beta, comb, exprel

from actors.kernels.jit import Record, call, routine
from actors.kernels.maths import log_power, power
from actors.kernels.outcome.meter_split import MOST_TERMS, Split, draw_mixture_term, split_routine
from actors.kernels.pair_rules import MOVE, PAIR_RULES, STAY
from actors.kernels.variates.pools import take
from actors.kinds.base import Factor, Group, LikePairDraw
from analysis.arrays import Floats


def log_weight(p: float, q: float, g1: float, g2: float) -> float:
    """For p < 0 the factors carry (g1 g2)^p, which leaves a bounded weight."""
    return log_power(g1 + g2, p) if p >= 0 else p * math.log(1 / g1 + 1 / g2)


def envelope(p: float, room1: float, room2: float) -> float:
    if p >= 1:  # Jensen's inequality
        return room1 / (room1 + room2)
    if p >= 0:  # (g1 + g2)^p <= g1^p + g2^p
        return 1 / (1 + (room2 / room1) ** p)
    return 1.0 if room1 >= room2 else 0.0  # (g1 + g2)^p is below both g1^p and g2^p


def acceptance(p: float, c: float, g1: float, g2: float, room1: float, room2: float) -> float:
    if p >= 1:
        above = c * power(g1 / room1, p) + (1 - c) * power(g2 / room2, p)
        return power((g1 + g2) / (room1 + room2), p) / above
    if p >= 0:
        return (g1 + g2) ** p / (g1**p + g2**p)
    return ((g1 if c == 1 else g2) / (g1 + g2)) ** -p


@routine(PAIR_RULES)
def draw_alike(pair: Record) -> float:
    """The first's share of g1 + g2 is Beta(alpha, alpha), weighted by the ways to make it up."""
    room1, room2 = pair.now.room[1], pair.now.room[2]
    if not (room1 > 0 and room2 > 0):
        return STAY
    pair.now.share[0], per1, per2 = take(pair.sampler.law[0]), 1 / room1, 1 / room2
    for _ in range(pair.sampler.quick_trials):
        both = (room1 + room2) * take(pair.sampler.own_law[0])
        g1 = max(both - room2, 0.0) + min(room1, room2) * take(pair.uniform)
        if g1 < min(both, room1):
            pair.now.share[1], pair.now.share[2] = min(g1 * per1, 1.0), min((both - g1) * per2, 1.0)
            return MOVE
    return call(pair.sampler.adaptive, (pair, np.int64(1), np.int64(3)))


@split_routine
def split_terms(split: Record, room1: float, room2: float) -> float:
    """For a whole p, (g1 + g2)^p is a sum of terms g1^k g2^(p - k), each two Beta laws."""
    term = draw_mixture_term(split, room1, room2)
    split.share = take(split.laws[np.uint64(np.int64(split.p)) - term])
    return take(split.laws[term])


class Substitutes(Group):
    allowed_goods: ClassVar[range] = range(2, 3)
    alpha_per_good: ClassVar[bool] = False

    kind: Literal["substitutes"] = "substitutes"

    def log_utility_of(self, new: Floats, old: Floats, neighbours: Floats) -> Floats:
        eta, alpha, _ = self.exponents(2)
        return (eta - 1) * np.log(new[..., 0]) + (alpha - 1) * np.log(new[..., 1] + new[..., 2])

    def factors(self, goods: int) -> list[Factor]:
        eta, alpha, _ = self.exponents(2)
        good = Factor(min(alpha, 1.0))
        both = good._replace(
            p=alpha - 1, log_weight=log_weight, acceptance=acceptance, envelope=envelope
        )
        return [Factor(eta), both, good]

    def like_pair_draw(self, goods: int) -> LikePairDraw:
        alpha = self.exponents(2)[1]
        return LikePairDraw(draw_alike, ((alpha, alpha),))

    def split(self, factor: Factor, partner: float, tilted: bool) -> Split | None:
        if tilted or factor.p not in range(MOST_TERMS):
            return None
        laws = tuple((k + 1.0, partner) for k in range(int(factor.p) + 1))
        weights = [comb(factor.p, k) * beta(*law) * beta(*laws[~k]) for k, law in enumerate(laws)]
        return Split(split_terms, laws, tuple(weights))

    def log_partition(self, values: Floats) -> Floats:
        """This uses (nu2^-alpha - nu1^-alpha) / (nu1 - nu2), in a form that holds at nu1 = nu2."""
        eta, alpha, _ = self.exponents(2)
        logs = np.log(values)
        least, gap = logs[..., 1:].min(axis=-1), np.abs(logs[..., 1] - logs[..., 2])
        return (
            -eta * logs[..., 0] - (alpha + 1) * least + np.log(exprel(-alpha * gap) / exprel(gap))
        )
