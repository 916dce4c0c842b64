"""u = m^(eta-1) * g1^(alpha-1) * U(g1 - the ring neighbours' mean g1), times g2^(alpha-1).

U(x) is exp(x), or (a e^x + b e^-x) / (e^x + e^-x).
"""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from actors.kernels.jit import Record, call, routine
from actors.kernels.pair_rules import MOVE, PAIR_RULES
from actors.kernels.variates.pools import take
from actors.kinds.base import Anchor, Factor, Group, LikePairDraw, power_law
from actors.section import Positive, Whole
from analysis.arrays import Floats

_FAR = 100.0  # past this exponent a weight has reached its limit


def log_weight(a: float, b: float, g: float, neighbours: float) -> float:
    return math.log(b + (a - b) / (1 + math.exp(2 * (neighbours - g))))


def acceptance(a: float, b: float, g: float, neighbours: float, room: float, _: float) -> float:
    return (b + (a - b) / (1 + math.exp(2 * (neighbours - g)))) / max(a, b)


@routine(PAIR_RULES)
def draw_alike(pair: Record) -> float:
    """Draw by rejection, with both weights in the form U = (a + b e) / (1 + e), e = exp(-2x).

    The two leads have a fixed sum, so the product of the weights lies between its value at equal
    leads and a b, to which it tends as they part.
    """
    for good in range(pair.width):
        pair.now.share[good] = take(pair.sampler.law[good])
    a, b, room = pair.utility.p[0, 1], pair.utility.q[0, 1], pair.now.room[1]
    first, second = pair.now.anchor[0, 1], pair.now.anchor[1, 1] - room
    even = math.exp(min(first + second, _FAR))
    bound = max(a * b, ((a + b * even) / (1 + even)) ** 2)
    for _ in range(pair.sampler.quick_trials):
        g = room * pair.now.share[1]
        e1, e2 = math.exp(min(2 * (first - g), _FAR)), math.exp(min(2 * (second + g), _FAR))
        if take(pair.uniform) * bound * (1 + e1) * (1 + e2) < (a + b * e1) * (a + b * e2):
            return MOVE
        pair.now.share[1] = take(pair.sampler.law[1])
    return call(pair.sampler.adaptive, (pair, np.int64(1), np.int64(2))) if room > 0 else MOVE


class Interdependent(Group):
    kind: Literal["interdependent"] = "interdependent"
    comparison: Literal["exp", "tanh"] = "exp"
    a: Positive = 1.5
    b: Positive = 0.5
    neighbours: Annotated[Whole, Field(gt=0, multiple_of=2)] = 2

    @property
    def reach(self) -> int:
        return self.neighbours // 2

    def log_utility_of(self, new: Floats, old: Floats, neighbours: Floats) -> Floats:
        lead = new[..., 1] - neighbours[..., 1]
        if self.comparison == "tanh":
            lead = np.log((self.a + self.b) / 2 + (self.a - self.b) / 2 * np.tanh(lead))
        return power_law(new, self.exponents(new.shape[-1] - 1)) + lead

    def factors(self, goods: int) -> list[Factor]:
        factors = [Factor(exponent) for exponent in self.exponents(goods)]
        if self.comparison == "exp":  # the neighbours' part is the same for every outcome
            factors[1] = factors[1]._replace(slope=1.0)
        else:
            factors[1] = factors[1]._replace(
                p=self.a,
                q=self.b,
                anchor=Anchor.NEIGHBOURS,
                log_weight=log_weight,
                acceptance=acceptance,
            )
        return factors

    def like_pair_draw(self, goods: int) -> LikePairDraw | None:
        return LikePairDraw(draw_alike) if self.comparison == "tanh" else None

    def log_partition(self, values: Floats) -> Floats | None:
        if self.comparison == "tanh":
            return None
        rates = values.copy()
        rates[..., 1] -= 1
        return -(self.exponents(values.shape[-1] - 1) * np.log(rates)).sum(axis=-1)
