"""The paper's economy: agents meet in pairs, and split their holdings by their utilities."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from actors.economies import graph as graphs
from actors.economies.bands import widened
from actors.economies.base import FRAME, Configuration, Economy, Mixing, Pace, Wording, group_rules
from actors.economies.preferences import Preferences
from actors.kernels.jit import Kernel
from actors.kernels.loops.trade import WORKSPACE, Market, trade_alike, trade_any
from actors.kernels.loops.trade_one_good import trade_anchored, trade_banded
from actors.kernels.loops.waves import trade_in_waves
from actors.kernels.variates.sfc64 import BLOCK
from actors.kinds.base import Anchor, Group
from actors.pair_rules import Bands, Rules, write_bands
from analysis.arrays import Floats
from analysis.holdings import steady_state
from analysis.holdings.dependence import NOBODY, Dependence
from analysis.holdings.population import Population
from analysis.status import Status, StatusCode

_CHUNK_SECONDS = 0.05  # the length that one call of a kernel aims at
_ROUNDING = 1e-3  # of an encounter, in a count of them that should be whole
# A draw from a user's function is expensive. Where agents are alike, the meter's control variates
# take out most of the economy's own noise, so the economy can move this many times less.
_REUSE = 8.0
_SOFTEN = "soften the utility's wells and steps"


@dataclass(frozen=True, eq=False)
class Encounters(Configuration):
    """This configuration has groups of agents with utilities, and a graph on which they meet."""

    groups: tuple[Group, ...]
    goods: int
    graph: graphs.Graph = "complete"
    price_rule: Literal["band", "limits"] = "band"
    price_softness: float = 0.0
    comparisons: Floats | None = None
    free_mixing: bool = True

    wording = Wording(
        subject="this economy",
        advice={
            StatusCode.CONDENSED: "if the utility favours holdings past some amount, lower that "
            "total, and otherwise make it favour the rich less",
            StatusCode.DRIFTING: "raise run.budget, though it may have no steady state",
            StatusCode.INCONSISTENT: f"change the totals, or {_SOFTEN}",
            StatusCode.STUCK: f"{_SOFTEN}, or change the totals",
        },
        start_advice=f"keep to totals where the start is forgotten, or {_SOFTEN}",
    )
    own_rules = False

    @cached_property
    def preferences(self) -> Preferences:
        price_rule = Bands(self.price_rule == "limits", self.price_softness)
        return Preferences(self.groups, self.goods, self.comparisons, price_rule)

    @cached_property
    def population(self) -> Population:
        return Population.of(self.preferences.counts, self.goods, floors=self.preferences.floors)

    @cached_property
    def dependence(self) -> Dependence:
        """Under detailed balance, what agents see of each other sways no draw."""
        watching = NOBODY if self.reversible else self.preferences.watching()
        return Dependence(self.preferences.counts, self._interchangeable, watching)

    @property
    def _interchangeable(self) -> bool:
        """Whether each agent's mean is its group's, by symmetry or as its own utility sets it."""
        if not all(group.uniform and group.count > 1 for group in self.groups):
            return False
        placed = self._sparse or self.preferences.reach
        regular = isinstance(self.graph, str) and self.comparisons is None
        return self.reversible or (regular and not (placed and len(self.groups) > 1))

    def open(self) -> "Pairwise":
        return Pairwise(self)

    @property
    def edges(self) -> Floats:
        """The pairs who trade, and their rates. The complete graph has none listed."""
        return graphs.trading_edges(self.groups, self.graph, self.preferences.watched)

    @property
    def _sparse(self) -> bool:
        return not (isinstance(self.graph, str) and self.graph == "complete")

    @property
    def mixing(self) -> Mixing | None:
        if not (self.preferences.bands or self._sparse):
            return None
        if not self.free_mixing:
            return Mixing.NEVER
        if self.reversible:
            return Mixing.THROUGHOUT
        return Mixing.WIDENED if self.preferences.bands else Mixing.AT_FIRST

    @cached_property
    def slowness(self) -> float | None:
        return graphs.slowness(self.edges, self.population.agents) if self._sparse else None

    @property
    def reversible(self) -> bool:
        """Whether it has detailed balance, which gives the same steady state on any graph.

        Bands keep that, as a trade and its reverse have the same price. Limits do not, unless
        everyone's are the same.
        """
        bands = self.preferences.bands
        one_way = bands and bands.one_way([group.price_band for group in self.groups])
        return not (one_way or any(group.conditional(self.goods) for group in self.groups))


def _note_widest_band(market: Market) -> None:
    """Note one band that takes in all the others. The quick kernels try each trade on it first."""
    band, workspace = market.pair_rules["band"], market.workspace
    workspace["banded"] = band["applies"].any()
    workspace["width"] = np.inf
    low, high = band["low"].min(), band["high"].max()
    if band["applies"].any() and not band["softness"].any() and high < np.inf:
        workspace["middle"] = (low + high) / 2
        workspace["width"] = (high - low) / 2 + 1e-9 * high


class Stirring(NamedTuple):
    """Stirring is a cycle of freer trade and of the economy's own. Times are in encounters."""

    spell: int | None  # of freer trade; None for as much as the economy's own that follows it
    rest: int  # under its own rules, before any snapshot is taken
    sampled: int  # under its own rules, in which snapshots are taken


