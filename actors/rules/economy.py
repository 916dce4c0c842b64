"""An economy whose agents meet in pairs on a graph, and trade by a user's rule."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from actors.economies import graph as graphs
from actors.economies.base import (
    FRAME,
    Capacity,
    Configuration,
    Economy,
    Mixing,
    Pace,
    Twin,
    Wording,
)
from actors.economies.preferences import Preferences
from actors.kernels.loops.pairs import list_pairs
from actors.kernels.variates.pools import VariatePools
from actors.kernels.variates.sfc64 import BLOCK
from actors.rules.compiled import Rule, Side
from actors.rules.kind import Followers
from actors.rules.meetings import Meetings
from analysis.arrays import Floats
from analysis.holdings import steady_state
from analysis.holdings.dependence import Dependence
from analysis.holdings.population import Population
from analysis.status import Status, StatusCode

_AHEAD = 128 * BLOCK  # pairs that are drawn at once: enough to hide a call, and few for the cache
_ROUNDING = 1e-3  # of an encounter, in a count of them that should be whole


@dataclass(frozen=True, eq=False)
class RuleConfiguration(Configuration):
    """All the groups follow one rule, and differ only in their traits."""

    groups: tuple[Followers, ...]
    zero: Floats
    units: Floats
    graph: graphs.Graph = "complete"

    wording = Wording(
        subject="this economy, among agents who follow its rule,",
        advice={
            StatusCode.CONDENSED: "give the rule a term that takes from the rich, such as a tax, "
            "since a fair bet alone moves no money on average and gives no temperature",
            StatusCode.DRIFTING: "raise run.budget, though the rule may have no steady state",
            StatusCode.INCONSISTENT: "raise run.budget, though the rule may have several steady "
            "states",
            StatusCode.STUCK: "change the totals, as the rule may have several steady states",
        },
        start_advice="tighten the precision, though the rule may have several steady states",
        other_method="References can read a rule out of equilibrium, but for money alone. They "
        "need a grid of M alone, and meter.references with two other members of the rule's family.",
    )
    own_rules = True
    compiles_code = True

    @cached_property
    def population(self) -> Population:
        counts = [group.count for group in self.groups]
        return Population.of(counts, len(self.zero) - 1, zero=self.zero, units=self.units)

    @cached_property
    def preferences(self) -> Preferences:
        return Preferences((), self.population.goods)

    @cached_property
    def dependence(self) -> Dependence:
        """Where a graph joins unlike agents, each one's mean holding depends on its place."""
        regular = isinstance(self.graph, str) and (self.graph == "complete" or self.alike)
        uniform = all(group.uniform and group.count > 1 for group in self.groups)
        return Dependence(list(self.population.counts), regular and uniform)

    @cached_property
    def traits(self) -> Floats:
        """[agent, trait]"""
        names, parts = self.groups[0].traits, []
        for group in self.groups:
            part = np.empty((group.count, len(names)))
            for k, name in enumerate(names):
                part[:, k] = group.column(name)
            parts.append(part)
        return np.concatenate(parts)

    @cached_property
    def alike(self) -> bool:
        return bool((self.traits == self.traits[0]).all())

    @property
    def edges(self) -> Floats:
        return graphs.trading_edges(self.groups, self.graph)

    @property
    def mixing(self) -> Mixing | None:
        """The rule's steady state is unknown, so no other graph may stand in for its own."""
        return None if isinstance(self.graph, str) and self.graph == "complete" else Mixing.NEVER

    @cached_property
    def slowness(self) -> float | None:
        return graphs.slowness(self.edges, self.population.agents) if self.mixing else None

    @cached_property
    def family(self) -> str:
        """All that economies must have in common for their agents to follow one rule."""
        group = self.groups[0]
        holdings = self.zero.tolist(), self.units.tolist()
        rule = group.code.name, group.code.identity(), group.traits, group.shared, holdings
        return json.dumps(rule, sort_keys=True)

    def meetings(self) -> Meetings:
        group = self.groups[0]
        floors, units = tuple(self.zero.tolist()), tuple(self.units.tolist())
        rule = Rule(group.code, group.traits, tuple(group.shared), floors, units)
        return Meetings(rule, np.array(list(group.shared.values()), float))

    def member(self, traits: Floats, count: int) -> "RuleConfiguration":
        """Return an economy of the same rule, whose agents all have these traits and all meet."""
        group = self.groups[0]
        parameters = group.shared | dict(zip(group.traits, traits.tolist(), strict=True))
        other = group.model_copy(update={"count": count, "table": None, "parameters": parameters})
        return replace(self, groups=(other,), graph="complete")

    def open(self) -> "RuleEconomy":
        return RuleEconomy(self)


