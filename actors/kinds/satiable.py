"""u = m^(eta-1) * exp(-g1^2 / (k (g1 - c))) * g2^(alpha-1) for g1 > c, and 0 otherwise.

With x = g1 - c, the exponent is -x / k - p / x and a constant, where p = c^2 / k.
"""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import k1e

from actors.kernels.deal import DEAL, MOVE, STAY
from actors.kernels.jit import Record, call, routine
from actors.kernels.supply import take
from actors.kinds.base import Factor, Floats, Group, Positive, Real, Shortcut, power_law


def log_weight(p: float, q: float, x: float, anchor: float) -> float:
    return -p / x


def chance(p: float, q: float, x: float, anchor: float, room: float, _: float) -> float:
    return math.exp(p / room - p / x)


@routine(DEAL)
def draw_alike(deal: Record) -> float:
    """The slopes cancel, and the product of the two weights peaks at equal shares."""
    if not deal.room[1] > 0:
        return STAY
    for good in range(deal.width):
        deal.share[good] = take(deal.law[good])
    stiffness = deal.p[0, 1] / deal.room[1]
    for _ in range(deal.quick_trials):
        share = deal.share[1]
        if take(deal.uniform) < math.exp(stiffness * (4 - 1 / (share * (1 - share)))):
            return MOVE
        deal.share[1] = take(deal.uniform)
    return call(deal.refine, (deal, np.int64(1), np.int64(2)))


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
            factors[1] = factors[1]._replace(p=p, log_weight=log_weight, chance=chance)
        return factors

    def shortcut(self, goods: int) -> Shortcut | None:
        return Shortcut(draw_alike) if self.c else None

    def log_partition(self, values: Floats) -> Floats:
        """The integral of exp(-rate x - p / x) is z K1(z) / rate, with z = 2 sqrt(p rate)."""
        rates = values.copy()
        rates[..., 1] += 1 / self.k
        z = 2 * np.sqrt(self.c**2 / self.k * rates[..., 1])
        bessel = np.log(z * k1e(z)) - z if self.c else 0.0
        powers = (self.exponents(values.shape[-1] - 1) * np.log(rates)).sum(axis=-1)
        return bessel - powers - self.c * values[..., 1]
