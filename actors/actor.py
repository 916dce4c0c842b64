"""The actor: one economy and its meter, driven from grid point to grid point."""

import math
import threading
import time
from dataclasses import replace
from enum import IntEnum

import numpy as np

from actors import status
from actors.economies import open_economy
from actors.job import Job, Reading, Visit
from actors.meters.balance import BalanceMeter
from actors.meters.base import Estimate, Meter
from actors.meters.simulated import SimulatedMeter
from actors.settle import check_holdings, drift, settle_constrained, settle_freely
from actors.status import Unsound

_DRIFT = 6.0  # standard errors; here a false alarm would cost the point
_SPACING = 0.5  # encounters in the economy for each with the meter
_FEWEST_RELAXATIONS = 200
_FEWEST_SNAPSHOTS = 100


class _Stage(IntEnum):
    SETTLE = 0
    SAMPLE = 1
    METER = 2
    BALANCE = 3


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
            self._economy, self._job_key = open_economy(job.economy, self._stop), job.key
        self._meters: list[Meter] = []
        try:
            reading = self._read(job, visit, self._arrive(job, visit))
        except Unsound as why:
            reading = Reading.unsound(str(why), len(visit.point))
        return reading._replace(encounters=self._spent, seconds=time.perf_counter() - began)

    @property
    def _spent(self) -> int:
        return self._economy.encounters + sum(meter.encounters for meter in self._meters)

    def _arrive(self, job: Job, visit: Visit) -> float:
        """Settle freely, and return the economy's memory."""
        economy = self._economy
        economy.encounters = 0
        start = job.economy.shared_out(np.array(visit.point))
        economy.start(start, _stream(job, visit, _Stage.SETTLE))
        return settle_freely(economy, job.budget)

    def _read(self, job: Job, visit: Visit, memory: float) -> Reading:
        economy, design = self._economy, replace(job.meter, exponent=visit.exponent)
        economy.start(economy.holdings, _stream(job, visit, _Stage.SAMPLE))
        if job.economy.constrained:
            memory = settle_constrained(economy, visit.precision, job.budget)
        settled = economy.holdings.copy()

        simulated = SimulatedMeter(design, economy)
        self._meters.append(simulated)
        banded = design.price_limits and job.economy.banded and design.method == "simulated"
        simulated.settle(_stream(job, visit, _Stage.METER), job.budget / 4, banded)
        meter: Meter = simulated
        fewest = _FEWEST_RELAXATIONS * simulated.relaxation
        if design.method == "balance":
            meter = BalanceMeter(design, economy)
            self._meters.append(meter)
            seed = _stream(job, visit, _Stage.BALANCE)
            meter.start(seed, simulated.tilt, simulated.mean_holdings, visit.precision)
            fewest = _FEWEST_SNAPSHOTS * job.economy.agents

        verdict, estimate = self._sample(meter, fewest, memory, visit, job.budget)
        if drift(settled, economy.holdings, economy.group_of) > _DRIFT:
            verdict = status.DRIFTING
        elif verdict == status.OK and estimate.drift > _DRIFT:
            verdict = status.READING_DRIFTED
        check_holdings(economy, settled if verdict == status.OK else None)
        return Reading(verdict, estimate.values, estimate.covariance, meter.tilt)

    def _sample(
        self, meter: Meter, fewest: float, memory: float, visit: Visit, budget: float
    ) -> tuple[str, Estimate]:
        """Sample until the precision or the budget is reached.

        Each check projects the length needed and goes most of the way there at once. Few checks,
        on long series, keep a lucky low estimate of the error from ending the run.
        """
        agents = len(self._economy.holdings)
        natural = agents / np.array(visit.point)
        wanted = max(fewest, min(meter.forecast(visit.precision, natural), budget / 10))
        spacing, promised = _SPACING, math.inf
        meter.clear()
        while True:
            spent, had = self._spent, meter.samples
            meter.sample(spacing, wanted - had)
            cost = (self._spent - spent) / (meter.samples - had)
            needed = self._spent + cost * (fewest - meter.samples)
            if meter.samples < fewest and (self._spent >= budget or needed > 3 * budget):
                raise Unsound(status.over_budget(needed))
            if meter.samples < wanted and self._spent < budget:
                continue
            estimate = meter.estimate(memory)
            if meter.recentre(estimate, visit.precision):
                wanted, promised = fewest, math.inf
                continue
            allowed = visit.precision * np.maximum(np.abs(estimate.values), natural)
            excess = float(np.max(np.diag(estimate.covariance) / allowed**2))
            if excess <= 1:
                return status.OK, estimate
            needed = self._spent + cost * meter.samples * (excess - 1)
            if self._spent >= budget or not needed < 3 * budget:
                return status.over_budget(needed), estimate
            if excess > 1.5 * promised:  # more samples did not help: the economy must move on
                spacing = min(4 * spacing, max(_SPACING, memory / agents / 4))
            growth = min(0.9 * excess, 16.0) if excess > 2 else 1.04 * excess
            wanted, promised = meter.samples * growth, excess / growth
