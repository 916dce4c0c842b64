"""A meter that is solved for rather than simulated.

A large, weakly coupled meter holds Gamma-distributed amounts, and rests where its mean gain from
the economy is zero. Every agent of each snapshot meets such a meter agent at trial holdings. The
regression of the gain on what the meter agent held is the derivative of the mean gain, so it gives
Newton's step to the zero and removes most of the noise as well.
"""

import math

import numpy as np

from actors.arrays import Floats
from actors.economies.base import Economy
from actors.kernels.gauge import weigh
from actors.kinds.base import Anchor
from actors.meters.base import FLOWS_PER_CHUNK, Estimate, Meter, MeterDesign
from actors.meters.shares import EMPTY, Partner, Table, packed, tables_for

_MOST_SNAPSHOTS = 256
_SAMPLE = 2048
_TABLE_SHARE = 1 / 30  # a table's error, beside the precision; it reaches a reading about 4 times


class BalanceMeter(Meter):
    def __init__(self, design: MeterDesign, economy: Economy) -> None:
        agents = len(economy.holdings)
        self._snapshots = min(_MOST_SNAPSHOTS, -(-FLOWS_PER_CHUNK // agents))
        super().__init__(design, economy, self._snapshots * agents)

    def start(
        self, seed: np.random.SeedSequence, tilt: Floats, trial: Floats, precision: float
    ) -> None:
        """Take a tilt and rough mean holdings, which a short run of the simulated meter gives."""
        for_kernels, for_numpy = seed.spawn(2)
        self._rules.reseed(for_kernels)
        self._random = np.random.Generator(np.random.SFC64(for_numpy))
        self.trial = trial
        design = self.economy.design
        banded = self.design.price_limits and design.banded
        self._attach(tilt, banded)
        self._tables = packed(
            [
                [EMPTY] * self.width
                if banded and group.price_band
                else self._tabulate(number, precision * _TABLE_SHARE)
                for number, group in enumerate(design.groups)
            ]
        )
        self.clear()

    def _meter_agents(self, count: int) -> Floats:
        shape = self.design.exponent
        return self._random.standard_gamma(shape, (count, self.width)) * (self.trial / shape)

    def _tabulate(self, number: int, tolerance: float) -> list[Table]:
        design, holdings = self.economy.design, self.economy.holdings
        group = design.groups[number]
        agents = self._random.choice(np.flatnonzero(self.economy.group_of == number), _SAMPLE)
        anchors = holdings[agents]
        rooms = anchors - design.floors[number] + self._meter_agents(_SAMPLE)
        if group.factors(design.goods)[1].anchor == Anchor.NEIGHBOURS:
            steps = np.r_[-group.reach : 0, 1 : group.reach + 1]
            anchors[:, 1] = holdings[(agents[:, None] + steps) % len(holdings), 1].mean(axis=1)
        partner = Partner(self.design.exponent, self.tilt)
        return tables_for(group, partner, rooms, anchors, tolerance)

    def sample(self, spacing: float, wanted: float = 0) -> None:
        agents = len(self.economy.holdings)
        snapshots = self.economy.snapshots(self._snapshots, math.ceil(spacing * agents))
        weigh(self._probe, snapshots, self._meter_agents(len(self._flows)), *self._tables)
        means = np.ones(agents) @ self._flows.reshape(self._snapshots, agents, -1) / agents
        self._tally(means[:, self._met.start :], len(self._flows))

    def _holdings(self, rows: Floats) -> Floats:
        return rows[..., : self.width] - rows[..., self.width :] @ np.linalg.inv(self.response())

    @property
    def mean_holdings(self) -> Floats:
        """A step longer than this is noise, or else leads to a new trial."""
        return np.clip(super().mean_holdings, self.trial / 2, self.trial * 2)

    def recentre(self, estimate: Estimate, precision: float) -> bool:
        """If Newton's step is surely too long to trust to this precision, take it."""
        ratio = self.mean_holdings / self.trial
        noise = np.diag(estimate.covariance) * (ratio / (estimate.values + self.tilt)) ** 2
        if np.all((ratio - 1) ** 2 < precision / 4 + 9 * noise):
            return False
        self.trial = self.mean_holdings
        self.clear()
        return True
