"""u = (m + m')^(eta-1) * (g + g')^(alpha-1), of the holdings before and after an encounter."""

from typing import Literal

from actors.arrays import Floats
from actors.kernels.maths import log_power, power
from actors.kinds.base import Anchor, Factor, Group, power_law

_LEAST = 1e-100  # keeps the weight bounded for p < 0 if a holding has rounded to zero


def log_weight(p: float, q: float, x: float, old: float) -> float:
    return log_power(max(old, _LEAST) + x, p)


def chance(p: float, q: float, x: float, old: float, room: float, _: float) -> float:
    old = max(old, _LEAST)
    return power((old + x) / (old + room if p >= 0 else old), p)


class Anchored(Group):
    kind: Literal["anchored"] = "anchored"

    def log_utility_of(self, new: Floats, old: Floats, neighbours: Floats) -> Floats:
        return power_law(old + new, self.exponents(new.shape[-1] - 1))

    def factors(self, goods: int) -> list[Factor]:
        return [
            Factor(1.0, p=exponent - 1, anchor=Anchor.OWN, log_weight=log_weight, chance=chance)
            for exponent in self.exponents(goods)
        ]
