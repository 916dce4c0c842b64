"""The agents of an economy: how many there are, the least that they may hold, and in what units."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.arrays import Flags, Floats


class GroupRows(NamedTuple):
    rows: slice
    alike: bool  # whether its agents are known to be all the same

    @property
    def size(self) -> int:
        return self.rows.stop - self.rows.start


@dataclass(frozen=True, eq=False)
class Population:
    """The agents of an economy, numbered from 0, group after group. Money is good 0."""

    counts: tuple[int, ...]
    zero: Floats  # the holding of each good from which all others count; negative if there is debt
    floors: Floats  # [group, good]: the least that an agent can hold, counted from `zero`
    units: Floats  # what a whole unit of each good is worth; 0 if any amount can be held
    names: tuple[str, ...]  # of the groups

    @classmethod
    def of(
        cls,
        counts: Sequence[int],
        goods: int,
        *,
        zero: ArrayLike = 0.0,
        floors: ArrayLike = 0.0,
        units: ArrayLike = 0.0,
        names: Sequence[str] = (),
    ) -> "Population":
        """Make a population with `goods` beside money. One number serves all groups and goods."""
        return cls(
            tuple(counts),
            np.zeros(goods + 1) + np.asarray(zero, float),
            np.zeros((len(counts), goods + 1)) + np.asarray(floors, float),
            np.zeros(goods + 1) + np.asarray(units, float),
            tuple(names or map(str, range(len(counts)))),
        )

    @property
    def agents(self) -> int:
        return sum(self.counts)

    @property
    def goods(self) -> int:
        return len(self.zero) - 1

    @property
    def whole(self) -> Flags:
        return self.units > 0

    @property
    def measure(self) -> Floats:
        """What amounts are counted in: a whole unit, or else 1."""
        return np.where(self.whole, self.units, 1.0)

    @property
    def origin(self) -> Floats:
        """The totals from which holdings are counted."""
        return self.agents * self.zero

    @property
    def least(self) -> Floats:
        """The totals at which every agent is on its floor."""
        return np.array(self.counts) @ self.floors + self.origin

    @cached_property
    def group_of(self) -> NDArray[np.uint8]:
        return np.repeat(np.arange(len(self.counts), dtype=np.uint8), self.counts)

    @property
    def floor_of(self) -> Floats:
        """The floor of each agent, as [agent, good]."""
        return self.floors[self.group_of]

    def groups(self, alike: Sequence[bool] | bool) -> list[GroupRows]:
        spans = pairwise(accumulate(self.counts, initial=0))
        flags = np.broadcast_to(alike, len(self.counts)).tolist()
        return [GroupRows(slice(*span), flag) for span, flag in zip(spans, flags, strict=True)]

    def rounded(self, holdings: Floats) -> Floats:
        """Round holdings to whole units of the goods that have them, keeping the totals."""
        running = np.round((holdings / self.measure).cumsum(axis=0) + 1e-6)
        return np.where(self.whole, np.diff(running, axis=0, prepend=0) * self.measure, holdings)

    def shared_out(self, totals: Floats, like: Floats | None = None) -> Floats:
        """Share out these totals above the floors, either equally or as they are in `like`."""
        floors = self.floor_of
        spare = (floors + 1 if like is None else like) - floors
        return self.rounded(floors + spare * ((totals - floors.sum(axis=0)) / spare.sum(axis=0)))
