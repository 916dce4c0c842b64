"""One reading of an economy in equilibrium: bring a meter to rest, and sample to the precision."""

from dataclasses import replace

import numpy as np

from actors import statuses
from actors.economies.base import Economy, runs_code
from actors.equilibration.timescales import Timescales
from actors.meters.balance import BalanceMeter
from actors.meters.base import Meter, MeterSettings
from actors.meters.sampler import HOPELESS, MARGIN, MOST_GROWTH, Request, Sample, Sampler
from actors.meters.simulated import SimulatedMeter
from analysis.arrays import Floats
from analysis.status import SOUND, Unsound

_PLANNED = 0.1  # the share of the budget that a forecast may commit
_METER_BURN_IN = 0.25  # the share of the budget in which the meter must come to rest
# A tilted meter sees each agent's own wealth, which in a price band hardly changes, so its error
# falls very slowly. It is only a check: past this many times the cost of its first look it stops,
# and the test allows for the error that it has.
_TILTED_EFFORT = 8
# The tilted meter's precision is this many times looser for built-in agents with detailed balance.
# Their draws are exact, so that agreement is a theorem, and those whose goods are tied together are
# expensive to meet with a tilt.
_THEOREM_PRECISION = 2


class SimulatedSampler(Sampler):
    """This sampler reads an economy with the simulated meter."""

    def __init__(
        self, economy: Economy, request: Request, *, agents: int, price_limits: bool, tilted: float
    ) -> None:
        super().__init__(economy, request)
        banded = price_limits and bool(economy.configuration.preferences.bands)
        self.settings = MeterSettings(request.exponent, agents, banded, tilted)
        self._meters: list[Meter] = []

    @property
    def spent(self) -> int:
        """Encounters so far, in the economy and with the meters."""
        return self.economy.encounters + sum(meter.encounters for meter in self._meters)

    def read(self, seed: np.random.SeedSequence, times: Timescales) -> Sample:
        return self._sample(self._at_rest(seed.spawn(1)[0], self.settings), times)

    def _at_rest(self, seed: np.random.SeedSequence, settings: MeterSettings) -> SimulatedMeter:
        meter = SimulatedMeter(settings, self.economy)
        self._meters.append(meter)
        meter.equilibrate(seed, _METER_BURN_IN * self.budget)
        return meter

    def trace(self) -> Floats:
        """Return the course of the last meter's reading, as rows of encounters and values."""
        if not self._meters or not self._meters[-1].samples:
            return super().trace()
        return self._meters[-1].trace()

    def _spacing(self, meter: Meter, times: Timescales, samples: float) -> float:
        """Return how many encounters the economy has between one with the meter and the next."""
        wished = min(meter.cover * times.autocorrelation, meter.most_spacing * samples)
        run = max(times.span, min(wished, _PLANNED * self.budget))
        return max(meter.least_spacing, run / samples)

    def _suffices(self, excess: float, needed: float) -> bool:
        """Say whether to stop.

        The variance is `excess` times that wanted, which would take `needed` encounters.
        """
        return excess <= 1

    def _sample(self, meter: Meter, times: Timescales) -> Sample:
        """Sample until the precision or the budget is reached.

        Each look at the error projects the length needed, and the run goes there at once. Few
        looks, at long series, keep a chance low estimate from ending it.
        """
        precision, budget = self.precision, self.budget
        fewest = meter.fewest
        simulated = isinstance(meter, SimulatedMeter)
        wanted = planned = max(fewest, min(meter.planned(precision), _PLANNED * budget))
        spacing = self._spacing(meter, times, wanted)
        meter.clear()
        while True:
            spent, had = self.spent, meter.samples
            meter.sample(spacing, wanted - had)
            cost = (self.spent - spent) / (meter.samples - had)
            needed = self.spent + cost * (fewest - meter.samples)
            if meter.samples < fewest and (self.spent >= budget or needed > HOPELESS * budget):
                raise Unsound(statuses.over_budget(needed, simulated))
            if meter.samples < wanted and self.spent < budget:
                continue
            estimate = meter.estimate(times)
            if meter.recentre(estimate, precision):
                wanted = planned
                continue
            allowed = precision * meter.scale(estimate.values)
            excess = float(np.max(np.diag(estimate.covariance) / allowed**2))
            needed = self.spent + cost * meter.samples * (excess - 1)
            if self._suffices(excess, needed):
                return Sample(SOUND, *estimate, meter.tilt)
            if self.spent >= budget or not needed < HOPELESS * budget:
                return Sample(statuses.over_budget(needed, simulated), *estimate, meter.tilt)
            wanted = meter.samples * min(MARGIN * excess, MOST_GROWTH)


class BalanceSampler(SimulatedSampler):
    """This sampler uses the balance meter. A short simulated run gives its tilt and first trial."""

    def read(self, seed: np.random.SeedSequence, times: Timescales) -> Sample:
        for_simulated, for_balance = seed.spawn(2)
        pilot = self._at_rest(for_simulated, replace(self.settings, banded=False))
        meter = BalanceMeter(self.settings, self.economy)
        self._meters.append(meter)
        meter.start(for_balance, pilot.tilt, pilot.mean_holdings, self.precision)
        meter.approach_rest(_METER_BURN_IN * self.budget)
        return self._sample(meter, times)


class TiltedSampler(BalanceSampler):
    """This sampler reads an economy with a tilted meter, which is always solved for.

    A small, simulated one is so strongly coupled that it reads a departure as a tenth larger than a
    large one would, and it costs more.
    """

    _most = 0.0  # the most encounters that it may spend, which are known from its first look

    def read(self, seed: np.random.SeedSequence, times: Timescales) -> Sample:
        configuration = self.economy.configuration
        if configuration.reversible and not runs_code(configuration):
            self.precision *= _THEOREM_PRECISION
        return super().read(seed, times)

    def _suffices(self, excess: float, needed: float) -> bool:
        if not self._most:
            self._most = min(_TILTED_EFFORT * self.spent, self.budget)
        return excess <= 1 or self._most < needed < np.inf
