"""The paper's economy: agents meet in pairs, and split their holdings by their utilities."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal

import numpy as np

from actors.economies import graph as graphs
from actors.economies.bands import widened
from actors.economies.base import FRAME, Configuration, Economy, Mixing, Stirring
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
from analysis.holdings.population import GroupRows, Population
from analysis.status import Advice, Status, StatusCode

_CHUNK_SECONDS = 0.05
# A draw from a user's function is dear. Where agents are alike, the meter's control variates take
# out most of the economy's own noise, so it need move little.
_REUSE = 8.0
# A census of this many agents times snapshots costs under a tenth of a brief reading. It grows as
# the root of a reading's length.
_HOLDINGS, _MOST_HOLDINGS, _BRIEF_ENCOUNTERS = 4000, 100_000, 300_000
_SOFTEN = "soften the utility's wells and steps"


@dataclass(frozen=True, eq=False)
class Encounters(Configuration):
    groups: tuple[Group, ...]
    goods: int
    graph: graphs.Graph = "complete"
    price_rule: Literal["band", "limits"] = "band"
    price_softness: float = 0.0
    comparisons: Floats | None = None
    free_mixing: bool = True

    advice: ClassVar[Advice] = {
        StatusCode.CONDENSED: "if the utility favours holdings past some amount, lower that total, "
        "and otherwise make it favour the rich less",
        StatusCode.DRIFTING: "raise run.budget, though it may have no steady state",
        StatusCode.INCONSISTENT: f"change the totals, or {_SOFTEN}",
        StatusCode.STUCK: f"{_SOFTEN}, or change the totals",
    }
    start_advice = f"keep to totals where the start is forgotten, or {_SOFTEN}"
    subject = "this economy"
    own_rules = False

    @cached_property
    def preferences(self) -> Preferences:
        return Preferences(self.groups, self.goods, self.comparisons)

    @cached_property
    def population(self) -> Population:
        return Population.of(self.preferences.counts, self.goods, floors=self.preferences.floors)

    @property
    def group_rows(self) -> list[GroupRows]:
        return self.population.groups([group.uniform for group in self.groups])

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

    @property
    def runs_code(self) -> bool:
        return self.preferences.runs_code

    def check(self) -> None:
        self.preferences.check()
        try:
            graphs.trading_edges(self.groups, self.graph, self.preferences.watched)
        except ValueError as error:
            raise ValueError(f"economy.graph: {error}") from None

    def try_out(self, typical: Floats) -> None:
        if self.bands:
            graphs.check_bands_join(self.groups, self.edges, self.bands)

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
        if not (self.bands or self._sparse):
            return None
        if not self.free_mixing:
            return Mixing.NEVER
        if self.reversible:
            return Mixing.THROUGHOUT
        return Mixing.WIDENED if self.bands else Mixing.AT_FIRST

    @cached_property
    def slowness(self) -> float | None:
        return graphs.slowness(self.edges, self.population.agents) if self._sparse else None

    @property
    def bands(self) -> Bands | None:
        banded = any(group.price_band for group in self.groups)
        return Bands(self.price_rule == "limits", self.price_softness) if banded else None

    @property
    def reversible(self) -> bool:
        """Detailed balance makes it so on any graph.

        Bands keep that, as a trade and its reverse have the same price. Limits do not, unless
        everyone's are the same.
        """
        one_way = self.bands and self.bands.one_way([group.price_band for group in self.groups])
        return not (one_way or any(group.conditional(self.goods) for group in self.groups))


def _note_widest_band(market: Market) -> None:
    """The quick kernels first try each trade against one band that takes in all the others."""
    band, workspace = market.pair_rules["band"], market.workspace
    workspace["banded"], workspace["width"] = band["applies"].any(), np.inf
    low, high = band["low"].min(), band["high"].max()
    if band["applies"].any() and not band["softness"].any() and high < np.inf:
        workspace["middle"], workspace["width"] = (low + high) / 2, (high - low) / 2 + 1e-9 * high


class Pairwise(Economy):
    configuration: Encounters

    def __init__(self, encounters: Encounters) -> None:
        super().__init__(encounters)
        self._rules, preferences = Rules(), encounters.preferences
        self._kernel = self._quickest_kernel()
        self._market = self._unrestricted = self._open_market(encounters, encounters.edges)
        if preferences.runs_code and preferences.alike:
            self.reuse = _REUSE
        roomy = len(self.holdings) >= 2 * preferences.reach + 3
        if encounters.mixing and (roomy or preferences.watched is not None):
            self._unrestricted = self._open_market(encounters, np.empty((0, 3)), banded=False)
        if encounters.mixing is Mixing.WIDENED:
            self._wider = self._open_market(encounters, encounters.edges)
        self._blocks_per_chunk = 4
        self.reset()

    def _open_market(self, encounters: Encounters, edges: Floats, banded: bool = True) -> Market:
        rules, bands = self._rules, encounters.bands if banded else None
        pair_rules = rules.pair_rules(encounters.group_rules(), encounters.group_rules(), bands)
        workspace = np.zeros(1, WORKSPACE)
        if self._kernel in (trade_banded, trade_anchored):
            eta, alpha = encounters.groups[0].exponents(1)
            workspace["laws"] = rules.beta(eta, eta, "money"), rules.beta(alpha, alpha, "good")
        network = graphs.network_of(encounters.groups, edges, rules, encounters.preferences.watched)
        market = Market(self.holdings, network, pair_rules, workspace)
        _note_widest_band(market)
        return market

    def widen_bands(self, angle: float) -> None:
        configuration = self.configuration
        assert configuration.bands
        money, good = self.holdings.mean(axis=0)
        wider = widened(configuration.preferences, configuration.bands, angle, money / good)
        write_bands(self._wider.pair_rules, wider, wider, configuration.bands)
        _note_widest_band(self._wider)
        self._free_market = self._wider

    def _quickest_kernel(self) -> Kernel:
        encounters = self.configuration
        if encounters.runs_code:
            return trade_in_waves
        factors = encounters.groups[0].factors(encounters.goods)
        if any(not g.factored or g.factors(encounters.goods) != factors for g in encounters.groups):
            return trade_any
        if any(factor.anchor == Anchor.OWN for factor in factors):
            return trade_anchored if encounters.goods == 1 else trade_any
        if any(factor.acceptance or factor.floor for factor in factors):
            return trade_any
        return trade_banded if encounters.bands else trade_alike

    def start(self, holdings: Floats, seed: np.random.SeedSequence) -> None:
        self.holdings[:], self.seed = holdings, seed
        self._rules.fit_proposals(holdings.mean(axis=0))
        self._rules.reseed(seed)

    def reset(self) -> None:
        self.encounters, self._free_market = 0, self._unrestricted
        self.stir(None)

    def stir(self, stirring: Stirring | None) -> None:
        self._stirring, self._since_spell = stirring, 0

    @property
    def moment(self) -> int:
        return math.ceil(FRAME * len(self.holdings) / BLOCK) * BLOCK

    def _frames(self, count: int) -> Floats:
        return self._run(count, self.moment, free=False)

    def census_size(self, encounters: int) -> float:
        holdings = _HOLDINGS * max(1, encounters / _BRIEF_ENCOUNTERS) ** 0.5
        return min(holdings, _MOST_HOLDINGS) / len(self.holdings)

    def drift(self, before: Floats, sample: Callable[[], Floats]) -> Status | None:
        drifts = steady_state.drifts(before, self.holdings, self.groups)
        return steady_state.DRIFTING if drifts else None

    def _advance(self, count: int, spacing: int, free: bool) -> Floats:
        if free or not (stirring := self._stirring):
            return self._run(count, spacing, free)
        episodes, done = [], 0
        while done < count:
            if stirring.spell is None or self._since_spell >= stirring.sampled:
                self._since_spell = 0
                most = max(1, stirring.sampled // spacing)
                self._run(1, stirring.spell or min(most, count - done) * spacing, True)
                if stirring.rest:
                    self._run(1, stirring.rest, False)
            taken = min(count - done, max(1, (stirring.sampled - self._since_spell) // spacing))
            episodes.append(self._run(taken, spacing, False))
            done, self._since_spell = done + taken, self._since_spell + taken * spacing
        return np.concatenate(episodes)

    def _run(self, count: int, spacing: int, free: bool) -> Floats:
        """Runs are rounded up to whole blocks. They are cut into calls, whose length changes
        nothing, so that the process can hear a signal."""
        market = self._free_market if free else self._market
        blocks = -(-spacing // BLOCK)
        snapshots = np.empty((count, *self.holdings.shape))
        done = owed = 0
        while done < count:
            allowed, began = self._blocks_per_chunk, time.perf_counter()
            if owed == 0 and blocks <= allowed:
                rows = min(count - done, allowed // blocks)
                self._kernel(market, blocks, snapshots[done : done + rows])
                done, ran = done + rows, rows * blocks
            else:
                ran = min(owed or blocks, allowed)
                owed = (owed or blocks) - ran
                self._kernel(market, ran, snapshots[done : done + 1])
                done += owed == 0
            pace = ran / max(time.perf_counter() - began, 1e-6)
            self._blocks_per_chunk = max(1, min(int(pace * _CHUNK_SECONDS), 4 * allowed))
        self.encounters += count * blocks * BLOCK
        return snapshots