class Pairwise(Economy):
    """This economy runs pairwise encounters. Only its graph and bands can be lifted, to mix it."""

    configuration: Encounters

    def __init__(self, encounters: Encounters) -> None:
        super().__init__(encounters, [group.uniform for group in encounters.groups])
        self._rules = Rules()
        preferences = encounters.preferences
        self._kernel = self._quickest_kernel()
        self._market = self._unrestricted = self._open_market(encounters, encounters.edges)
        self.pace = Pace(
            step=len(self.holdings) / 2,
            frame=math.ceil(FRAME * len(self.holdings) / BLOCK) * BLOCK,
            reuse=_REUSE if preferences.runs_code and preferences.alike else 1.0,
        )
        roomy = len(self.holdings) >= 2 * preferences.reach + 3
        if encounters.mixing and (roomy or preferences.watched is not None):
            self._unrestricted = self._open_market(encounters, np.empty((0, 3)), banded=False)
        if encounters.mixing is Mixing.WIDENED:
            self._wider = self._open_market(encounters, encounters.edges)
        self._blocks_per_chunk = 4
        self.reset()

    def _open_market(self, encounters: Encounters, edges: Floats, banded: bool = True) -> Market:
        rules = self._rules
        bands = encounters.preferences.bands if banded else None
        pair_rules = rules.pair_rules(group_rules(encounters), group_rules(encounters), bands)
        workspace = np.zeros(1, WORKSPACE)
        if self._kernel in (trade_banded, trade_anchored):
            eta, alpha = encounters.groups[0].exponents(1)
            workspace["laws"] = rules.beta(eta, eta, "money"), rules.beta(alpha, alpha, "good")
        network = graphs.network_of(encounters.groups, edges, rules, encounters.preferences.watched)
        market = Market(self.holdings, network, pair_rules, workspace)
        _note_widest_band(market)
        return market

    def widen_bands(self, angle: float) -> None:
        """Until `reset`, let `free` trade be on its own graph, in bands of about this angle."""
        preferences = self.configuration.preferences
        assert preferences.bands
        money, good = self.holdings.mean(axis=0)
        wider = widened(preferences, preferences.bands, angle, money / good)
        write_bands(self._wider.pair_rules, wider, wider, preferences.bands)
        _note_widest_band(self._wider)
        self._free_market = self._wider

    def _quickest_kernel(self) -> Kernel:
        encounters = self.configuration
        if encounters.preferences.runs_code:
            return trade_in_waves
        factors = encounters.groups[0].factors(encounters.goods)
        if any(not g.factored or g.factors(encounters.goods) != factors for g in encounters.groups):
            return trade_any
        if any(factor.anchor == Anchor.OWN for factor in factors):
            return trade_anchored if encounters.goods == 1 else trade_any
        if any(factor.acceptance or factor.floor for factor in factors):
            return trade_any
        return trade_banded if encounters.preferences.bands else trade_alike

    def start(self, holdings: Floats, seed: np.random.SeedSequence) -> None:
        self.holdings[:] = holdings
        self.seed = seed
        self._rules.fit_proposals(holdings.mean(axis=0))
        self._rules.reseed(seed)
        self._overdue = 0.0

    def reset(self) -> None:
        self.encounters = 0
        self._free_market = self._unrestricted
        self.stir(None)

    def stir(self, stirring: Stirring | None) -> None:
        """Until `reset`, let spells of `free` trade alternate with its own."""
        self._stirring = stirring
        self._since_spell = 0

    def _trajectory(self, count: int, steps: float) -> Floats:
        """Half an encounter that is left over, among an odd number of agents, is carried on."""
        due = self._overdue + steps * self.pace.step * np.arange(1, count + 1)
        whole = np.floor(due + _ROUNDING).astype(int)
        self._overdue = due[-1] - whole[-1]
        spells = np.diff(whole, prepend=0)
        if (spells == spells[0]).all() and spells[0] != 0 and spells[0] % BLOCK == 0:
            return self._run(self._market, count, int(spells[0]))
        return np.array([self._run_exactly(spell) for spell in spells.tolist()])

    def _run_exactly(self, encounters: int) -> Floats:
        """Trade for whole blocks and then for part of one, and return the holdings."""
        market = self._market
        last = np.empty((1, *self.holdings.shape))
        rest = encounters % BLOCK
        if encounters > rest:
            self._run(market, 1, encounters - rest)
        market.network.size[0] = rest
        try:
            self._kernel(market, 1, last)
        finally:
            market.network.size[0] = BLOCK
        self.encounters += rest
        return last[0]

    def drift(self, before: Floats, sample: Callable[[], Floats]) -> Status | None:
        drifts = steady_state.drifts(before, self.holdings, self.groups)
        return steady_state.DRIFTING if drifts else None

    def _snapshots(self, count: int, spacing: int, free: bool) -> Floats:
        own, freer = self._market, self._free_market
        stirring = self._stirring
        if free or not stirring:
            return self._run(freer if free else own, count, spacing)
        episodes, done = [], 0
        while done < count:
            if stirring.spell is None or self._since_spell >= stirring.sampled:
                self._since_spell = 0
                most = max(1, stirring.sampled // spacing)
                self._run(freer, 1, stirring.spell or min(most, count - done) * spacing)
                if stirring.rest:
                    self._run(own, 1, stirring.rest)
            taken = min(count - done, max(1, (stirring.sampled - self._since_spell) // spacing))
            episodes.append(self._run(own, taken, spacing))
            done += taken
            self._since_spell += taken * spacing
        return np.concatenate(episodes)

    def _run(self, market: Market, count: int, spacing: int) -> Floats:
        """Take snapshots after runs that are rounded up to whole blocks.

        The work is cut into calls, whose length changes nothing, so that a signal can be heard.
        """
        blocks = -(-spacing // BLOCK)
        snapshots = np.empty((count, *self.holdings.shape))
        done = 0  # snapshots
        owed = 0  # blocks that are still to be run before the next snapshot
        while done < count:
            allowed = self._blocks_per_chunk
            began = time.perf_counter()
            if owed == 0 and blocks <= allowed:
                rows = min(count - done, allowed // blocks)
                self._kernel(market, blocks, snapshots[done : done + rows])
                done += rows
                ran = rows * blocks
            else:
                if owed == 0:
                    owed = blocks
                ran = min(owed, allowed)
                owed -= ran
                self._kernel(market, ran, snapshots[done : done + 1])
                if owed == 0:
                    done += 1
            pace = ran / max(time.perf_counter() - began, 1e-6)
            self._blocks_per_chunk = max(1, min(int(pace * _CHUNK_SECONDS), 4 * allowed))
        self.encounters += count * blocks * BLOCK
        return snapshots