class RuleEconomy(Economy):
    configuration: RuleConfiguration

    def __init__(self, configuration: RuleConfiguration) -> None:
        groups = configuration.groups
        super().__init__(configuration, [group.uniform for group in groups])
        self.meetings, self._pools = configuration.meetings(), VariatePools()
        self._network = graphs.network_of(groups, configuration.edges, self._pools)
        self._pairs = np.empty((2, _AHEAD), np.uint32)
        self._twin: RuleEconomy | None = None
        agents = len(self.holdings)
        self.pace = Pace(step=agents / 2, frame=math.ceil(FRAME * agents))

    def start(self, holdings: Floats, seed: np.random.SeedSequence) -> None:
        self.holdings[:], self.seed = holdings, seed
        self._pools.reseed(seed)
        self._rng = np.random.Generator(np.random.SFC64(seed))
        self._used, self._overdue = _AHEAD, 0.0

    def _next_pairs(self, count: int) -> np.ndarray:
        """Return up to so many pairs. How they are asked for does not change which they are."""
        if self._used == _AHEAD:
            list_pairs(self._network, *self._pairs)
            self._used = 0
        pairs = self._pairs[:, self._used : self._used + count]
        self._used += pairs.shape[1]
        return pairs

    def _snapshots(self, count: int, spacing: int, free: bool) -> Floats:
        snapshots = np.empty((count, *self.holdings.shape))
        average = np.ones(len(self.holdings)) @ self.holdings / len(self.holdings)
        done, owed = 0, spacing
        while done < count:
            rounds = min(count - done, (_AHEAD - self._used) // spacing) if owed == spacing else 0
            if rounds:
                pairs = self._next_pairs(rounds * spacing)
            else:  # this run crosses the end of the pairs that have been drawn
                pairs = self._next_pairs(owed)
                owed -= pairs.shape[1]
            taken = snapshots[done : done + max(rounds, 1)]
            first, second = (
                Side(self.holdings[None], self.configuration.traits, x.reshape(len(taken), -1))
                for x in pairs
            )
            self.meetings.hold(first, second, len(taken), average, self._rng, taken)
            if rounds or not owed:
                done, owed = done + len(taken), spacing
        self.encounters += count * spacing
        return snapshots

    def _trajectory(self, count: int, steps: float) -> Floats:
        """Half an encounter that is left over, among an odd number of agents, is carried on."""
        due = self._overdue + steps * self.pace.step * np.arange(1, count + 1)
        whole = np.floor(due + _ROUNDING).astype(int)
        self._overdue = due[-1] - whole[-1]
        spells = np.diff(whole, prepend=0)
        if (spells == spells[0]).all():
            return self._snapshots(count, int(spells[0]), False)
        return np.concatenate([self._snapshots(1, spell, False) for spell in spells.tolist()])

    def drift(self, before: Floats, sample: Callable[[], Floats]) -> Status | None:
        drifts = steady_state.drifts(before, self.holdings, self.groups)
        return steady_state.DRIFTING if drifts else None

    def twin(self) -> Twin:
        """A rule may keep parts of the economy apart, or take an age to spend a fortune."""
        self._twin = self._twin or self.configuration.open()
        return Twin(self._twin, Capacity.MAYBE_A_FORTUNE)
