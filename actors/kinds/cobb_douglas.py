"""u = m^(eta-1) * g1^(alpha1-1) * g2^(alpha2-1) * ...

A table gives each agent its own eta, its own alpha for all goods, or alpha1, alpha2, ...
"""

from typing import Any, ClassVar, Literal

import numpy as np

from actors.kinds.base import LEAST_EXPONENT, MOST_EXPONENT, Factor, power_law
from actors.kinds.tabled import Tabled
from analysis.arrays import Floats

_ALPHAS = [f"alpha{good}" for good in range(1, 7)]


class CobbDouglas(Tabled):
    allowed_goods: ClassVar[range] = range(7)

    kind: Literal["cobb-douglas"] = "cobb-douglas"

    @classmethod
    def columns(cls, keys: dict[str, Any]) -> list[str]:
        return ["eta", "alpha", *_ALPHAS]

    @property
    def factored(self) -> bool:
        return self.uniform

    def check(self, goods: int) -> None:
        super().check(goods)
        if self.table is None:
            return
        for name in self.table.names:
            if name in _ALPHAS[goods:]:
                raise ValueError(f"table: the grid has no G{name[-1]}; remove the column {name}")
            if (
                name in ("eta", "alpha")
                and getattr(self, name) != Tabled.model_fields[name].default
            ):
                raise ValueError(f"{name}: the table has it too; give it in one place")
            column = self.table[name]
            out_of_range = np.flatnonzero((column < LEAST_EXPONENT) | (column > MOST_EXPONENT))
            if len(out_of_range):
                agent = out_of_range[0]
                raise ValueError(
                    f"table: {name} is {column[agent]:g} for agent {agent}; give exponents from "
                    f"{LEAST_EXPONENT:g} to {MOST_EXPONENT:g}"
                )

    def numbers(self, goods: int) -> Floats:
        if self.table is None:
            return super().exponents(goods)[None]
        rows = np.tile(super().exponents(goods), (len(self.table), 1))
        places = {"eta": [0], "alpha": [*range(1, goods + 1)]}
        for name in self.table.names:  # alpha comes before alpha1
            rows[:, places.get(name) or [int(name[-1])]] = self.table[name][:, None]
        return rows

    def _keys_for(self, numbers: list[float]) -> dict[str, Any]:
        return {"eta": numbers[0], "alpha": tuple(numbers[1:])}

    def exponents(self, goods: int) -> Floats:
        """Return the agents' mean exponents, as the log partition function is linear in them."""
        return self.numbers(goods).mean(axis=0) if self.table else super().exponents(goods)

    def log_utility_of(self, new: Floats, old: Floats, neighbours: Floats) -> Floats:
        self._check_rows(new)
        rows = self.numbers(new.shape[-1] - 1)
        return power_law(new, rows if self.table else rows[0])

    def factors(self, goods: int) -> list[Factor]:
        return [Factor(exponent) for exponent in self.exponents(goods)]

    def log_partition(self, values: Floats) -> Floats:
        return -(self.exponents(values.shape[-1] - 1) * np.log(values)).sum(axis=-1)
