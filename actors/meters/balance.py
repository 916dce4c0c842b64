"""A meter that is solved for rather than simulated.

A large, weakly coupled meter holds Gamma-distributed amounts, and rests where its mean gain from
the economy is zero. Every agent of each snapshot meets such a meter agent at trial holdings. The
regression of the gain on what the meter agent held is the derivative of the mean gain, so it gives
Newton's step to the zero and removes most of the noise as well.

Under price bands the gains are integrated over the prices that are accepted, and Newton's method
takes several steps, as it starts from the reading of a meter that ignores the bands.
"""

import math

import numpy as np

from actors import statuses
from actors.economies.base import Economy, runs_code
from actors.kernels.loops.balance_meter import BalanceInputs, run_balance_meter
from actors.kernels.outcome.in_band import IN_BAND
from actors.meters import base
from actors.meters.bands import band_records, middle_price
from actors.meters.base import Meter, MeterReading, MeterSettings
from actors.meters.ledger import LONG_RUN, many_agents
from actors.meters.shares import EMPTY, Partner, ShareTable, packed, tables_for
from analysis.arrays import Floats
from analysis.status import Unsound

_MOST_SNAPSHOTS = 256  # the most snapshots of a chunk whose flows are regressed
_SAMPLE = 256  # agents whose holdings set the range of a table
_TABLE_SHARE = 1 / 30  # a table's error, beside the precision; it reaches a reading about 4 times
# Much of a reading's cost is fixed, so it aims at this share of the precision while that is cheap.
_AIM, _CHEAP_SNAPSHOTS, _CHEAP_FLOWS = 0.2, 500, 500_000
# Newton's step errs by about its square. The meter starts again from the new trial if that is over
# this share of the precision, by more than so many standard errors of the step.
_NONLINEAR, _SURE = 0.25, 3

# Under bands a flow costs as much as some fifty encounters in the economy, of which few are trades.
# So the economy has at least and at most this many encounters for each flow.
_BANDED_SPACING, _MOST_BANDED_SPACING = 2.0, 10.0
_FEWEST_BANDED = 32  # snapshots, where the scatter across agents gives the error
# Under bands the first trial may be far from rest, and the mean gain far from linear. So a step
# changes the trial by at most a factor, and is taken only once its error is a small share of that.
_LONGEST_STEP, _STEP_NOISE, _LAST_STEP = 2.0, 0.06, 0.2
_FARTHEST = 100  # a meter that strays by this factor from its first trial has no state of rest


