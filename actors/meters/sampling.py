"""One reading of an economy in equilibrium: bring a meter to rest, and sample to the precision."""

import numpy as np

from actors import status
from actors.economies.base import Economy
from actors.equilibration.timescales import Timescales
from actors.meters.balance import BalanceMeter
from actors.meters.base import HOPELESS, MARGIN, MOST_GROWTH, Meter, MeterDesign, Sampled
from actors.meters.simulated import SimulatedMeter
from actors.status import Unsound
from analysis.arrays import Floats

_SPACING = 0.5  # encounters in the economy for each with the meter
_PLANNED = 0.1  # the share of the budget that a forecast may commit
_METER_BURN_IN = 0.25  # the share of the budget in which the meter must come to rest


class Sampler:
    def __init__(
        self, design: MeterDesign, economy: Economy, precision: float, budget: float
    ) -> None:
        self.design, self.economy, self.precision, self.budget = design, economy, precision, budget
        self._meters: list[Meter] = []

    @property
    def spent(self) -> int:
        """Encounters so far, in the economy and with the meters."""
        return self.economy.encounters + sum(meter.encounters for meter in self._meters)

    def read(self, seed: np.random.SeedSequence, times: Timescales) -> Sampled:
        design, economy = self.design, self.economy
        for_simulated, for_balance = seed.spawn(2)
        simulated = SimulatedMeter(design, economy)
        self._meters.append(simulated)
        banded = design.price_limits and economy.design.banded and design.method == "simulated"
        simulated.equilibrate(for_simulated, _METER_BURN_IN * self.budget, banded)
        if design.method == "simulated":
            return self._sample(simulated, times)
        self._meters.append(balance := BalanceMeter(design, economy))
        balance.start(for_balance, simulated.tilt, simulated.mean_holdings, self.precision)
        return self._sample(balance, times)

    def trace(self) -> Floats:
        """The course of the last meter's reading, as rows of encounters and values."""
        if not self._meters or not self._meters[-1].samples:
            return np.empty((0, 1 + self.economy.holdings.shape[1]))
        return self._meters[-1].trace()

    def _spacing(self, meter: Meter, times: Timescales, samples: float) -> float:
        """The encounters in the economy for each with the meter, in a run of this many samples."""
        wished = min(meter.cover * times.autocorrelation, meter.most_spacing * samples)
        run = max(times.span, min(wished, _PLANNED * self.budget))
        return max(_SPACING / self.economy.reuse, run / samples)

    def _sample(self, meter: Meter, times: Timescales) -> Sampled:
        """Sample until the precision or the budget is reached.

        Each look at the error projects the length needed, and the run goes there at once. Few
        looks, at long series, keep a chance low estimate from ending it.
        """
        precision, budget = self.precision, self.budget
        fewest = meter.fewest
        wanted = planned = max(fewest, min(meter.planned(precision), _PLANNED * budget))
        spacing = self._spacing(meter, times, wanted)
        meter.clear()
        while True:
            spent, had = self.spent, meter.samples
            meter.sample(spacing, wanted - had)
            cost = (self.spent - spent) / (meter.samples - had)
            needed = self.spent + cost * (fewest - meter.samples)
            if meter.samples < fewest and (self.spent >= budget or needed > HOPELESS * budget):
                raise Unsound(status.over_budget(needed))
            if meter.samples < wanted and self.spent < budget:
                continue
            estimate = meter.estimate(times)
            if meter.recentre(estimate, precision):
                wanted = planned
                continue
            allowed = precision * meter.scale(estimate.values)
            excess = float(np.max(np.diag(estimate.covariance) / allowed**2))
            if excess <= 1:
                return Sampled(status.OK, *estimate, meter.tilt)
            needed = self.spent + cost * meter.samples * (excess - 1)
            if self.spent >= budget or not needed < HOPELESS * budget:
                return Sampled(status.over_budget(needed), *estimate, meter.tilt)
            wanted = meter.samples * min(MARGIN * excess, MOST_GROWTH)
