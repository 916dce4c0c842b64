"""What defines an economy, and all that the actor and the meters need of one."""

import threading
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from actors.arrays import Floats
from actors.economies.graph import Graph, group_numbers
from actors.kinds.base import Group
from actors.rules import Bands, Party, Rules


class Stopped(Exception):
    """The work was called off."""


@dataclass(frozen=True)
class Design:
    """All that defines an economy but its totals."""

    groups: tuple[Group, ...]
    goods: int
    graph: Graph = "complete"
    price_rule: Literal["band", "limits"] = "band"
    price_softness: float = 0.0

    @property
    def agents(self) -> int:
        return sum(group.count for group in self.groups)

    @property
    def banded(self) -> bool:
        return any(group.price_band for group in self.groups)

    @property
    def constrained(self) -> bool:
        """Whether bands or a sparse graph hold trade back."""
        return self.banded or not (isinstance(self.graph, str) and self.graph == "complete")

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


class Economy(ABC):
    """Agents who trade. `holdings` has a row per agent, and `encounters` counts the work done."""

    def __init__(self, design: Design, stop: threading.Event | None = None) -> None:
        self.design = design
        self.stop = stop or threading.Event()
        self.holdings = np.zeros((design.agents, design.goods + 1))
        self.group_of = group_numbers(design.groups)
        self.encounters = 0

    @abstractmethod
    def start(self, holdings: Floats, seed: np.random.SeedSequence) -> None:
        """Begin again. What follows depends on these holdings and this seed alone."""

    @abstractmethod
    def snapshots(self, count: int, spacing: int, free: bool = False) -> Floats:
        """Trade on, and return the holdings after each of `count` runs of `spacing` encounters.

        With `free`, everyone meets and no band applies. Raises Stopped soon after `stop` is set.
        """

    def trade(self, encounters: int, free: bool = False) -> None:
        self.snapshots(1, encounters, free)

    def deals_with(self, meter: Party, rules: Rules, banded: bool) -> NDArray[Any]:
        """How an agent of each group meets a meter agent."""
        bands = self.design.bands if banded else None
        return rules.deals(self.design.parties(), [meter], bands).ravel()
