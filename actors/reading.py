"""One reading: start an economy, settle it, sample it, check it, and take its census."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum, StrEnum
from typing import NamedTuple

import numpy as np

from actors.actor import Actor
from actors.census import AgentSummary, CensusCollector
from actors.code.files import Digests
from actors.code.proxy import CodeError
from actors.economies.base import Configuration
from actors.equilibration.burn_in import check_feasible
from actors.equilibration.condensation import check_not_condensed
from actors.equilibration.settle import Settling, Start
from actors.kernels.jit import Kernel, expect
from actors.meters.sampler import NewSampler, Request, Sample, Sampler
from analysis.arrays import Floats
from analysis.status import Status, Unsound, failed

Point = tuple[float, ...]  # totals of money, good 1, ...


class Purpose(StrEnum):
    POOLED = "pooled"  # into the result
    METER_CHECK = "meter check"  # at a few points, with another meter
    START_CHECK = "start check"  # at a few points, where no pooled reading starts unequal
    TILT_CHECK = "tilt check"  # at a few points, with a tilted meter
    STRONG_TILT_CHECK = "strong tilt check"
    STRONGEST_TILT_CHECK = "strongest tilt check"
    FILM = "film"  # at a few points, for the test of time reversal
    AFTER_CONTACT = "after contact"

    @property
    def is_plain(self) -> bool:
        """Whether its readings are taken as those of a run's result are."""
        return self in (Purpose.POOLED, Purpose.START_CHECK)


# Random streams and the column `replica` know a series by one number, from which each purpose
# counts its replicas. Changing these would change every seed, and misread every folder.
_FIRST_NUMBERS = {
    Purpose.POOLED: 0,
    Purpose.METER_CHECK: 2**30,
    Purpose.START_CHECK: 2**30 + 1,
    Purpose.TILT_CHECK: 2**30 + 2,
    Purpose.FILM: 2**30 + 3,
    Purpose.STRONG_TILT_CHECK: 2**30 + 4,
    Purpose.STRONGEST_TILT_CHECK: 2**30 + 5,
    Purpose.AFTER_CONTACT: 2**31,
}


def purposes_of(numbers: np.ndarray) -> np.ndarray:
    """Of the series that have these numbers."""
    places = np.searchsorted(list(_FIRST_NUMBERS.values()), numbers, "right") - 1
    return np.array([purpose.value for purpose in _FIRST_NUMBERS], object)[places]


class Series(NamedTuple):
    """The readings of one replica with one meter."""

    purpose: Purpose
    replica: int
    start: Start
    exponent: float  # of the meter

    @classmethod
    def alternating(
        cls, replica: int, exponent: float, purpose: Purpose = Purpose.POOLED
    ) -> "Series":
        """Replicas take the two starts in turn."""
        return cls(purpose, replica, Start.UNEQUAL if replica % 2 else Start.EQUAL, exponent)

    @property
    def number(self) -> int:
        return _FIRST_NUMBERS[self.purpose] + self.replica


@dataclass(frozen=True)
class ReadingJob:
    """An economy to measure. `key` is a number that names the economy and the method."""

    key: int
    configuration: Configuration
    samplers: Mapping[Purpose, NewSampler]
    seed: int
    budget: float
    kernels: tuple[Kernel, ...] = ()  # that its samplers will need, the soonest last
    precision: float = np.inf  # of the pooled readings, which all share any bias of a burn-in

    @property
    def runs_code(self) -> bool:
        return self.configuration.preferences.runs_code


class Reading(NamedTuple):
    status: Status
    values: Floats
    covariance: Floats
    tilt: Floats
    kept: Mapping[str, bytes] = {}  # these five are a `Sample`'s
    encounters: int = 0
    seconds: float = 0.0
    summary: AgentSummary = AgentSummary()
    unseen: Digests | None = None  # files that a model read, which its trial did not

    @classmethod
    def unsound(cls, status: Status, width: int) -> "Reading":
        blank = np.full(width, np.nan)
        return cls(status, blank, np.outer(blank, blank), blank)


class _Stage(IntEnum):
    START = 0
    TRADE = 1
    METER = 2


@dataclass
class _Phases:
    """In encounters, and in the order of `collector.STEPS`."""

    equilibration: float = np.nan
    reading: float = np.nan
    autocorrelation: float = np.nan


class ReadingTask(NamedTuple):
    point: Point
    series: Series
    round: int  # how many readings the series already has here
    precision: float
    keeps_history: bool = False  # even if it is sound
    spent: float = 0.0  # of the budget, by the earlier rounds of a steered run

    def _stream(self, job: ReadingJob, stage: _Stage) -> np.random.SeedSequence:
        place = np.array([self.series.exponent, *self.point], float).view(np.uint32).tolist()
        name = job.key, self.series.number, self.round, int(stage), *place
        return np.random.SeedSequence(job.seed, spawn_key=name)

    def run(self, job: ReadingJob, actor: Actor) -> Reading:
        began, phases = time.perf_counter(), _Phases()
        expect(*job.kernels)
        economy = actor.economy(job.configuration)
        economy.collector = census = CensusCollector(economy)
        request = Request(self.precision, job.budget - self.spent, self.series.exponent)
        sampler = job.samplers[self.series.purpose](economy, request)
        try:
            reading = Reading(*self._sample(job, sampler, census, phases))
        except Unsound as why:
            reading = Reading.unsound(why.status, len(self.point))
        except CodeError as error:
            reading = Reading.unsound(failed(str(error)), len(self.point))
        finally:
            unseen = economy.end()
        sound = reading.status.sound
        summary = census.census() if sound else AgentSummary()
        if self.keeps_history or not sound:
            summary = summary._replace(history=census.history(None if sound else sampler.trace()))
        return reading._replace(
            status=reading.status.advised(job.configuration.advice),
            kept=reading.kept if sound else {},
            encounters=sampler.spent,
            seconds=time.perf_counter() - began,
            summary=summary._replace(steps=economy.in_steps(list(vars(phases).values()))),
            unseen=unseen,
        )

    def _sample(
        self, job: ReadingJob, sampler: Sampler, census: CensusCollector, phases: _Phases
    ) -> Sample:
        economy = sampler.economy
        totals = np.array(self.point) - economy.population.origin
        streams = (
            self._stream(job, _Stage.TRADE),
            np.random.default_rng(self._stream(job, _Stage.START)),
        )
        precision = min(self.precision, job.precision)
        settling = Settling(economy, totals, *streams, precision, sampler.budget, census.note_start)
        try:
            times = settling.settle(self.series.start)
        except Unsound:
            phases.equilibration = economy.encounters
            raise
        phases.equilibration, phases.autocorrelation = economy.encounters, times.autocorrelation
        before = economy.holdings.copy()
        census.begin()
        sample = sampler.read(self._stream(job, _Stage.METER), times)
        phases.reading = economy.encounters - phases.equilibration
        status = economy.drift(before, census.chosen) or sample.status
        # A fortune need not have lasted to be the cause of a reading that failed.
        check_not_condensed(economy, before if status.sound else economy.holdings)
        economy.check_moving()
        check_feasible(economy)
        return sample._replace(status=status)
