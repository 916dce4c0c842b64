"""All that defines an economy but its totals."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from actors.arrays import Floats
from actors.economies.graph import Graph, group_numbers, trading_edges
from actors.kinds.base import Group
from actors.rules import Bands, Party, check_can_meet


@dataclass(frozen=True)
class Design:
    groups: tuple[Group, ...]
    goods: int
    graph: Graph = "complete"
    price_rule: Literal["band", "limits"] = "band"
    price_softness: float = 0.0
    comparisons: Floats | None = (
        None  # a row (agent, agent, weight) for each pair who watch each other
    )

    def check(self) -> None:
        """Raise ValueError, as "key: cause; mend", if there can be no such economy."""
        try:
            for number, group in enumerate(self.groups):
                key = f"agents.{number}."
                group.check(self.goods)
            key = "agents."
            check_can_meet(self.groups, self.goods)
            key = "economy.graph: "
            if isinstance(self.graph, np.ndarray) and self.graph[:, 1].max() >= self.agents:
                raise ValueError(
                    f"there is no agent {self.graph[:, 1].max():.0f}; number them from 0 to "
                    f"{self.agents - 1}"
                )
            trading_edges(self.groups, self.graph)
        except ValueError as error:
            raise ValueError(f"{key}{error}") from None

    @property
    def agents(self) -> int:
        return sum(group.count for group in self.groups)

    @property
    def banded(self) -> bool:
        return any(group.price_band for group in self.groups)

    @property
    def sparse(self) -> bool:
        return not (isinstance(self.graph, str) and self.graph == "complete")

    @property
    def constrained(self) -> bool:
        """Whether bands or a sparse graph hold trade back."""
        return self.banded or self.sparse

    @property
    def alike(self) -> bool:
        """Whether all agents have one utility. Their price bands may differ."""
        first, *others = (
            group.identity(self.goods) | {"count": 0, "price_band": None} for group in self.groups
        )
        return all(other == first for other in others)

    @property
    def reversible(self) -> bool:
        """Whether the steady state is the product of the utilities, on any graph and in any band.

        Bands keep it, as a trade and its reverse have the same price. Limits do not, unless
        everyone's are the same.
        """
        one_way = self.price_rule == "limits" and len({g.price_band for g in self.groups}) > 1
        return not (one_way or any(group.conditional(self.goods) for group in self.groups))

    @property
    def runs_code(self) -> bool:
        return any(group.runs_code for group in self.groups)

    @property
    def blind(self) -> bool:
        """Whether the readings would be the same under any rules of trade: see `ModelDesign`."""
        return False

    @property
    def bands(self) -> Bands:
        return Bands(self.price_rule == "limits", self.price_softness)

    def parties(self, first_row: int = 0) -> list[Party]:
        ring = range(first_row, first_row + self.agents)
        return [Party(group, group.factors(self.goods), ring) for group in self.groups]

    @property
    def floors(self) -> Floats:
        """The least that an agent of each group can hold of each good."""
        return np.array([[f.floor for f in group.factors(self.goods)] for group in self.groups])

    def shared_out(self, totals: Floats, like: Floats | None = None) -> Floats:
        """Holdings with these totals, shared equally above the floors, or as they are in `like`."""
        floors = self.floors[group_numbers(self.groups)]
        spare = (floors + 1 if like is None else like) - floors
        return floors + spare * ((totals - floors.sum(axis=0)) / spare.sum(axis=0))
