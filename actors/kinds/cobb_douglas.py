"""u = m^(eta-1) * g1^(alpha1-1) * g2^(alpha2-1) * ..."""

from typing import ClassVar, Literal

import numpy as np

from actors.arrays import Floats
from actors.kinds.base import Factor, Group, power_law


class CobbDouglas(Group):
    allowed_goods: ClassVar[range] = range(1, 7)

    kind: Literal["cobb-douglas"] = "cobb-douglas"

    def log_utility_of(self, new: Floats, old: Floats, neighbours: Floats) -> Floats:
        return power_law(new, self.exponents(new.shape[-1] - 1))

    def factors(self, goods: int) -> list[Factor]:
        return [Factor(exponent) for exponent in self.exponents(goods)]

    def log_partition(self, values: Floats) -> Floats:
        return -(self.exponents(values.shape[-1] - 1) * np.log(values)).sum(axis=-1)
