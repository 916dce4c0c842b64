"""u = m^(eta-1) * min(g1, g2)^(alpha-1)"""

from typing import ClassVar, Literal

import numpy as np
from scipy.special import betaln

from actors.kernels.jit import Record, routine
from actors.kernels.maths import log_power, power
from actors.kernels.outcome.meter_split import GAVE_UP, TRIALS, Split, split_routine
from actors.kernels.pair_rules import MOVE, PAIR_RULES, STAY
from actors.kernels.variates.pools import take
from actors.kinds.base import Factor, Group, LikePairDraw
from analysis.arrays import Floats


def log_weight(p: float, q: float, g1: float, g2: float) -> float:
    """For p < 0 the factors carry (g1 g2)^p, which leaves a bounded weight."""
    return log_power(min(g1, g2), p) if p >= 0 else log_power(max(g1, g2), -p)


def envelope(p: float, room1: float, room2: float) -> float:
    if p >= 0:  # min^p is below both g1^p and g2^p; the scarcer good is the closer bound
        return 1.0 if room1 <= room2 else 0.0
    return 1 / (1 + (room2 / room1) ** p)  # min^p <= g1^p + g2^p


def acceptance(p: float, c: float, g1: float, g2: float, room1: float, room2: float) -> float:
    if p >= 0:
        return power(min(g1, g2) / (g1 if c == 1 else g2), p)
    return 1 / (1 + (min(g1, g2) / max(g1, g2)) ** -p)


@routine(PAIR_RULES)
def draw_alike(pair: Record) -> float:
    """Share out the matched pairs, then the goods left over. Nothing is rejected.

    Either every unit of the scarce good is matched, with weight `excess`, or one agent holds spare
    units of it, with weight scarce / (2 alpha) each; then a Beta(2 alpha, 1) part is matched.
    """
    scarce = min(pair.now.room[1], pair.now.room[2])
    if not scarce > 0:
        return STAY
    excess, corner = (
        abs(pair.now.room[1] - pair.now.room[2]),
        scarce / (2 * (pair.utility.p[0, 1] + 1)),
    )
    place = (excess + 2 * corner) * take(pair.uniform) - corner
    spare = scarce * (1 - take(pair.sampler.own_law[1])) * ((place < 0) | (place > excess))
    pairs = (scarce - spare) * take(pair.sampler.own_law[0])
    of_scarce = pairs + spare * (place < 0)
    of_plenty = pairs + min(max(place, 0.0), excess) + spare * (place > excess)
    pair.now.share[0] = take(pair.sampler.law[0])
    second = pair.now.room[2] < pair.now.room[1]  # blended, as a branch here could not be predicted
    pair.now.share[1] = (of_scarce * (not second) + of_plenty * second) / pair.now.room[1]
    pair.now.share[2] = (of_scarce * second + of_plenty * (not second)) / pair.now.room[2]
    return MOVE


@split_routine
def split_matched(split: Record, room1: float, room2: float) -> float:
    """Draw by rejection under the scarcer good's g^p or, if rooms are close, (g1 g2)^(p / 2)."""
    scarce, plenty = min(room1, room2), max(room1, room2)
    close, second = scarce > split.numbers[0] * plenty, room2 < room1
    laws = np.uint64(2 * close)
    for _ in range(TRIALS):
        s, t = take(split.laws[laws]), take(split.laws[laws + np.uint64(1)])
        least = min(scarce * s, plenty * t)
        ratio = least * least / (scarce * s * (plenty * t * close + scarce * s * (not close)))
        if take(split.uniform) < power(ratio, split.p / 2):
            split.share = s * second + t * (not second)
            return t * second + s * (not second)
    return GAVE_UP


class Complements(Group):
    allowed_goods: ClassVar[range] = range(2, 3)
    alpha_per_good: ClassVar[bool] = False

    kind: Literal["complements"] = "complements"

    def log_utility_of(self, new: Floats, old: Floats, neighbours: Floats) -> Floats:
        eta, alpha, _ = self.exponents(2)
        return (eta - 1) * np.log(new[..., 0]) + (alpha - 1) * np.log(new[..., 1:].min(axis=-1))

    def factors(self, goods: int) -> list[Factor]:
        eta, alpha, _ = self.exponents(2)
        good = Factor(min(alpha, 1.0))
        both = good._replace(
            p=alpha - 1, log_weight=log_weight, acceptance=acceptance, envelope=envelope
        )
        return [Factor(eta), both, good]

    def like_pair_draw(self, goods: int) -> LikePairDraw:
        alpha = self.exponents(2)[1]
        return LikePairDraw(draw_alike, ((alpha, alpha), (2 * alpha, 1.0)))

    def split(self, factor: Factor, partner: float, tilted: bool) -> Split | None:
        if tilted or factor.p <= 0:
            return None
        whole, none, half = ((share * factor.p + 1, partner) for share in (1, 0, 0.5))
        close = np.exp((2 * betaln(*half) - betaln(*whole) - betaln(*none)) * 2 / factor.p)
        return Split(split_matched, (whole, none, half, half), (close,))

    def log_partition(self, values: Floats) -> Floats:
        eta, alpha, _ = self.exponents(2)
        beta, nu1, nu2 = np.moveaxis(values, -1, 0)
        return -eta * np.log(beta) - (alpha - 1) * np.log(nu1 + nu2) - np.log(nu1) - np.log(nu2)
