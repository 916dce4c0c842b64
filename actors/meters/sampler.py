"""What a method of reading does on a worker: it samples an economy that is in its steady state."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from actors.economies.base import Economy
from actors.equilibration.timescales import Timescales
from analysis.arrays import Floats
from analysis.status import Status

MOST_SNAPSHOT_VALUES = 1 << 19  # the most numbers in the snapshots that are taken at once
MARGIN = 1.1  # the factor on a projected length, so that the next look is likely to be the last
HOPELESS = 3  # a point that would need more than this many budgets ends at once
MOST_GROWTH = 16.0  # the most that a run grows between looks, as a short run's error is uncertain


class Request(NamedTuple):
    """A request says what is asked of one reading."""

    precision: float  # its relative standard error
    budget: float  # the most encounters that it may take
    exponent: float  # of the meter, if there is one
    pooled: float = np.inf  # the precision of all replicas together, which share a burn-in's bias


class Sample(NamedTuple):
    """A sample is what a sampler found in one reading."""

    status: Status
    values: Floats  # they may be only rough, if the method's estimate replaces them
    covariance: Floats
    tilt: Floats
    kept: Mapping[str, bytes] = {}  # for that estimate, by the method's own columns


class Sampler(ABC):
    """A sampler takes one reading of an economy that is in its steady state."""

    def __init__(self, economy: Economy, request: Request) -> None:
        self.economy, self.precision, self.budget = economy, request.precision, request.budget

    @abstractmethod
    def read(self, seed: np.random.SeedSequence, times: Timescales) -> Sample:
        """Sample the economy to the precision. Raise Unsound if there are no values to give."""

    @property
    def spent(self) -> int:
        """The encounters so far."""
        return self.economy.encounters

    def trace(self) -> Floats:
        """Return the course of the reading, as rows of encounters and values."""
        return np.empty((0, 1 + self.economy.holdings.shape[1]))


NewSampler = Callable[[Economy, Request], Sampler]
