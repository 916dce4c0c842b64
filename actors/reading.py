"""The task of taking one reading, and the random streams that are named after it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from actors.actor import Actor
from actors.economies.base import Configuration, runs_code_here
from actors.equilibration.starts import Start
from actors.kernels.jit import Kernel, expect
from actors.meters.sampler import NewSampler, Request
from actors.simulation import ReadingResult, Streams

Point = tuple[float, ...]  # totals of money, good 1, ...

# Random streams and the column `replica` know a series by its number. Replicas count from 0, and
# checks from here. To renumber a check would change its seeds, and misread every folder.
FIRST_CHECK = 2**30


class Series(NamedTuple):
    """A series is the readings of one replica, or of one check, with one meter."""

    number: int
    start: Start
    exponent: float  # of the meter

    @classmethod
    def alternating(cls, number: int, exponent: float) -> "Series":
        """Make the series of a replica. Replicas take the equal and unequal starts in turn."""
        return cls(number, Start.UNEQUAL if number % 2 else Start.EQUAL, exponent)


@dataclass(frozen=True)
class ReadingJob:
    """This job names an economy to measure, and says how to sample it."""

    key: int  # names the economy and the method, so that no two share a random stream
    configuration: Configuration
    sampler: NewSampler
    seed: int
    budget: float
    check_samplers: Mapping[int, NewSampler] = field(default_factory=dict)  # by series number
    kernels: tuple[Kernel, ...] = ()  # that its samplers will need, the soonest last
    precision: float = np.inf  # of the pooled readings

    @property
    def runs_code(self) -> bool:
        return runs_code_here(self.configuration)


class ReadingTask(NamedTuple):
    """This task takes one reading of one series at one point."""

    point: Point
    series: Series
    round: int  # how many readings the series already has here
    precision: float
    keeps_history: bool = False  # even if it is sound
    spent: float = 0.0  # of the budget, by the earlier rounds of a steered run

    def streams(self, job: ReadingJob) -> Streams:
        """Name the random streams after the task, so that every worker gets the same bits."""
        place = np.array([self.series.exponent, *self.point], float).view(np.uint32).tolist()
        names = [(job.key, self.series.number, self.round, part, *place) for part in range(3)]
        return Streams(*(np.random.SeedSequence(job.seed, spawn_key=name) for name in names))

    def run(self, job: ReadingJob, actor: Actor) -> ReadingResult:
        expect(*job.kernels)  # these can be compiled while it waits for another worker's lock
        sampler = job.check_samplers.get(self.series.number, job.sampler)
        budget = job.budget - self.spent
        request = Request(self.precision, budget, self.series.exponent, job.precision)

        simulation = actor.simulation(job.configuration)
        simulation.place(self.point, self.streams(job))
        try:
            reading = simulation.measure(sampler, request, self.series.start, self.keeps_history)
        finally:
            unseen = simulation.end()  # the files that a model opened, and its trial did not
        return reading._replace(unseen=unseen)
