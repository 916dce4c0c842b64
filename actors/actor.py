"""The actor: one economy and its meter, driven from grid point to grid point."""

import threading
import time
from dataclasses import replace
from enum import IntEnum

import numpy as np

from actors import status
from actors.census.observer import Census
from actors.economies import open_economy
from actors.job import Job, Reading, Visit
from actors.meters.sampling import Sampler
from actors.settle.constrained import Pace, graph_slowness, settle_constrained
from actors.settle.free import check_holdings, settle_freely
from actors.settle.signs import drift
from actors.settle.starts import equal_start, unequal_start
from actors.status import Unsound

_DRIFT = 6.0  # standard errors; here a false alarm would cost the point
_MODEST = 8.0  # times the mean holding: no utility may overflow below twice this


class _Stage(IntEnum):
    START = 0
    TRADE = 1
    METER = 2


def _stream(job: Job, visit: Visit, stage: _Stage) -> np.random.SeedSequence:
    place = np.array([visit.exponent, *visit.point], float).view(np.uint32).tolist()
    return np.random.SeedSequence(
        job.seed, spawn_key=(job.key, visit.replica, visit.round, stage, *place)
    )


class Actor:
    """Every visit starts the economy afresh, so any actor can take it and get the same bits."""

    def __init__(self, stop: threading.Event | None = None) -> None:
        self._stop = stop
        self._job_key: int | None = None

    def measure(self, job: Job, visit: Visit) -> Reading:
        began = time.perf_counter()
        if job.key != self._job_key:
            self._economy = open_economy(job.economy, self._stop)
            self._economy.observer = self._census = Census(self._economy)
            self._slower, self._job_key = graph_slowness(job.economy), job.key
        self._economy.encounters, self._economy.stirred = 0, False
        self._census.reset()
        meter = replace(job.meter, exponent=visit.exponent)
        sampler = Sampler(meter, self._economy, visit.precision, job.budget)
        try:
            reading = self._read(
                sampler, _stream(job, visit, _Stage.METER), self._settle(job, visit)
            )
        except Unsound as why:
            reading = Reading.unsound(str(why), len(visit.point))
        sound = reading.status == status.OK
        tally = self._census.tally() if sound else self._census.history(sampler.trace())
        seconds = time.perf_counter() - began
        return reading._replace(encounters=sampler.spent, seconds=seconds, tally=tally)

    def _settle(self, job: Job, visit: Visit) -> Pace:
        economy, totals = self._economy, np.array(visit.point)
        random = np.random.default_rng(_stream(job, visit, _Stage.START))

        def settle_from(holdings: np.ndarray) -> float:
            economy.start(holdings, _stream(job, visit, _Stage.TRADE))
            return settle_freely(economy, job.budget, far=visit.start == "unequal")

        if visit.start == "equal":
            memory = settle_from(equal_start(job.economy, totals, random))
        else:
            try:
                memory = settle_from(unequal_start(job.economy, totals, random))
            except FloatingPointError:  # a utility need not be sound at fortunes that never arise
                memory = settle_from(unequal_start(job.economy, totals, random, _MODEST))
        if not job.economy.constrained:
            return Pace(memory)
        return settle_constrained(economy, memory, self._slower, visit.precision, job.budget)

    def _read(self, sampler: Sampler, seed: np.random.SeedSequence, pace: Pace) -> Reading:
        economy, settled = self._economy, self._economy.holdings.copy()
        self._census.begin()
        verdict, estimate, tilt = sampler.read(seed, *pace)
        if drift(settled, economy.holdings, economy.group_starts) > _DRIFT:
            verdict = status.DRIFTING
        elif verdict == status.OK and estimate.drift > _DRIFT:
            verdict = status.READING_DRIFTED
        check_holdings(economy, settled if verdict == status.OK else None)
        return Reading(verdict, estimate.values, estimate.covariance, tilt)
