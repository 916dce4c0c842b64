"""The paper's economy: agents meet in pairs, and split their holdings by their utilities."""

import threading
import time

import numpy as np

from actors.economies.base import Economy, Stopped
from actors.economies.design import Design
from actors.economies.graph import network_of
from actors.kernels.jit import Kernel
from actors.kernels.loops.trade import WORKSPACE, Market, trade_alike, trade_any
from actors.kernels.loops.trade_one_good import trade_anchored, trade_banded
from actors.kernels.loops.waves import trade_in_waves
from actors.kernels.variates.sfc64 import BLOCK
from actors.kinds.base import Anchor
from actors.rules import Bands, Rules
from analysis.arrays import Floats

_CHUNK_SECONDS = 0.05
# A draw from a user's function is dear. Where agents are alike, the meter's control variates take
# out most of the economy's own noise, so it need move little.
_REUSE = 8.0


class Pairwise(Economy):
    def __init__(self, design: Design, stop: threading.Event | None = None) -> None:
        super().__init__(design, stop)
        self._rules = Rules()
        self._kernel = self._quickest_kernel()
        self._market = self._open_market(design.edges, design.bands)
        if design.runs_code and design.alike:
            self.reuse = _REUSE
        self._free_market = self._market
        roomy = design.agents >= 2 * max(group.reach for group in design.groups) + 3
        if design.constrained and (roomy or design.watched is not None):
            self._free_market = self._open_market(np.empty((0, 3)), None)
        self._blocks_per_chunk = 4

    def _open_market(self, edges: Floats, bands: Bands | None) -> Market:
        design, rules = self.design, self._rules
        pair_rules = rules.pair_rules(design.group_rules(), design.group_rules(), bands)
        workspace = np.zeros(1, WORKSPACE)
        if self._kernel in (trade_banded, trade_anchored):
            eta, alpha = design.groups[0].exponents(1)
            workspace["laws"] = rules.beta(eta, eta, "money"), rules.beta(alpha, alpha, "good")
            workspace["banded"], workspace["width"] = pair_rules["band"]["applies"].any(), np.inf
            low, high = pair_rules["band"]["low"].min(), pair_rules["band"]["high"].max()
            if bands and not bands.softness and high < np.inf:
                workspace["middle"] = (low + high) / 2
                workspace["width"] = (high - low) / 2 + 1e-9 * high
        network = network_of(design.groups, edges, rules, design.watched)
        return Market(self.holdings, network, pair_rules, workspace)

    def _quickest_kernel(self) -> Kernel:
        design = self.design
        if design.runs_code:
            return trade_in_waves
        factors = design.groups[0].factors(design.goods)
        if any(not g.factored or g.factors(design.goods) != factors for g in design.groups):
            return trade_any
        if any(factor.anchor == Anchor.OWN for factor in factors):
            return trade_anchored if design.goods == 1 else trade_any
        if any(factor.acceptance or factor.floor for factor in factors):
            return trade_any
        return trade_banded if design.banded else trade_alike

    def start(self, holdings: Floats, seed: np.random.SeedSequence) -> None:
        self.holdings[:], self.seed = holdings, seed
        self._rules.fit_proposals(holdings.mean(axis=0))
        self._rules.reseed(seed)

    def _advance(self, count: int, spacing: int, free: bool) -> Floats:
        """Runs are rounded up to whole blocks, and cut into calls whose length changes nothing."""
        market = self._free_market if free else self._market
        blocks = -(-spacing // BLOCK)
        snapshots = np.empty((count, *self.holdings.shape))
        done = owed = 0
        while done < count:
            if self.stop.is_set():
                raise Stopped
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
