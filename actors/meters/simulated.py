"""The paper's meter: a small Cobb-Douglas economy that trades with the measured one."""

import math

import numpy as np

from actors.economies.base import Economy
from actors.kernels.loops.meter_state import RUN
from actors.kernels.loops.simulated_meter import (
    MeterAgents,
    run_meter_in_waves,
    run_simulated_meter,
)
from actors.kernels.variates.sfc64 import BLOCK
from actors.meters import base
from actors.meters.base import Meter, MeterSettings
from actors.meters.ledger import many_agents
from actors.meters.sampler import MOST_SNAPSHOT_VALUES
from actors.meters.splits import splits_of
from actors.statuses import DRAINED, DRAINED_IN_BANDS, SLOW_METER, overflowed
from analysis.arrays import Floats
from analysis.status import Unsound

_PER_SNAPSHOT = 4 * BLOCK  # the flows for each snapshot, at the usual spacing
_SHORTEST_CHUNK = 2 * _PER_SNAPSHOT
_FEWEST_RELAXATIONS = 200  # a loose reading would else end before its census saw the agents move
_LOWEST_RATE = 0.55  # where (value + tilt) * the typical holding is below this, the tilt is raised
_MOST_DOUBLINGS = 40  # of the tilt, before the meter is said to overflow
_EMPTY = 1e-12  # the meter is drained below this share of the holding at which it overflows
# The meter's start fades as exp(-time / relaxation). It burns in for so many relaxation times, and
# more for each factor of e that it has moved, so that one that drains is followed to the end.
_RELAXATIONS, _PER_E_FOLD = 12, 3
_TILT_RELAXATIONS = 100  # relaxation times before a tilt is set, which give a value to about 1%
_REGRESSED_RELAXATIONS = 20_000  # of one meter agent, which give the slopes to about 1%
_BANDED_ROOM = 100  # times the usual holding at overflow, as no tilt can help under bands


