"""All that defines an economy but its totals."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from itertools import accumulate
from typing import Literal

import numpy as np
from scipy.sparse import csr_array

from actors.code.bundle import Code
from actors.economies.bands import check_bands_join
from actors.economies.graph import Graph, group_numbers, trading_edges, watched_by
from actors.economies.spectral_gap import slowness
from actors.kinds.base import Group
from actors.rules import Bands, GroupRules
from analysis.arrays import Flags, Floats


class Mixing(StrEnum):
    """When an economy that bands or a graph hold back is mixed by free trade."""

    THROUGHOUT = "throughout"  # in spells, as that leaves its steady state as it is
    AT_FIRST = "at first"
    NEVER = "never"


@dataclass(frozen=True)
class Design:
    groups: tuple[Group, ...]
    goods: int
    graph: Graph = "complete"
    price_rule: Literal["band", "limits"] = "band"
    price_softness: float = 0.0
    comparisons: Floats | None = None  # a row (agent, agent, weight) for each watching pair
    free_mixing: bool = True
    reweighted: bool = False  # whether it is read from its holdings alone
    fortunes: bool = True  # whether one agent may start with half of everything

    def check(self) -> None:
        """Raise ValueError, as "key: cause; mend", if there can be no such economy."""
        try:
            for number, group in enumerate(self.groups):
                key = f"agents.{number}."
                group.check(self.goods)
            for name, edges in (("graph", self.graph), ("comparisons", self.comparisons)):
                key = f"economy.{name}: "
                if isinstance(edges, np.ndarray) and edges[:, 1].max() >= self.agents:
                    raise ValueError(
                        f"there is no agent {edges[:, 1].max():.0f}; number them from 0 to "
                        f"{self.agents - 1}"
                    )
            watched = self.watched
            key = "economy.graph: "
            trading_edges(self.groups, self.graph, watched)
        except ValueError as error:
            raise ValueError(f"{key}{error}") from None

    def try_out(self, typical: Floats) -> Code | None:
        """Raise ValueError unless the economy works near these holdings.

        Gives any code of its own, with the files that it reads.
        """
        if self.banded:
            check_bands_join(self.groups, self.edges, self.bands)
        return None

    def advised(self, status: str) -> str:
        """The status, with the advice that suits this economy."""
        return status

    @cached_property
    def watched(self) -> csr_array | None:
        """The weight that each agent gives each other, or None if they watch along the ring."""
        return None if self.comparisons is None else watched_by(self.groups, self.comparisons)

    @property
    def edges(self) -> Floats:
        """The pairs who trade, and their rates. The complete graph has none listed."""
        return trading_edges(self.groups, self.graph, self.watched)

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
    def mixing(self) -> Mixing | None:
        """None if nothing holds trade back."""
        if not self.constrained:
            return None
        if not self.free_mixing:
            return Mixing.NEVER
        return Mixing.THROUGHOUT if self.reversible else Mixing.AT_FIRST

    @cached_property
    def slowness(self) -> float:
        """How many times longer wealth takes to even out over its graph than under free trade."""
        return slowness(self.edges, self.agents) if self.sparse else 1.0

    @property
    def alike(self) -> bool:
        """Whether all agents have one utility. Their price bands may differ."""
        first, *others = (
            group.identity(self.goods) | {"count": 0, "price_band": None} for group in self.groups
        )
        return all(g.uniform for g in self.groups) and all(other == first for other in others)

    @property
    def reversible(self) -> bool:
        """Whether detailed balance holds, so that the steady state is the product of the utilities
        on any graph and in any band.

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

    def group_rules(self, first_row: int = 0) -> list[GroupRules]:
        ring = range(first_row, first_row + self.agents)
        firsts = accumulate((group.count for group in self.groups), initial=first_row)
        shared = self.watched, self.reversible
        return [
            GroupRules(group, group.factors(self.goods), ring, first, *shared)
            for group, first in zip(self.groups, firsts, strict=False)
        ]

    @property
    def floors(self) -> Floats:
        """The least that an agent of each group can hold of each good."""
        return np.array([[f.floor for f in group.factors(self.goods)] for group in self.groups])

    @property
    def origin(self) -> Floats:
        """The totals from which the simulator counts. They are below zero if there is debt."""
        return np.zeros(self.goods + 1)

    @property
    def whole(self) -> Flags:
        """Which goods come in whole units."""
        return np.zeros(self.goods + 1, bool)

    def rounded(self, holdings: Floats) -> Floats:
        """With the same totals, and whole numbers of the goods that need them."""
        counted = np.diff(np.round(holdings.cumsum(axis=0) + 1e-6), axis=0, prepend=0)
        return np.where(self.whole, counted, holdings)

    def shared_out(self, totals: Floats, like: Floats | None = None) -> Floats:
        """Holdings with these totals, shared equally above the floors, or as they are in `like`."""
        floors = self.floors[group_numbers(self.groups)]
        spare = (floors + 1 if like is None else like) - floors
        return self.rounded(floors + spare * ((totals - floors.sum(axis=0)) / spare.sum(axis=0)))
