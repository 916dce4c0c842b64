"""All that the actor and the meters need of an economy."""

import threading
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from actors.arrays import Floats
from actors.economies.design import Design
from actors.economies.graph import group_numbers
from actors.rules import Party, Rules


class Stopped(Exception):
    """The work was called off."""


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
