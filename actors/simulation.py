"""One economy in memory, and all that can be done to it.

An actor holds one of these, and `sweep.Simulation` is one that is made from a spec.
"""

import time
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from actors.census import AgentSummary, CensusCollector
from actors.economies.base import Configuration
from actors.equilibration.burn_in import check_feasible
from actors.equilibration.condensation import check_not_condensed
from actors.equilibration.settle import Settling
from actors.equilibration.starts import Start, equal_start
from actors.equilibration.timescales import Timescales
from actors.meters.sampler import NewSampler, Request, Sample, Sampler
from actors.processes.crashes import CodeError
from analysis.arrays import Floats
from analysis.status import Status, StatusCode, Unsound, failed

_UNSETTLED = (StatusCode.SLOW, StatusCode.DRIFTING, StatusCode.STUCK)


class Streams(NamedTuple):
    """These are the seeds of the three parts of a reading that draw random numbers."""

    start: np.random.SeedSequence
    trade: np.random.SeedSequence
    meter: np.random.SeedSequence


class ReadingResult(NamedTuple):
    """This is the result of one reading. Its first five fields are those of a `Sample`."""

    status: Status
    values: Floats
    covariance: Floats
    tilt: Floats
    kept: Mapping[str, bytes] = {}
    encounters: int = 0
    seconds: float = 0.0
    summary: AgentSummary = AgentSummary()
    # The digests of the files that a model read in this reading, but not in its trial.
    unseen: Mapping[str, str | None] | None = None

    @classmethod
    def unsound(cls, status: Status, width: int) -> "ReadingResult":
        """Make a result that has this status, and NaN for all its numbers."""
        blank = np.full(width, np.nan)
        return cls(status, blank, np.outer(blank, blank), blank)


@dataclass
class _Phases:
    """These count the encounters in each phase of a reading, in the order of `census.STEPS`."""

    equilibration: float = np.nan
    reading: float = np.nan
    autocorrelation: float = np.nan


class Simulation:
    """A simulation is an economy that can be started, run, brought to its steady state and read.

    Totals and holdings are as a user counts them, and so are below zero where there is debt.
    """

    def __init__(self, configuration: Configuration) -> None:
        self.configuration = configuration
        self._economy = configuration.open()
        self._census: CensusCollector | None = None

    def place(self, totals: ArrayLike, streams: Streams) -> None:
        """Choose the totals and the seeds. What follows the next start depends on these alone."""
        self._totals = np.asarray(totals, float) - self.configuration.population.origin
        self._streams = streams
        self._random = np.random.default_rng(streams.start)
        self._economy.encounters = 0

    def start_equal(self) -> None:
        """Share the totals out equally."""
        self._begin(equal_start(self.configuration, self._totals, self._random))

    def _begin(self, holdings: Floats) -> None:
        self._economy.encounters = 0
        if self._census:
            self._census.note_start(holdings)
        self._economy.start(holdings, self._streams.trade)

    @property
    def holdings(self) -> Floats:
        """What each agent holds now, as an array of agents by goods, with money first.

        It is a copy that cannot be written to. Use `transfer` to change what agents hold.
        """
        holdings = self._economy.holdings + self.configuration.population.zero
        holdings.flags.writeable = False
        return holdings

    def sample(self, count: int, every: int = 1) -> Floats:
        """Take `count` snapshots of the holdings, each `every` steps after the last."""
        return self._economy.trajectory(count, every) + self.configuration.population.zero

    def transfer(self, agents: ArrayLike, amounts: ArrayLike) -> None:
        """Give each of these agents its row of amounts from outside, or take what is negative."""
        self._economy.transfer(agents, amounts)
        self._totals = self._economy.holdings.sum(axis=0)

    def settle(self, precision: float, budget: float, start: Start | None = None) -> Timescales:
        """Bring the economy to its steady state, from a new start or else from where it stands.

        Raises Unsound if it does not get there within the budget.
        """
        economy = self._economy
        settling = Settling(economy, self._totals, self._random, precision, budget, self._begin)
        try:
            if start is Start.UNEQUAL:
                return settling.from_an_unequal_start()
            if start is Start.EQUAL:
                self.start_equal()
            return settling.from_where_it_stands()
        except Unsound as why:
            if why.status.code in _UNSETTLED:
                economy.check_moving()  # if it has stopped, that is the cause
            raise

    def measure(
        self,
        new_sampler: NewSampler,
        request: Request,
        start: Start | None = None,
        keeps_history: bool = False,
    ) -> ReadingResult:
        """Settle the economy, sample it, check that it stayed steady, and take its census.

        A reading that is not sound always keeps its history, which shows what went wrong.
        """
        economy = self._economy
        began = time.perf_counter()
        sampler = new_sampler(economy, request)
        census = CensusCollector(economy)
        phases = _Phases()
        economy.collector = self._census = census
        try:
            reading = ReadingResult(
                *self._settle_and_sample(sampler, request, start, census, phases)
            )
        except Unsound as why:
            reading = ReadingResult.unsound(why.status, len(self._totals))
        except CodeError as error:
            reading = ReadingResult.unsound(failed(str(error)), len(self._totals))
        finally:
            economy.collector = self._census = None

        sound = reading.status.sound
        summary = census.census() if sound else AgentSummary()
        if keeps_history or not sound:
            summary = summary._replace(history=census.history(None if sound else sampler.trace()))
        if economy.pace.warmup is not None:
            steps = np.divide(astuple(phases), economy.pace.step)
            summary = summary._replace(steps=np.r_[economy.pace.warmup, steps])
        return reading._replace(
            status=reading.status.advised(self.configuration.wording.advice),
            kept=reading.kept if sound else {},
            encounters=sampler.spent,
            seconds=time.perf_counter() - began,
            summary=summary,
        )

    def _settle_and_sample(
        self,
        sampler: Sampler,
        request: Request,
        start: Start | None,
        census: CensusCollector,
        phases: _Phases,
    ) -> Sample:
        economy = self._economy
        try:
            times = self.settle(min(request.precision, request.pooled), request.budget, start)
        except Unsound:
            phases.equilibration = economy.encounters
            raise
        phases.equilibration = economy.encounters
        phases.autocorrelation = times.autocorrelation

        before = economy.holdings.copy()
        census.begin()
        sample = sampler.read(self._streams.meter, times)
        phases.reading = economy.encounters - phases.equilibration

        status = economy.drift(before, census.chosen) or sample.status
        # A condensate need not have lasted to be the cause of a reading that failed.
        check_not_condensed(economy, before if status.sound else economy.holdings)
        economy.check_moving()
        check_feasible(economy)
        return sample._replace(status=status)

    def end(self) -> Mapping[str, str | None]:
        """End any model's process, and return digests of files that its trial did not read."""
        return self._economy.end()