class SimulatedMeter(Meter):
    """This meter's agents are simulated, and trade with the economy's and with each other."""

    cover, most_spacing = 40, 0.5

    def __init__(self, settings: MeterSettings, economy: Economy) -> None:
        super().__init__(settings, economy, base.REGRESSED)
        self.holdings = np.zeros((settings.agents, self.width))
        self.relaxation = math.inf  # the meter's own autocorrelation time, in flows
        self._few = not many_agents(economy)

    def _attach(self, tilt: Floats, cancelling: bool) -> None:
        super()._attach(tilt, cancelling)
        exponent = self.settings.exponent
        rules = self._rules
        groups = self.economy.configuration.preferences.groups
        splits = splits_of(groups, exponent, tilt, cancelling, rules)
        plain = bool(splits["uniform"].all() and not splits["draw"].any())
        order = np.arange(len(self.holdings), dtype=np.uint32)
        self._meter_agents = MeterAgents(
            self.holdings, rules.beta(exponent, exponent), splits, plain, order
        )
        in_waves = self._state.pair_rules["sampler"]["state"].any()
        self._kernel = run_meter_in_waves if in_waves else run_simulated_meter

    def _take(self, spacing: float, wanted: float) -> tuple[Floats, int]:
        flows = _SHORTEST_CHUNK * base.whole(wanted, _SHORTEST_CHUNK, base.LONGEST_CHUNK)
        steps = np.zeros((flows // RUN, 3 * self.width))
        holdings = self.economy.holdings
        most = min(len(steps), MOST_SNAPSHOT_VALUES // holdings.size)
        count = max(1, int(min(most, spacing * flows / (2 * BLOCK))))
        snapshots = self.economy.snapshots(count, math.ceil(spacing * flows / count))
        self._kernel(self._state, self._meter_agents, snapshots, steps)
        steps /= RUN
        steps[:, : self.width] -= np.ones(len(holdings)) @ snapshots[-1] / len(holdings)
        self._lately = steps[:, self.width : 2 * self.width].mean(axis=0)
        return steps, flows

    @property
    def fewest(self) -> float:
        least = _FEWEST_RELAXATIONS * self.relaxation
        return max(least, base.FEWEST_SNAPSHOTS * _PER_SNAPSHOT) if self._few else least

    @property
    def _enough_to_regress(self) -> float:
        """The slopes only take off noise, so they need not be exact."""
        flows = _REGRESSED_RELAXATIONS * self.relaxation / self.settings.agents
        return max(4 * base.REGRESSED, flows)

    def _shown(self, steps: Floats) -> Floats:
        return steps[:, self.width : 2 * self.width]

    def equilibrate(self, seed: np.random.SeedSequence, budget: float) -> None:
        """Start from the economy's typical holdings, find a tilt, and come to rest.

        Where a value is low or negative the meter soaks up the good. Its tilt is then doubled
        until it stops. Tilts are powers of 2, so that readings can share tables.
        """
        self._rules.reseed(seed)
        held = self.economy.holdings
        tilt = np.zeros(self.width)
        typical = (held**2).sum(axis=0) / held.sum(axis=0)  # the holding that a typical unit is in
        full = self.settings.exponent * typical / _LOWEST_RATE  # the meter overflows above this
        least = 2 ** -np.log2(typical).round()  # the first tilt to try
        limit = self.encounters + budget
        for _ in range(_MOST_DOUBLINGS):
            self._attach(tilt, cancelling=False)
            self.holdings[:] = np.minimum(typical, full / 2)
            spilled = self._come_to_rest(full, limit)
            if not spilled.any() and self.settings.tilted:
                spilled = self._come_to_rest_tilted(full, limit)
                tilt[:] = self.tilt
            if not spilled.any():
                if self.settings.banded:
                    self._attach(tilt, cancelling=True)
                    spilled = self._come_to_rest(_BANDED_ROOM * full, limit)
                if not spilled.any():
                    return
                break
            tilt = np.where(spilled, np.maximum(2 * tilt, least), tilt)
        raise Unsound(overflowed(int(spilled.argmax())))

    def _come_to_rest_tilted(self, full: Floats, limit: float) -> Floats:
        """Add to each tilt a multiple of what the meter now reads, or of one over the mean holding.

        The departure that it finds grows with the tilt, so that reading must be a fair one.
        """
        while self.samples < _TILT_RELAXATIONS * self.relaxation and self.encounters < limit:
            self.pilot(_TILT_RELAXATIONS * self.relaxation - self.samples)
        rates = self.settings.exponent / self.mean_holdings
        more = self.scale(rates - self.tilt)
        self._attach(self.tilt + more, cancelling=False)
        self.holdings *= rates / (rates + more)
        return self._come_to_rest(full, limit)

    def _come_to_rest(self, full: Floats, limit: float) -> Floats:
        """Run until the start is forgotten or a good overflows; say which goods did."""
        length = _SHORTEST_CHUNK
        while self.encounters < limit:
            before = self.holdings.mean(axis=0)
            self.clear()
            while self.samples < length:
                self.pilot(min(length - self.samples, 2 * _SHORTEST_CHUNK))
                spilled = self._lately > full
                if spilled.any():
                    return spilled
                if (self._lately < _EMPTY * full).any():
                    cancelling = self._state.pair_rules["band"]["applies"].any()
                    raise Unsound(DRAINED_IN_BANDS if cancelling else DRAINED)
            restoring = -np.linalg.eigvals(self._ledger.regression.on_met).real.max()
            self.relaxation = self.settings.agents / restoring if restoring > 0 else math.inf
            distance = np.abs(np.log(before / self._lately)).max()
            if self.samples > (_RELAXATIONS + _PER_E_FOLD * distance) * self.relaxation:
                return spilled
            length *= 2
        raise Unsound(SLOW_METER)
