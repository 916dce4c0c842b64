"""The reweighting meter only watches. Its values come later, from all points at once."""

import math

import numpy as np

from actors import status
from actors.economies.base import Economy
from actors.economies.population import population_of
from actors.equilibration.timescales import Timescales
from actors.meters.base import HOPELESS, MARGIN, MOST_GROWTH, MOST_SNAPSHOT_VALUES, Sampled
from actors.status import Unsound
from analysis.arrays import Floats
from analysis.estimators.autocorrelation import integrated_autocorrelation_time
from analysis.estimators.resampling import BatchMeans
from analysis.estimators.sign_flips import FEWEST_GROUPS
from analysis.holdings.observer import BLOCK_TIMES, PERSISTENT, Observer, rough_values, spreads
from analysis.holdings.tally import FOLLOWED

_BLOCKS, _TIMES = FEWEST_GROUPS, 16  # in a reading, and autocorrelation times in the shortest block
# Agents times autocorrelation times, in the shortest reading. With fewer, the test of one law would
# miss the bend that Mesa's order of turns makes.
_FEWEST_HOLDINGS = 100_000


class Watcher:
    """Takes the place of a `Sampler`."""

    def __init__(self, economy: Economy, precision: float, budget: float) -> None:
        self.economy, self.precision, self.budget = economy, precision, budget
        self._floors = economy.design.floors[economy.group_of]

    @property
    def spent(self) -> int:
        return self.economy.encounters

    def trace(self) -> Floats:
        return np.empty((0, 1 + self._floors.shape[1]))

    def _watch(self, count: int, spacing: int) -> None:
        """Add this many snapshots to each block."""
        most = max(1, MOST_SNAPSHOT_VALUES // self._floors.size)
        for block in range(_BLOCKS):
            for done in range(0, count, most):
                taken = self.economy.snapshots(min(most, count - done), spacing) - self._floors
                self._observer.add(block, taken := np.maximum(taken, 0, out=taken))
                self._series.add(spreads(taken))

    def _excess(self, values: Floats, covariance: Floats) -> float:
        """How many times longer the run should be."""
        excess = float(np.max(np.diag(covariance) / (self.precision * values) ** 2))
        if self._observer.persistence > PERSISTENT:  # only some of the agents will count
            excess *= max(1, len(self._floors) / FOLLOWED)
        batches = self._series.batches
        time = max(map(integrated_autocorrelation_time, batches.T))
        # A short series gives a very noisy time, so that alone no more than doubles the run.
        return max(excess, min(_BLOCKS * BLOCK_TIMES * time / len(batches), 2))

    def read(self, seed: np.random.SeedSequence, times: Timescales) -> Sampled:
        economy, population = self.economy, population_of(self.economy)
        self._observer = Observer(
            population.counts, population.interchangeable, _BLOCKS, np.random.default_rng(seed)
        )
        self._series, mean = BatchMeans(), (economy.holdings - self._floors).mean(axis=0)
        often = 1 if economy.transparent else 2  # a model's steps are dearer than a tally
        spacing = math.ceil(times.autocorrelation / often)
        length = max(_BLOCKS * _TIMES, _FEWEST_HOLDINGS / len(self._floors)) * times.autocorrelation
        count, taken = math.ceil(max(length, times.span) / _BLOCKS / spacing), 0
        if (needed := float(self.spent + _BLOCKS * count * spacing)) > HOPELESS * self.budget:
            raise Unsound(status.too_brief(needed))
        while True:
            self._watch(count, spacing)
            taken += count
            values, covariance = rough_values(self._series.batches, mean, self._series.size)
            if (excess := self._excess(values, covariance)) <= 1:
                observed = self._observer.observed().to_bytes()
                return Sampled(status.OK, values, covariance, 0 * values, observed)
            needed = self.spent + _BLOCKS * spacing * taken * (excess - 1)
            if self.spent >= self.budget or not needed < HOPELESS * self.budget:
                return Sampled(status.too_brief(needed), values, covariance, 0 * values)
            wanted = taken * (min(MARGIN * excess, MOST_GROWTH) - 1)
            count = math.ceil(min(wanted, (self.budget - self.spent) / _BLOCKS / spacing))
