"""One replica of an experiment, with a trader or a reservoir."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from actors.actor import Actor
from actors.contact.parties import Party, Reservoir, Trader
from actors.contact.rest import Meetings, Rounds, WeakMeetings, come_to_rest
from actors.economies.base import Configuration, Economy
from actors.equilibration.burn_in import BURN_IN, check_feasible, own_time
from actors.equilibration.condensation import check_not_condensed
from actors.equilibration.starts import equal_start
from actors.pair_rules import Bands
from actors.processes.crashes import CodeError
from analysis.arrays import Floats
from analysis.holdings import steady_state
from analysis.status import Status, Unsound, failed

_STREAMS = 2**32 - 1  # no reading has this among the names of its streams
_LEAST_BURN_IN = 3  # autocorrelation times, however small the jump
_RETIMED = math.log(2)  # the autocorrelation time is found again once the terms have moved so far
_DRIFT_PRECISION = 0.01  # to which a held-back economy is watched for drift before it starts
_TRACED = 4096  # rounds that a trace keeps, at most


class Replica(NamedTuple):
    record: Floats  # its form is the experiment's own
    trace: Floats


@dataclass(frozen=True)
class ExperimentJob(ABC):
    """This job names an economy, and the terms on which outside parties trade with it."""

    key: int  # as for the economy's readings
    configuration: Configuration
    seed: int
    budget: float
    exponent: float  # of a reservoir's agents
    bands: Bands | None  # how the agents' price bands act with a reservoir, if they do
    start: Floats  # the totals
    terms: tuple[Floats, ...]  # of the outside parties, in each branch

    @property
    def runs_code(self) -> bool:
        return self.configuration.preferences.runs_code

    @property
    def has_reservoir(self) -> bool:
        """The first column of the terms is a reservoir's, and is NaN where there is none."""
        return any(np.isfinite(branch[:, 0]).any() for branch in self.terms)

    @abstractmethod
    def perform(
        self, economy: Economy, task: "ReplicaTask", time: float, seeds: np.random.SeedSequence
    ) -> Replica:
        """Run one replica of the experiment on an equilibrated economy, or raise Unsound.

        `time` is the economy's own autocorrelation time, in encounters.
        """


class ReplicaTask(NamedTuple):
    branch: int
    replica: int
    traced: bool = False

    def run(self, job: ExperimentJob, actor: Actor) -> Replica | Status:
        name = job.key, _STREAMS, self.replica, self.branch
        seeds = np.random.SeedSequence(job.seed, spawn_key=name)
        configuration = job.configuration
        for_start, for_trade = seeds.spawn(2)
        economy = configuration.open()
        try:
            start = equal_start(configuration, job.start, np.random.default_rng(for_start))
            economy.start(start, for_trade)
            return job.perform(
                economy, self, own_time(economy, _DRIFT_PRECISION, job.budget), seeds
            )
        except Unsound as why:
            return why.status.advised(configuration.wording.advice)
        except CodeError as error:
            return failed(str(error))
        finally:
            economy.end()


def _burn_in(jump: float) -> float:
    """Return the autocorrelation times that leave as little of a jump as of a reading's start."""
    return max(BURN_IN + math.log(max(jump, 1e-9)), _LEAST_BURN_IN)


