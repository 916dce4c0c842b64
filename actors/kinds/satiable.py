"""u = m^(eta-1) * exp(-g1^2 / (k (g1 - c))) * g2^(alpha-1) for g1 > c, and 0 otherwise.

With x = g1 - c, the exponent is -x / k - p / x and a constant, where p = c^2 / k.
"""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import k1e

from actors.kernels.jit import Record, call, routine
from actors.kernels.maths import power
from actors.kernels.outcome.meter_split import (
    GAVE_UP,
    TRIALS,
    Split,
    draw_with_scaled_odds,
    odds_factor,
    split_routine,
)
from actors.kernels.pair_rules import MOVE, PAIR_RULES, STAY
from actors.kernels.variates.pools import take
from actors.kinds.base import Factor, Group, LikePairDraw, power_law
from actors.section import Positive, Real
from analysis.arrays import Floats

_FLAT = 0.09  # the stiffness at which the two proposals of `draw_alike` are accepted equally often
_STEEP = 0.5  # the same for `split_stiff`, in terms of the stiffness over a typical share


def log_weight(p: float, q: float, x: float, anchor: float) -> float:
    return -p / x


def acceptance(p: float, q: float, x: float, anchor: float, room: float, _: float) -> float:
    return math.exp(p / room - p / x)


@routine(PAIR_RULES)
def draw_alike(pair: Record) -> float:
    """The slopes cancel, which leaves exp(-stiffness w) with w = 1 / (share (1 - share)).

    Shares are proposed from Beta(2, 2), whose density is 1 / w, unless the target is nearly flat.
    """
    if not pair.now.room[1] > 0:
        return STAY
    pair.now.share[0] = take(pair.sampler.law[0])
    if pair.width > 2:
        pair.now.share[2] = take(pair.sampler.law[2])
    stiffness = pair.utility.p[0, 1] / pair.now.room[1]
    peaked = stiffness > _FLAT
    # This is the w at which the target stands highest over the proposal.
    best = max(4.0, peaked / stiffness)
    for _ in range(pair.sampler.quick_trials):
        share = pair.now.share[1] = take(pair.sampler.own_law[np.uint64(peaked)])
        w = 1 / (share * (1 - share))
        acceptance = (w / best if peaked else 1.0) * math.exp(stiffness * (best - w))
        if take(pair.uniform) < acceptance:
            return MOVE
    return call(pair.sampler.adaptive, (pair, np.int64(1), np.int64(2)))


@split_routine
def split_stiff(split: Record, room: float, held: float) -> float:
    """exp(-stiffness / share) is bounded by a constant or, if it is steep, by the share itself."""
    b, rate, stiffness = split.b, split.slope * room, split.p / room
    steep = stiffness * (1 + b + max(-rate, 0.0)) > _STEEP
    a, best = 1.0 + steep, min(max(stiffness, 1.0 - steep), 1.0)
    factor, least = odds_factor(a, b, rate), stiffness / best
    for _ in range(TRIALS):
        share, z = draw_with_scaled_odds(split.laws[np.uint64(steep)], a, b, factor)
        powers = power(z, b + 1) * (z * best / share if steep else 1.0)
        if take(split.uniform) < powers * math.exp(least - stiffness / share + (a + b) * (1 - z)):
            return share
    return GAVE_UP


class Satiable(Group):
    kind: Literal["satiable"] = "satiable"
    c: Annotated[Real, Field(ge=0)] = 0.3
    k: Positive = 0.6

    def powered_goods(self, goods: int) -> range:
        return range(2, goods + 1)

    def log_utility_of(self, new: Floats, old: Floats, neighbours: Floats) -> Floats:
        g = new[..., 1]
        with np.errstate(divide="ignore", invalid="ignore"):
            appetite = np.where(g > self.c, -(g**2) / (self.k * (g - self.c)), -np.inf)
        return power_law(new, self.exponents(new.shape[-1] - 1)) + appetite

    def factors(self, goods: int) -> list[Factor]:
        factors = [Factor(exponent) for exponent in self.exponents(goods)]
        factors[1] = Factor(1.0, floor=self.c, slope=-1 / self.k)
        if self.c:
            p = self.c**2 / self.k
            factors[1] = factors[1]._replace(p=p, log_weight=log_weight, acceptance=acceptance)
        return factors

    def like_pair_draw(self, goods: int) -> LikePairDraw | None:
        return LikePairDraw(draw_alike, ((1.0, 1.0), (2.0, 2.0))) if self.c else None

    def split(self, factor: Factor, partner: float, tilted: bool) -> Split:
        return Split(split_stiff, ((1.0, partner), (2.0, partner)))

    def log_partition(self, values: Floats) -> Floats:
        """The integral of exp(-rate x - p / x) is z K1(z) / rate, with z = 2 sqrt(p rate)."""
        rates = values.copy()
        rates[..., 1] += 1 / self.k
        z = 2 * np.sqrt(self.c**2 / self.k * rates[..., 1])
        bessel = np.log(z * k1e(z)) - z if self.c else 0.0
        powers = (self.exponents(values.shape[-1] - 1) * np.log(rates)).sum(axis=-1)
        return bessel - powers - self.c * values[..., 1]
