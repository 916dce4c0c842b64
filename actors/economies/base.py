"""All that the actor and the meters need of an economy."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from actors.code.files import Digests
from actors.economies.design import Design
from actors.economies.graph import group_numbers
from actors.kernels.variates.sfc64 import BLOCK
from actors.rules import GroupRules, Rules
from analysis.arrays import Floats
from analysis.holdings.diagnostics import Group


class Stopped(Exception):
    """The work was called off."""


_EPISODE = 4  # encounters for each agent between stirrings


class Economy(ABC):
    """Agents who trade. `holdings` has a row per agent, and `encounters` counts the work done."""

    transparent = True  # whether a group's utility is all that there is to know of its agents
    seed: np.random.SeedSequence  # that it was last started with
    grain = BLOCK  # the fewest encounters over which an autocorrelation is worth measuring
    reuse = 1.0  # where encounters are dear, a meter asks for this many times fewer

    def __init__(self, design: Design, stop: threading.Event | None = None) -> None:
        self.design = design
        self.stop = stop or threading.Event()
        self.holdings = np.zeros((design.agents, design.goods + 1))
        self.group_of = group_numbers(design.groups)
        ends = list(accumulate(group.count for group in design.groups))
        self.groups = [
            Group(slice(end - group.count, end), self.transparent and group.uniform)
            for group, end in zip(design.groups, ends, strict=True)
        ]
        self.encounters = 0
        self.stirred = False  # whether spells of free trade alternate with the economy's own
        self.observer: Callable[[Floats], None] | None = None  # is shown all snapshots

    @abstractmethod
    def start(self, holdings: Floats, seed: np.random.SeedSequence) -> None:
        """Begin again. What follows depends on these holdings and this seed alone."""

    def check_moving(self) -> None:
        """Raise Unsound if it has stopped trading."""
        return None

    def in_steps(self, encounters: Sequence[float]) -> Floats | None:
        """The steps of its warm-up, and then these times in steps. None if it takes no steps."""
        return None

    def end(self) -> Digests:
        """Let go of what `start` took. Gives any files read that do not go with its code."""
        return {}

    @abstractmethod
    def _advance(self, count: int, spacing: int, free: bool) -> Floats:
        """Do the trading for `snapshots`. Compiled loops raise Stopped soon after `stop` is set."""

    def snapshots(self, count: int, spacing: int, free: bool = False) -> Floats:
        """Trade on, and return the holdings after each of `count` runs of `spacing` encounters.

        With `free`, everyone meets and no band applies.
        """
        if self.stirred and not free:
            episodes, most = [], max(1, _EPISODE * len(self.holdings) // spacing)
            for done in range(0, count, most):
                self._advance(1, min(most, count - done) * spacing, True)
                episodes.append(self._advance(min(most, count - done), spacing, False))
            taken = np.concatenate(episodes)
        else:
            taken = self._advance(count, spacing, free)
        if self.observer:
            self.observer(taken)
        return taken

    def trade(self, encounters: int, free: bool = False) -> None:
        self.snapshots(1, encounters, free)

    def pair_rules_with(self, meter: GroupRules, rules: Rules, banded: bool) -> NDArray[Any]:
        """How an agent of each group meets a meter agent."""
        bands = self.design.bands if banded else None
        pair_rules = rules.pair_rules(self.design.group_rules(), [meter], bands).ravel()
        rules.fit_proposals(self.holdings.mean(axis=0))
        return pair_rules