class Stages:
    """This object runs the stages of one contact to rest, in turn.

    The first finds the autocorrelation time. Later ones burn in for several of those, and must then
    pass a reading's tests, or else find the time again.
    """

    def __init__(self, contact: Rounds, own_time: float, budget: float) -> None:
        self._contact = contact
        self._budget = budget
        (self._economy,) = contact.economies
        self._least_time = max(own_time / contact.spells[0], 1)
        self._time, self._moved = 0.0, math.inf

    def _briefly(self, jump: float) -> Floats | None:
        """Burn in for the known time, and return the mean totals, or None if they still drift."""
        economy = self._economy
        rounds = math.ceil(_burn_in(jump) * self._time)
        self._contact.run(rounds)
        before = economy.holdings.copy()
        totals = self._contact.run(math.ceil(rounds / 2)).mean(axis=0)
        scaled = economy.holdings * (before.sum(axis=0) / economy.holdings.sum(axis=0))
        if steady_state.drifts(before, scaled, economy.groups):
            return None
        self._check(before)
        return totals

    def _check(self, before: Floats) -> None:
        check_not_condensed(self._economy, before, last=False)
        check_feasible(self._economy)

    def rest(self, jump: float) -> Floats:
        """Run to rest after the terms' logs change by at most `jump`; return the mean totals."""
        self._moved += jump
        if self._moved < _RETIMED:
            totals = self._briefly(jump)
            if totals is not None:
                return totals
        before = self._economy.holdings.copy()
        rest = come_to_rest(self._contact, self._budget)
        self._check(before)
        self._time = max(rest.time, self._least_time)
        self._moved = 0.0
        return rest.totals


@dataclass(frozen=True)
class Paths(ExperimentJob):
    """This experiment takes an economy through stages, and lets it come to rest in each.

    A branch's terms have a row for each stage: the reservoir's temperature, then the trader's
    prices, with NaN for none. The record is [stage, (mean, last), good] of the totals.
    """

    def perform(
        self, economy: Economy, task: ReplicaTask, time: float, seeds: np.random.SeedSequence
    ) -> Replica:
        record: list[list[Floats]] = []
        traced: list[Floats] = []

        def trace(totals: Floats) -> None:
            traced.append(np.c_[np.full(len(totals), len(record)), totals])

        for posted, stages in groupby(self.terms[task.branch], lambda s: tuple(~np.isnan(s))):
            goods = [good for good in range(1, len(posted)) if posted[good]]
            for_trader, for_reservoir = seeds.spawn(2)
            trader = Trader(economy, goods, for_trader) if goods else None
            reservoir = None
            if posted[0]:
                reservoir = Reservoir(economy, [0], self.exponent, for_reservoir, self.bands)
            parties: list[Party] = [party for party in (reservoir, trader) if party]
            contact: Rounds = Meetings(economy, parties)
            if economy.configuration.own_rules:
                contact = WeakMeetings(economy, parties, time, seeds.spawn(1)[0])
            contact.collector = trace if task.traced else None
            runner = Stages(contact, time, self.budget)
            last = None
            for stage in stages:
                if trader:
                    trader.post(stage[goods])
                if reservoir:
                    reservoir.set_values(1 / stage[0])
                jump = 1.0 if last is None else np.nanmax(np.abs(np.log(stage / last)))
                record.append([runner.rest(jump), economy.holdings.sum(axis=0)])
                last = stage
        if not traced:
            return Replica(np.array(record), np.empty(0))
        rounds = np.concatenate(traced)
        sweeps = np.arange(1, len(rounds) + 1) * contact.spells[0] / len(economy.holdings)
        return Replica(np.array(record), np.c_[sweeps, rounds][:: -(-len(rounds) // _TRACED)])


@dataclass(frozen=True)
class Flows(ExperimentJob):
    """The economy meets reservoirs whose terms are rows of values, and is restored after each
    encounter. The record is [reservoir, (mean, mean square), good] of its gain in one."""

    encounters: int  # with each

    def perform(
        self, economy: Economy, task: ReplicaTask, time: float, seeds: np.random.SeedSequence
    ) -> Replica:
        goods = range(economy.holdings.shape[1])
        streams = seeds.spawn(len(self.terms[0]))
        parties = [
            Reservoir(economy, goods, self.exponent, s, self.bands, restored=True) for s in streams
        ]
        contact = Meetings(economy, parties)
        before = economy.holdings.copy()
        rounds = math.ceil(self.encounters / contact.party_encounters)
        for party, values in zip(parties, self.terms[0], strict=True):
            party.set_values(values)
        contact.run(rounds)
        if steady_state.drifts(before, economy.holdings, economy.groups):
            raise Unsound(steady_state.DRIFTING)
        gains = np.array([party.gains for party in parties])
        return Replica(gains / (rounds * contact.party_encounters), np.empty(0))
