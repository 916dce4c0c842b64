"""One reading of a settled economy: bring a meter to rest, and sample to the precision."""

import math
from typing import NamedTuple

import numpy as np

from actors import status
from actors.arrays import Floats
from actors.economies.base import Economy
from actors.meters.balance import BalanceMeter
from actors.meters.base import Estimate, Meter, MeterDesign
from actors.meters.simulated import SimulatedMeter
from actors.status import Unsound

_SPACING = 0.5  # encounters in the economy for each with the meter
_FEWEST_RELAXATIONS = 200
_FEWEST_SNAPSHOTS = 100


class Sampled(NamedTuple):
    status: str
    estimate: Estimate
    tilt: Floats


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

    def read(self, seed: np.random.SeedSequence, memory: float, span: float = 0.0) -> Sampled:
        """The economy forgets its state in `memory` encounters, and must be read over `span`."""
        design, economy = self.design, self.economy
        for_simulated, for_balance = seed.spawn(2)
        simulated = SimulatedMeter(design, economy)
        self._meters.append(simulated)
        banded = design.price_limits and economy.design.banded and design.method == "simulated"
        simulated.settle(for_simulated, self.budget / 4, banded)
        meter: Meter = simulated
        fewest = _FEWEST_RELAXATIONS * simulated.relaxation
        if design.method == "balance":
            meter = BalanceMeter(design, economy)
            self._meters.append(meter)
            meter.start(for_balance, simulated.tilt, simulated.mean_holdings, self.precision)
            fewest = _FEWEST_SNAPSHOTS * len(economy.holdings)
        return Sampled(*self._sample(meter, fewest, memory, span), meter.tilt)

    def _sample(
        self, meter: Meter, fewest: float, memory: float, span: float
    ) -> tuple[str, Estimate]:
        """Sample until the precision or the budget is reached.

        Each check projects the length needed and goes most of the way there at once. Few checks,
        on long series, keep a lucky low estimate of the error from ending the run.
        """
        precision, budget, agents = self.precision, self.budget, len(self.economy.holdings)
        natural = 1 / self.economy.holdings.mean(axis=0)
        wanted = max(fewest, min(meter.forecast(precision, natural), budget / 10))
        spacing, promised = max(_SPACING, span / wanted), math.inf
        meter.clear()
        while True:
            spent, had = self.spent, meter.samples
            meter.sample(spacing, wanted - had)
            cost = (self.spent - spent) / (meter.samples - had)
            needed = self.spent + cost * (fewest - meter.samples)
            if meter.samples < fewest and (self.spent >= budget or needed > 3 * budget):
                raise Unsound(status.over_budget(needed))
            if meter.samples < wanted and self.spent < budget:
                continue
            estimate = meter.estimate(memory)
            if meter.recentre(estimate, precision):
                wanted, promised = fewest, math.inf
                continue
            allowed = precision * np.maximum(np.abs(estimate.values), natural)
            excess = float(np.max(np.diag(estimate.covariance) / allowed**2))
            if excess <= 1:
                return status.OK, estimate
            needed = self.spent + cost * meter.samples * (excess - 1)
            if self.spent >= budget or not needed < 3 * budget:
                return status.over_budget(needed), estimate
            if excess > 1.5 * promised:  # more samples did not help: the economy must move on
                spacing = min(4 * spacing, max(spacing, memory / agents / 4))
            growth = min(0.9 * excess, 16.0) if excess > 2 else 1.04 * excess
            wanted, promised = meter.samples * growth, excess / growth
