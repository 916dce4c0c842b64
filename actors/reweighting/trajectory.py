"""Record an economy's consecutive steps, for the test of time reversal. This gives no values."""

import math

import numpy as np

from actors import statuses
from actors.equilibration.timescales import Timescales
from actors.meters.sampler import MARGIN, MOST_SNAPSHOT_VALUES, Sample, Sampler
from analysis.reweighting.sampling.reversal import (
    GAP,
    LARGEST_DETECTABLE_EFFECT,
    Asymmetry,
    AsymmetryCollector,
)
from analysis.reweighting.sampling.sign_flips import FEWEST_GROUPS
from analysis.status import SOUND, Unsound

COLUMN = "asymmetry"  # the column of the saved parts that has each trajectory's `Asymmetry`
_BLOCKS = FEWEST_GROUPS  # the blocks of a trajectory
_TIMES = 2  # the autocorrelation times in the shortest block
_FEWEST_FRAMES = 4  # in a block
# These bound the changes of a holding in a trajectory. The fewest find savers who keep 0.01, and
# the most find them at any rate of saving if a step is one trade. A tight precision allows more.
_FEWEST_MOVES, _MOST_MOVES, _PER_PRECISION = 2e5, 4e6, 30.0
# The test aims to rule out an error in the values of `_TIMES_PRECISION` times the precision, or of
# `_LOOSEST` if that is less.
_LOOSEST, _TIMES_PRECISION = 0.1, 10.0
_NEEDED = 9.0  # the noncentrality from each of three points, for the test to find a departure


class TrajectorySampler(Sampler):
    """This sampler records a trajectory of the holdings, and measures its asymmetry in time.

    The length follows from how much the holdings move, and never from their asymmetry.
    """

    _collector: AsymmetryCollector | None = None  # it is made from the first frames

    def _record(self, frames: int, gap: int) -> None:
        """Add this many frames to each block, after `gap` encounters that are not recorded."""
        economy = self.economy
        floors = economy.population.floor_of
        most = max(1, MOST_SNAPSHOT_VALUES // floors.size)
        steps = economy.pace.frame / economy.pace.step
        for block in range(_BLOCKS):
            economy.trade(gap)
            for done in range(0, frames, most):
                first = economy.holdings[None].copy()
                later = economy.trajectory(min(most, frames - done), steps)
                trajectory = np.concatenate([first, later]) - floors
                if self._collector is None:
                    counts = economy.population.counts
                    self._collector = AsymmetryCollector(counts, _BLOCKS, trajectory)
                self._collector.add(block, trajectory)

    def _excess(self, found: Asymmetry) -> float:
        """Return how many times longer the trajectory should be."""
        moves = max(found.moves.min(), 1)
        information = found.information.min() + 1e-300
        most = max(_MOST_MOVES, _PER_PRECISION / self.precision**2) / moves
        wanted = _NEEDED / min(_LOOSEST, _TIMES_PRECISION * self.precision) ** 2 / information
        hopeless = _NEEDED / LARGEST_DETECTABLE_EFFECT**2 / information > most
        if hopeless or self.economy.configuration.reversible:
            wanted = 0.0
        return max(_FEWEST_MOVES / moves, min(wanted, most))

    def read(self, seed: np.random.SeedSequence, times: Timescales) -> Sample:
        frame_interval = self.economy.pace.frame
        gap = math.ceil(GAP * times.autocorrelation)
        frames = max(math.ceil(_TIMES * times.autocorrelation / frame_interval), _FEWEST_FRAMES)
        taken = frames
        needed = self.spent + _BLOCKS * (gap + frames * frame_interval)
        if needed > self.budget:
            raise Unsound(statuses.too_brief(needed))
        while frames > 0:
            self._record(frames, gap)
            assert self._collector
            found = self._collector.asymmetry()
            excess = self._excess(found)
            affordable = ((self.budget - self.spent) / _BLOCKS - gap) // frame_interval
            more = math.ceil(min(taken * (MARGIN * excess - 1), affordable))
            frames = more if excess > 1 else 0
            taken += frames
        blank = np.full(self.economy.holdings.shape[1], np.nan)
        return Sample(SOUND, blank, np.outer(blank, blank), blank, {COLUMN: found.to_bytes()})
