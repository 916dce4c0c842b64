"""The utilities that a spec states. They say how agents meet outsiders and, unless a model does
that, each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np
from scipy.sparse import csr_array

from actors.economies.graph import watched_by
from actors.kinds.base import Group
from actors.pair_rules import Bands, GroupRules
from analysis.arrays import Flags, Floats, Indices
from analysis.holdings.dependence import MOST_LINKS


@dataclass(frozen=True, eq=False)
class Preferences:
    """Preferences are the utilities and price bands that a spec states for its groups.

    There are no groups if nothing is stated. Nothing then sets agents apart, or limits them.
    """

    groups: Sequence[Group]
    goods: int
    comparisons: Floats | None = None  # a row (agent, agent, weight) for each watching pair
    price_rule: Bands = Bands()  # noqa: RUF009 (it is a tuple)

    def check(self) -> None:
        """Raise ValueError, as "key: cause; fix", if agents cannot watch each other as is said."""
        try:
            if self.comparisons is not None:
                watched_by(self.groups, self.comparisons)
        except ValueError as error:
            raise ValueError(f"economy.comparisons: {error}") from None

    @property
    def counts(self) -> list[int]:
        return [group.count for group in self.groups]

    @property
    def floors(self) -> Floats:
        """The least that an agent of each group can hold of each good."""
        return np.array([[f.floor for f in group.factors(self.goods)] for group in self.groups])

    @property
    def reach(self) -> int:
        """The most neighbours on each side of the ring that any agent watches."""
        return max((group.reach for group in self.groups), default=0)

    @cached_property
    def watched(self) -> csr_array | None:
        """The weight that each agent gives each other, or None if they watch along the ring."""
        return None if self.comparisons is None else watched_by(self.groups, self.comparisons)

    def watching(self) -> Indices | None:
        """List who watches whom as an array [2, pair], or return None if pairs are too many."""
        if self.watched is not None:
            return np.array(self.watched.nonzero(), np.int64)
        agents, reach = sum(self.counts), self.reach
        if 2 * agents * reach > MOST_LINKS:
            return None
        first = np.repeat(np.arange(agents), reach)
        return np.array([first, (first + np.tile(np.arange(1, reach + 1), agents)) % agents])

    @property
    def uniform(self) -> bool:
        """Whether each group has one utility."""
        return all(group.uniform for group in self.groups)

    @property
    def alike(self) -> bool:
        """Whether all agents have one utility. Their price bands may differ."""
        each = [g.identity(self.goods) | {"count": 0, "price_band": None} for g in self.groups]
        return self.uniform and all(other == each[0] for other in each)

    @property
    def pure_power(self) -> bool:
        """Whether there are utilities, and all are Cobb-Douglas."""
        return bool(self.groups) and all(group.pure_power(self.goods) for group in self.groups)

    @property
    def bands(self) -> Bands | None:
        """The rule by which the agents' price bands act, or None if they have none."""
        return self.price_rule if any(group.price_band for group in self.groups) else None

    @property
    def refuse_money_alone(self) -> bool:
        """Whether every agent has a price band, and so refuses a trade that has no price."""
        return bool(self.groups) and all(group.price_band for group in self.groups)

    @property
    def runs_code(self) -> bool:
        return any(group.runs_code for group in self.groups)

    def admits(self, holdings: Floats) -> Flags:
        """Whether each agent's utility is above zero at its row."""
        admitted = np.ones(len(holdings), bool)
        firsts = accumulate(self.counts, initial=0)
        for group, first in zip(self.groups, firsts, strict=False):
            rows = slice(first, first + group.count)
            admitted[rows] = group.admits(holdings[rows])
        return admitted

    def rules(self, reversible: bool, first_row: int = 0) -> list[GroupRules]:
        ring = range(first_row, first_row + sum(self.counts))
        firsts = accumulate(self.counts, initial=first_row)
        return [
            GroupRules(group, group.factors(self.goods), ring, first, self.watched, reversible)
            for group, first in zip(self.groups, firsts, strict=False)
        ]
