"""An economy: agents, their holdings, and the encounters among them."""

import threading
import time
from dataclasses import dataclass
from typing import Literal

import numpy as np

from actors.graph import Graph, network_of, trading_edges
from actors.kernels.generator import BLOCK
from actors.kernels.jit import Kernel
from actors.kernels.one_good import trade_anchored, trade_banded
from actors.kernels.trade import STALL, Market, trade_alike, trade_any
from actors.kinds.anchored import Anchored
from actors.kinds.base import Floats, Group
from actors.rules import Bands, Party, Rules

_CHUNK_SECONDS = 0.05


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


class Economy:
    def __init__(self, design: Design, stop: threading.Event | None = None) -> None:
        self.design = design
        self.stop = stop or threading.Event()
        self.holdings = np.zeros((design.agents, design.goods + 1))
        self.encounters = 0
        self._rules = Rules()
        self._kernel = self._quickest_kernel()
        self._market = self._open_market(trading_edges(design.groups, design.graph), design.bands)
        self._free_market = self._market
        if design.constrained and design.agents >= 2 * max(g.reach for g in design.groups) + 3:
            self._free_market = self._open_market(np.empty((0, 3)), None)
        self.group_of = self._market.network.group_of
        self._blocks_per_chunk = 4

    def _open_market(self, edges: Floats, bands: Bands | None) -> Market:
        design, rules = self.design, self._rules
        deals = rules.deals(design.parties(), design.parties(), bands)
        stall = np.zeros(1, STALL)
        if self._kernel in (trade_banded, trade_anchored):
            eta, alpha = design.groups[0].exponents(1)
            stall["laws"] = rules.law(eta, eta, "money"), rules.law(alpha, alpha, "good")
            stall["banded"], stall["width"] = deals["banded"].any(), np.inf
            low, high = deals["low"].min(), deals["high"].max()
            if bands and not bands.softness and high < np.inf:
                stall["middle"], stall["width"] = (low + high) / 2, (high - low) / 2 + 1e-9 * high
        return Market(self.holdings, network_of(design.groups, edges, rules), deals, stall)

    def _quickest_kernel(self) -> Kernel:
        design = self.design
        first, factors = design.groups[0], design.groups[0].factors(design.goods)
        if any(g.kind == "custom" or g.factors(design.goods) != factors for g in design.groups):
            return trade_any
        if isinstance(first, Anchored):
            return trade_anchored if design.goods == 1 else trade_any
        if any(factor.chance or factor.floor for factor in factors):
            return trade_any
        return trade_banded if design.banded else trade_alike

    def reseed(self, seed: np.random.SeedSequence) -> None:
        self._rules.reseed(seed)

    def fill(self, totals: Floats) -> None:
        """Give everyone their floor and an equal share of the rest."""
        self.holdings[:] = self.design.floors[self.group_of] + 1
        self.rescale(totals)

    def rescale(self, totals: Floats) -> None:
        """Move to new totals, keeping each agent's share of what lies above the floors."""
        floors = self.design.floors[self.group_of]
        spare = self.holdings - floors
        self.holdings[:] = floors + spare * ((totals - floors.sum(axis=0)) / spare.sum(axis=0))

    def snapshots(self, count: int, spacing: int, free: bool = False) -> Floats:
        """Trade on, and return the holdings after each of `count` runs of `spacing` encounters.

        Runs are rounded up to whole blocks. With `free`, everyone meets and no band applies.
        The work is cut into short calls, whose length does not affect the result.
        """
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

    def trade(self, encounters: int, free: bool = False) -> None:
        self.snapshots(1, encounters, free)