class BalanceMeter(Meter):
    """This meter solves for the holdings at which its mean gain from the economy is zero."""

    # Nearly all of its noise is the economy's, and it has a row for each snapshot. Close snapshots
    # would give a series too short in autocorrelation times to tell its own error.
    cover, most_spacing = LONG_RUN, 2.0

    def __init__(self, settings: MeterSettings, economy: Economy) -> None:
        agents = len(economy.holdings)
        self._regressed = min(_MOST_SNAPSHOTS, -(-base.REGRESSED // agents))
        super().__init__(settings, economy, self._regressed * agents)
        # Under bands, the trial follows the estimate once that has more samples than these, which
        # placed it. Far from a band one value is known much better than the other, and would else
        # be biased by the square of the other's step.
        self._trial_samples = math.inf
        if settings.banded:
            self.least_spacing, self.most_spacing = _BANDED_SPACING, _MOST_BANDED_SPACING

    def start(
        self, seed: np.random.SeedSequence, tilt: Floats, trial: Floats, precision: float
    ) -> None:
        """Take a tilt and rough mean holdings, which a short run of the simulated meter gives."""
        for_kernels, for_numpy = seed.spawn(2)
        self._rules.reseed(for_kernels)
        self._random = np.random.Generator(np.random.SFC64(for_numpy))
        self.trial = trial
        self._attach(tilt, cancelling=False)
        configuration = self.economy.configuration
        groups = configuration.preferences.groups
        bands = np.zeros(len(groups), IN_BAND)
        price = 0.0
        if self.settings.banded and configuration.preferences.bands:
            bands = band_records(groups, configuration.preferences.bands, trial[0] / trial[1])
            price = middle_price(bands)
        # A strong tilt leaves the meter a small share, which must be known as closely.
        tolerance = _AIM * precision * _TABLE_SHARE / max(self.settings.tilted, 1)
        tables = [
            self._tabulate(number, tolerance)
            if group.factored and not bands["integrate"][number]
            else [EMPTY] * self.width
            for number, group in enumerate(groups)
        ]
        law = self._rules.gamma(self.settings.exponent)
        ends = np.cumsum([group.count for group in groups])
        self._inputs = BalanceInputs(law, np.empty(self.width), *packed(tables), ends, bands, price)
        self.clear()

    def approach_rest(self, budget: float) -> None:
        """Bring the trial near to rest. The samples that it leaves forecast a reading's length."""
        if not self.settings.banded:  # the simulated meter was nearly there
            self.pilot()
            self.trial = self.mean_holdings
            return
        first = self.trial
        limit = self.spent + budget
        while self.spent < limit:
            self.sample(self.most_spacing / 2)
            if not self._ledger.regression.on_met.any():
                raise Unsound(statuses.NO_TRADE)
            noise = np.diag(self._ledger.of_holdings(self._ledger.regression.unexplained))
            if np.any(noise / self.samples > (_STEP_NOISE * self.trial) ** 2):
                continue
            if np.all(np.abs(self._step() - 1) < _LAST_STEP):
                self._trial_samples = self.samples
                return
            self.clear()
            if np.any(self.trial < first / _FARTHEST):
                raise Unsound(statuses.DRAINED_IN_BANDS)
            if np.any(self.trial > first * _FARTHEST):
                raise Unsound(statuses.overflowed(int(np.argmax(self.trial / first))))
        raise Unsound(statuses.SLOW_METER)

    def _step(self) -> Floats:
        """Move the trial toward the estimate, and return the factors by which it has changed."""
        factors = np.clip(self.mean_holdings / self.trial, 1 / _LONGEST_STEP, _LONGEST_STEP)
        self.trial = self.trial * factors
        return factors

    @property
    def fewest(self) -> float:
        if self.settings.banded and many_agents(self.economy):
            return _FEWEST_BANDED * len(self.economy.holdings)
        return super().fewest

    def planned(self, precision: float) -> float:
        needed = self.forecast(precision)
        agents = len(self.economy.holdings)
        if runs_code(self.economy.configuration) or self.settings.banded:
            return needed
        return max(needed, min(needed / _AIM**2, _CHEAP_SNAPSHOTS * agents, _CHEAP_FLOWS))

    def _tabulate(self, number: int, tolerance: float) -> list[ShareTable]:
        group = self.economy.configuration.preferences.groups[number]
        shape = self.settings.exponent
        rows = self._ledger.starts[number] + self._random.integers(group.count, size=_SAMPLE)
        held = self.economy.holdings[rows]
        met = self._random.standard_gamma(shape, held.shape) * (self.trial / shape)
        rooms = held - self._state.pair_rules[number]["utility"]["floor"][0, : self.width] + met
        return tables_for(group, Partner(shape, tuple(self.tilt)), rooms, held, tolerance)

    def _take(self, spacing: float, wanted: float) -> tuple[Floats, int]:
        """Under bands the slopes are as noisy as the flows, so all of those are regressed."""
        agents = len(self.economy.holdings)
        least = self._regressed
        most = 0 if self.settings.banded else min(base.LONGEST_CHUNK, 8 * least * agents)
        count = max(least, base.whole(wanted, agents, most))
        snapshots = self.economy.snapshots(count, math.ceil(spacing * agents))
        steps = np.zeros((count, 3 * self.width))
        if self.samples > self._trial_samples:
            self._step()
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
