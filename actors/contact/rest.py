"""Run economies in contact with outside parties until their totals come to rest."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from actors import statuses
from actors.contact.parties import Party
from actors.economies.base import Economy
from actors.equilibration.burn_in import BURN_IN
from actors.equilibration.timescales import SPAN
from actors.kernels.variates.sfc64 import BLOCK
from analysis.arrays import Floats
from analysis.estimators.autocorrelation import integrated_autocorrelation_time
from analysis.estimators.covariance import long_run_covariance
from analysis.estimators.equilibration import equilibration_time
from analysis.estimators.resampling import BatchMeans
from analysis.holdings import steady_state
from analysis.status import Unsound

_FIRST_ROUNDS = 128
_MOST_ROUNDS = 1024  # whose totals are in memory at once
_STILL = 1e-9  # a total that varies by a smaller share does so by rounding alone


class Meetings:
    """In a *round*, each party has about one encounter for each agent, and the economies then have
    `own` times as many among themselves."""

    def __init__(self, economies: Sequence[Economy], parties: Sequence[Party], own: float) -> None:
        self.economies, self._parties = economies, parties
        self._blocks = math.ceil(sum(len(e.holdings) for e in economies) / max(own, 1) / BLOCK)
        self.party_encounters = self._blocks * BLOCK
        self.own_encounters = math.ceil(own * self.party_encounters / len(economies))
        self._ones = [np.ones(len(economy.holdings)) for economy in economies]
        self.collector: Callable[[Floats], None] | None = None  # is shown the totals of all rounds

    @property
    def encounters(self) -> int:
        return sum(economy.encounters for economy in self.economies)

    def run(self, rounds: int) -> Floats:
        """A row for each round, of every economy's totals in turn."""
        totals = []
        for _ in range(rounds):
            for party in self._parties:
                party.meet(self._blocks)
            for ones, economy in zip(self._ones, self.economies, strict=True):
                economy.trade(self.own_encounters)
                totals += (ones @ economy.holdings).tolist()
        series = np.reshape(totals, (rounds, -1))
        if self.collector:
            self.collector(series)
        return series


class Rest(NamedTuple):
    totals: Floats  # averaged over time
    errors: Floats
    time: float  # the totals' longest autocorrelation time, in rounds


def _time(series: Floats) -> float:
    """The longest exponential autocorrelation time of the columns, in rows."""
    return max(map(integrated_autocorrelation_time, series.T)) / 2


def _at_rest(series: BatchMeans, rounds: int) -> Rest | None:
    """None if it may still be in its burn-in, drifts, or is too short to show its own error."""
    batches = series.batches
    moving = batches.std(axis=0) > _STILL * batches.mean(axis=0)
    errors = np.zeros(len(moving))
    if not moving.any():
        return Rest(batches.mean(axis=0), errors, 0.0)
    # Chodera's rule can keep a brief jump, which lowers the autocorrelation that it goes by.
    late = max(_time(batches[len(batches) // 2 :, moving]), 1.0)
    cut = max(equilibration_time(batches[:, moving], candidates=8), math.ceil(BURN_IN * late))
    if 2 * len(kept := batches[cut:]) < len(batches):
        return None
    variance = np.diag(long_run_covariance(kept[:, moving]) / len(kept))
    errors[moving], time = np.sqrt(variance), _time(kept[:, moving])
    steady = len(kept) >= SPAN * time and not steady_state.trends([kept[:, moving]], variance)
    return Rest(kept.mean(axis=0), errors, time * rounds / series.size) if steady else None


def come_to_rest(contact: Meetings, budget: float, precision: float = math.inf) -> Rest:
    """Double the run until it is at rest, with totals of this precision. Raises Unsound."""
    series, done, limit = BatchMeans(), 0, contact.encounters + budget
    while contact.encounters < limit:
        rounds = max(_FIRST_ROUNDS, done)
        for _ in range(0, rounds, _MOST_ROUNDS):
            series.add(contact.run(min(rounds, _MOST_ROUNDS)))
        done += rounds
        if (rest := _at_rest(series, done)) and np.max(rest.errors / rest.totals) <= precision:
            return rest
    raise Unsound(statuses.RESTLESS)
