"""A film of an economy's consecutive steps, for the test of time reversal. It gives no values."""

import math

import numpy as np

from actors import statuses
from actors.equilibration.timescales import Timescales
from actors.meters.sampler import MARGIN, MOST_SNAPSHOT_VALUES, Sample, Sampler
from analysis.estimators.sign_flips import FEWEST_GROUPS
from analysis.holdings.reversal import BLUNT, GAP, Asymmetry, AsymmetryCollector
from analysis.status import SOUND, Unsound

COLUMN = "asymmetry"  # of the parts
_BLOCKS, _TIMES = FEWEST_GROUPS, 2  # and the autocorrelation times in the shortest block
_FEWEST_FRAMES = 4  # in a block
# Changes of a holding. The fewest find savers who keep 0.01, and the most find them at any rate of
# saving if a step is one trade. A tight precision allows more.
_FEWEST_MOVES, _MOST_MOVES, _PER_PRECISION = 2e5, 4e6, 30.0
_LOOSEST, _TIMES_PRECISION = 0.1, 10.0  # the error of the values that it aims to rule out
_NEEDED = 9.0  # the noncentrality from each of three points, for the test to find a departure


class FilmSampler(Sampler):
    """Its length follows from how much the holdings move, and never from their asymmetry."""

    _collector: AsymmetryCollector | None = None  # it is made from the first frames

    def _film(self, frames: int, gap: int) -> None:
        """Add this many to each block, after `gap` encounters that are not filmed."""
        economy, floors = self.economy, self.economy.population.floor_of
        most = max(1, MOST_SNAPSHOT_VALUES // floors.size)
        steps = economy.pace.frame / economy.pace.step
        for block in range(_BLOCKS):
            economy.trade(gap)
            for done in range(0, frames, most):
                first = economy.holdings[None].copy()
                later = economy.trajectory(min(most, frames - done), steps)
                film = np.concatenate([first, later]) - floors
                if self._collector is None:
                    self._collector = AsymmetryCollector(economy.population.counts, _BLOCKS, film)
                self._collector.add(block, film)

    def _excess(self, found: Asymmetry) -> float:
        """How many times longer the film should be."""
        moves, information = max(found.moves.min(), 1), found.information.min() + 1e-300
        most = max(_MOST_MOVES, _PER_PRECISION / self.precision**2) / moves
        wanted = _NEEDED / min(_LOOSEST, _TIMES_PRECISION * self.precision) ** 2 / information
        hopeless = _NEEDED / BLUNT**2 / information > most
        if hopeless or self.economy.configuration.reversible:
            wanted = 0.0
        return max(_FEWEST_MOVES / moves, min(wanted, most))

    def read(self, seed: np.random.SeedSequence, times: Timescales) -> Sample:
        moment, gap = self.economy.pace.frame, math.ceil(GAP * times.autocorrelation)
        frames = taken = max(math.ceil(_TIMES * times.autocorrelation / moment), _FEWEST_FRAMES)
        if (needed := self.spent + _BLOCKS * (gap + frames * moment)) > self.budget:
            raise Unsound(statuses.too_brief(needed))
        while frames > 0:
            self._film(frames, gap)
            assert self._collector
            excess = self._excess(found := self._collector.asymmetry())
            affordable = ((self.budget - self.spent) / _BLOCKS - gap) // moment
            frames = math.ceil(min(taken * (MARGIN * excess - 1), affordable)) * (excess > 1)
            taken += frames
        blank = np.full(self.economy.holdings.shape[1], np.nan)
        return Sample(SOUND, blank, np.outer(blank, blank), blank, {COLUMN: found.to_bytes()})
