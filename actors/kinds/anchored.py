"""u = (m + m')^(eta-1) * (g + g')^(alpha-1), of the holdings before and after an encounter."""

from typing import Literal

from scipy.special import beta, comb

from actors.kernels.jit import Record
from actors.kernels.maths import log_power, power
from actors.kernels.outcome.meter_split import MOST_TERMS, Split, draw_mixture_term, split_routine
from actors.kernels.variates.pools import take
from actors.kinds.base import Anchor, Factor, Group, power_law
from analysis.arrays import Floats

_LEAST = 1e-100  # keeps the weight bounded for p < 0 if a holding has rounded to zero


def log_weight(p: float, q: float, x: float, old: float) -> float:
    return log_power(max(old, _LEAST) + x, p)


def acceptance(p: float, q: float, x: float, old: float, room: float, _: float) -> float:
    old = max(old, _LEAST)
    return power((old + x) / (old + room if p >= 0 else old), p)


@split_routine
def split_terms(split: Record, room: float, old: float) -> float:
    """Draw a share for a whole p, where (old + room * share)^p is a mixture of Beta laws."""
    return take(split.laws[draw_mixture_term(split, room, old)])


class Anchored(Group):
    kind: Literal["anchored"] = "anchored"

    def log_utility_of(self, new: Floats, old: Floats, neighbours: Floats) -> Floats:
        return power_law(old + new, self.exponents(new.shape[-1] - 1))

    def factors(self, goods: int) -> list[Factor]:
        return [
            Factor(
                1.0, p=exponent - 1, anchor=Anchor.OWN, log_weight=log_weight, acceptance=acceptance
            )
            for exponent in self.exponents(goods)
        ]

    def split(self, factor: Factor, partner: float, tilted: bool) -> Split | None:
        if tilted or factor.p not in range(MOST_TERMS):
            return None
        laws = tuple((k + 1.0, partner) for k in range(int(factor.p) + 1))
        weights = tuple(comb(factor.p, k) * beta(*law) for k, law in enumerate(laws))
        return Split(split_terms, laws, weights)
