"""Reweighting only collects samples. Its values come later, from all points at once."""

import math

import numpy as np

from actors import statuses
from actors.economies.base import Economy
from actors.equilibration.timescales import Timescales
from actors.meters.sampler import (
    HOPELESS,
    MARGIN,
    MOST_GROWTH,
    MOST_SNAPSHOT_VALUES,
    Request,
    Sample,
    Sampler,
)
from analysis.arrays import Floats
from analysis.estimators.autocorrelation import integrated_autocorrelation_time
from analysis.estimators.resampling import BatchMeans
from analysis.reweighting.sampling.collector import (
    BLOCK_TIMES,
    PERSISTENT,
    SampleCollector,
    mean_log_deviation,
    rough_values,
)
from analysis.reweighting.sampling.sign_flips import FEWEST_GROUPS
from analysis.reweighting.sampling.tally import FOLLOWED
from analysis.status import SOUND, Unsound

_BLOCKS = FEWEST_GROUPS  # the blocks of a reading
_TIMES = 16  # the autocorrelation times in the shortest block
# Agents times autocorrelation times, in the shortest reading. With fewer, the test of one law would
# miss the bend that Mesa's order of turns makes.
_FEWEST_HOLDINGS = 100_000


COLUMN = "observed"  # the column of the saved parts that has each reading's `Samples`


class ReweightingSampler(Sampler):
    """This sampler collects an economy's holdings, until their rough values reach the precision."""

    def __init__(self, economy: Economy, request: Request) -> None:
        super().__init__(economy, request)
        self._floors = economy.population.floor_of

    def _watch(self, count: int, spacing: int) -> None:
        """Add this many snapshots to each block."""
        most = max(1, MOST_SNAPSHOT_VALUES // self._floors.size)
        for block in range(_BLOCKS):
            for done in range(0, count, most):
                taken = self.economy.snapshots(min(most, count - done), spacing) - self._floors
                np.maximum(taken, 0, out=taken)
                self._collector.add(block, taken)
                self._series.add(mean_log_deviation(taken))

    def _excess(self, values: Floats, covariance: Floats) -> float:
        """Return how many times longer the run should be."""
        excess = float(np.max(np.diag(covariance) / (self.precision * values) ** 2))
        if self._collector.persistence > PERSISTENT:  # only some of the agents will count
            excess *= max(1, len(self._floors) / FOLLOWED)
        batches = self._series.batches
        time = max(map(integrated_autocorrelation_time, batches.T))
        # A short series gives a very noisy time, so that alone no more than doubles the run.
        return max(excess, min(_BLOCKS * BLOCK_TIMES * time / len(batches), 2))

    def read(self, seed: np.random.SeedSequence, times: Timescales) -> Sample:
        economy, dependence = self.economy, self.economy.configuration.dependence
        self._collector = SampleCollector(
            dependence.counts, dependence.interchangeable, _BLOCKS, np.random.default_rng(seed)
        )
        self._series = BatchMeans()
        mean = (economy.holdings - self._floors).mean(axis=0)
        looks = 2 if economy.pace.expensive else 1  # the snapshots in each autocorrelation time
        spacing = math.ceil(times.autocorrelation / looks)
        length = max(_BLOCKS * _TIMES, _FEWEST_HOLDINGS / len(self._floors)) * times.autocorrelation
        count = math.ceil(max(length, times.span) / _BLOCKS / spacing)
        taken = 0
        needed = float(self.spent + _BLOCKS * count * spacing)
        if needed > self.budget:
            raise Unsound(statuses.too_brief(needed))
        while True:
            self._watch(count, spacing)
            taken += count
            values, covariance = rough_values(self._series.batches, mean, self._series.size)
            excess = self._excess(values, covariance)
            if excess <= 1:
                kept = {COLUMN: self._collector.samples().to_bytes()}
                return Sample(SOUND, values, covariance, 0 * values, kept)
            needed = self.spent + _BLOCKS * spacing * taken * (excess - 1)
            affordable = int((self.budget - self.spent) // (_BLOCKS * spacing))
            if affordable < 1 or not needed < HOPELESS * self.budget:
                return Sample(statuses.too_brief(needed), values, covariance, 0 * values)
            wanted = taken * (min(MARGIN * excess, MOST_GROWTH) - 1)
            count = min(math.ceil(wanted), affordable)
