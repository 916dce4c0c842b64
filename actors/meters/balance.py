"""A meter that is solved for rather than simulated.

A large, weakly coupled meter holds Gamma-distributed amounts, and rests where its mean gain from
the economy is zero. Every agent of each snapshot meets such a meter agent at trial holdings. The
regression of the gain on what the meter agent held is the derivative of the mean gain, so it gives
Newton's step to the zero and removes most of the noise as well.
"""

import math

import numpy as np

from actors.economies.base import Economy
from actors.kernels.loops.balance_meter import BalanceInputs, run_balance_meter
from actors.meters import base
from actors.meters.base import Meter, MeterReading, MeterSettings
from actors.meters.ledger import LONG_RUN
from actors.meters.shares import EMPTY, Partner, ShareTable, packed, tables_for
from analysis.arrays import Floats

_MOST_SNAPSHOTS = 256  # to regress in a chunk
_SAMPLE = 256  # agents whose holdings set the range of a table
_TABLE_SHARE = 1 / 30  # a table's error, beside the precision; it reaches a reading about 4 times
# Much of a reading's cost is fixed, so it aims at this share of the precision while that is cheap.
_AIM, _CHEAP_SNAPSHOTS, _CHEAP_FLOWS = 0.2, 500, 500_000
# Newton's step errs by about its square. The meter starts again from the new trial if that is over
# this share of the precision, by more than so many standard errors of the step.
_NONLINEAR, _SURE = 0.25, 3


class BalanceMeter(Meter):
    # Nearly all of its noise is the economy's, and it has a row for each snapshot. Close snapshots
    # would give a series too short in autocorrelation times to tell its own error.
    cover, most_spacing = LONG_RUN, 2.0

    def __init__(self, settings: MeterSettings, economy: Economy) -> None:
        agents = len(economy.holdings)
        self._regressed = min(_MOST_SNAPSHOTS, -(-base.REGRESSED // agents))
        self._banded = settings.price_limits and bool(economy.configuration.bands)
        super().__init__(settings, economy, self._regressed * agents)

    def start(
        self, seed: np.random.SeedSequence, tilt: Floats, trial: Floats, precision: float
    ) -> None:
        """Take a tilt and rough mean holdings, which a short run of the simulated meter gives."""
        for_kernels, for_numpy = seed.spawn(2)
        self._rules.reseed(for_kernels)
        self._random = np.random.Generator(np.random.SFC64(for_numpy))
        self.trial = trial
        self._attach(tilt, self._banded)
        groups = self.economy.configuration.preferences.groups
        tables = [
            self._tabulate(number, _AIM * precision * _TABLE_SHARE)
            if group.factored and not (self._banded and group.price_band)
            else [EMPTY] * self.width
            for number, group in enumerate(groups)
        ]
        law, ends = self._rules.gamma(self.settings.exponent), np.cumsum([g.count for g in groups])
        self._inputs = BalanceInputs(law, np.empty(self.width), *packed(tables), ends)
        self.clear()
        if not self._banded:  # the pilot gives a first step, and a forecast of the run's length
            self.pilot()
            self.trial = self.mean_holdings

    def planned(self, precision: float) -> float:
        if not self.samples:
            return 0.0
        needed, agents = self.forecast(precision), len(self.economy.holdings)
        if self.economy.configuration.runs_code:
            return needed
        return max(needed, min(needed / _AIM**2, _CHEAP_SNAPSHOTS * agents, _CHEAP_FLOWS))

    def _tabulate(self, number: int, tolerance: float) -> list[ShareTable]:
        group, shape = self.economy.configuration.preferences.groups[number], self.settings.exponent
        rows = self._ledger.starts[number] + self._random.integers(group.count, size=_SAMPLE)
        held = self.economy.holdings[rows]
        met = self._random.standard_gamma(shape, held.shape) * (self.trial / shape)
        rooms = held - self._state.pair_rules[number]["utility"]["floor"][0, : self.width] + met
        return tables_for(group, Partner(shape, tuple(self.tilt)), rooms, held, tolerance)

    def _take(self, spacing: float, wanted: float) -> tuple[Floats, int]:
        """Under bands few encounters lead to a trade, so all of them are regressed."""
        agents, least = len(self.economy.holdings), self._regressed
        most = min(base.LONGEST_CHUNK, 8 * least * agents, 0 if self._banded else math.inf)
        count = max(least, base.whole(wanted, agents, int(most)))
        snapshots = self.economy.snapshots(count, math.ceil(spacing * agents))
        steps = np.zeros((count, 3 * self.width))
        self._inputs.unit[:] = self.trial / self.settings.exponent
        run_balance_meter(self._state, self._inputs, snapshots, steps)
        steps[:, : self.width] = 0  # every agent was met
        return steps / agents, count * agents

    def recentre(self, estimate: MeterReading, precision: float) -> bool:
        """If Newton's step is surely too long to trust to this precision, take it."""
        ratio = self.mean_holdings / self.trial
        noise = np.diag(estimate.covariance) * (ratio / (estimate.values + self.tilt)) ** 2
        if np.all((ratio - 1) ** 2 < _NONLINEAR * precision + _SURE**2 * noise):
            return False
        self.trial = self.mean_holdings
        self.clear()
        return True
