"""The actor: one economy and its meter, driven from grid point to grid point."""

import threading
import time
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from actors import status
from actors.code.hosted import CodeError
from actors.economies import open_economy
from actors.equilibration.burn_in import check_feasible, equilibrate
from actors.equilibration.fortunes import check_not_condensed
from actors.equilibration.reach import is_telling, reach_of
from actors.equilibration.starts import bounded_start, equal_start, unequal_start
from actors.equilibration.timescales import Timescales
from actors.equilibration.two_starts import compare_starts
from actors.experiments import ExperimentJob
from actors.job import Job, Reading, Visit
from actors.meters.reweighting import Watcher
from actors.meters.sampling import Sampler
from actors.recorder import Recorder, Summary
from actors.status import Unsound
from analysis.arrays import Floats
from analysis.holdings.diagnostics import SURE_DRIFT, change, drift

_CHANGE = 5.0  # standard errors, for hidden state, which only a model can have
_MODEST = 8.0  # times the mean holding: no utility may overflow below twice this


class _Phases(NamedTuple):
    """In encounters, and in the order of `recorder.STEPS`."""

    equilibration: float = np.nan
    reading: float = np.nan
    autocorrelation: float = np.nan


class _Stage(IntEnum):
    START = 0
    TRADE = 1
    METER = 2


def _stream(job: Job, visit: Visit, stage: _Stage) -> np.random.SeedSequence:
    place = np.array([visit.exponent, *visit.point], float).view(np.uint32).tolist()
    return np.random.SeedSequence(
        job.seed, spawn_key=(job.key, visit.replica, visit.round, int(stage), *place)
    )


class Actor:
    """Every visit starts the economy afresh, so any actor can take it and get the same bits."""

    def __init__(self, stop: threading.Event | None = None) -> None:
        self._stop = stop
        self._job: Job | None = None

    def measure(self, job: Job, visit: Visit) -> Reading:
        began = time.perf_counter()
        if isinstance(job, ExperimentJob):
            return job.perform(visit, self._stop)._replace(seconds=time.perf_counter() - began)
        if job is not self._job:
            self._job, self._economy = job, open_economy(job.economy, self._stop)
            self._economy.observer = self._recorder = Recorder(self._economy)
            self._twin = None if self._economy.transparent else open_economy(job.economy)
        economy, self._phases = self._economy, _Phases()
        self._begin()
        meter = replace(job.meter, exponent=visit.exponent)
        aim = economy, visit.precision, job.budget
        sampler = Watcher(*aim) if job.economy.reweighted else Sampler(meter, *aim)
        try:
            times = self._equilibrate(job, visit)
            reading = self._read(sampler, _stream(job, visit, _Stage.METER), times)
        except Unsound as why:
            reading = Reading.unsound(str(why), len(visit.point))
        except CodeError as error:
            reading = Reading.unsound(status.failed(str(error)), len(visit.point))
        finally:
            unseen = (self._twin.end() if self._twin else {}) | economy.end()
        sound = reading.status == status.OK
        summary = self._recorder.census() if sound else Summary()
        if not sound or visit.shows_its_start:
            history = self._recorder.history(None if sound else sampler.trace())
            summary = summary._replace(history=history)
        return reading._replace(
            status=job.economy.advised(reading.status),
            encounters=sampler.spent,
            seconds=time.perf_counter() - began,
            summary=summary._replace(steps=economy.in_steps(self._phases)),
            unseen=unseen,
            observed=reading.observed if sound else None,
        )

    def _begin(self) -> None:
        self._economy.encounters, self._economy.stirred = 0, False
        self._recorder.reset()

    def _equilibrate(self, job: Job, visit: Visit) -> Timescales:
        economy, twin, design = self._economy, self._twin, job.economy
        totals, seed = np.array(visit.point) - design.origin, _stream(job, visit, _Stage.TRADE)
        random = np.random.default_rng(_stream(job, visit, _Stage.START))

        def rested(start: Floats) -> Timescales:
            self._recorder.note_start(start)
            economy.start(start, seed)
            return equilibrate(economy, visit.precision, job.budget)

        def from_start(most: float) -> Timescales:
            if not twin:
                if visit.start == "equal":
                    return rested(equal_start(design, totals, random))
                return rested(unequal_start(design, totals, random, most))
            equal = equal_start(design, totals, random)
            unequal, times = unequal_start(design, totals, random, most), None
            if design.reweighted:  # no utility says what its agents can hold, so the model must
                reach = reach_of(economy, (times := rested(equal)).autocorrelation)
                if not is_telling(twin, unequal, reach, economy):
                    unequal = bounded_start(design, totals, reach, random)
            own, other = (equal, unequal) if visit.start == "equal" else (unequal, equal)
            if times is None or own is unequal:
                self._begin()
                times = rested(own)
            twin.start(other, seed)  # it has the same seed, and so the same traits
            return compare_starts(economy, twin, times, job.budget)

        try:
            try:
                return from_start(np.inf)
            except FloatingPointError:  # a utility need not be sound at fortunes that never arise
                if visit.start == "equal":
                    raise
                return from_start(_MODEST)
        except Unsound as why:
            self._phases = _Phases(economy.encounters)
            if str(why).startswith(("slow", "drifting", "stuck")):
                economy.check_moving()
            raise

    def _read(
        self, sampler: Sampler | Watcher, seed: np.random.SeedSequence, times: Timescales
    ) -> Reading:
        economy = self._economy
        before, settled = economy.holdings.copy(), economy.encounters
        self._phases = _Phases(settled, np.nan, times.autocorrelation)
        self._recorder.begin()
        verdict, values, covariance, tilt, observed = sampler.read(seed, times)
        self._phases = self._phases._replace(reading=economy.encounters - settled)
        if not economy.transparent:
            changed = change(self._recorder.chosen(), economy.groups) > _CHANGE
            verdict = status.CHANGED if changed else verdict
        elif drift(before, economy.holdings, economy.groups) > SURE_DRIFT:
            verdict = status.DRIFTING
        # A fortune need not have lasted to be the cause of a reading that failed.
        check_not_condensed(economy, before if verdict == status.OK else economy.holdings)
        economy.check_moving()
        check_feasible(economy)
        return Reading(verdict, values, covariance, tilt, observed=observed)
