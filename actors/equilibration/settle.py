"""Bring an economy to its steady state from one start, beside a twin from the other if it has one.

A model may have parts that hardly trade with each other, and nothing says which. Its agents then
mix quickly within each part, so that no one run shows anything amiss. But the unequal start makes
one part rich, whichever the parts are, and the twins differ for as long as that lasts.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from actors import statuses
from actors.code.proxy import CodeError
from actors.economies.base import Capacity, Economy
from actors.equilibration.burn_in import equilibrate, wait_for
from actors.equilibration.condensation import check_not_condensed
from actors.equilibration.starts import bounded_start, equal_start, unequal_start
from actors.equilibration.timescales import Timescales, allowance
from analysis.arrays import Floats
from analysis.estimators.heterogeneity import split_r_hat
from analysis.holdings.slow_modes import group_shares
from analysis.holdings.steady_state import R_HAT, bounded, stay_apart
from analysis.status import StatusCode, Unsound

_PARTS, _SNAPSHOTS = 12, 4  # of a window, and in each part
_GAP = 2  # parts between its halves, so that these are independent
# However many its agents, a reading must be long enough to show their fluctuations and any change
# of rule. So it allows for a collective mode of at least so many of their autocorrelation times.
_LEAST = 3
_HIDDEN = 10  # a mode of the groups' shares up to 1 / this of a window can pass R-hat


_MODEST = 8.0  # times the mean holding: no utility may overflow below twice this
_LOOKS = 4  # for the highest holding


class Start(StrEnum):
    """Replicas that share a start get stuck in the same way, so their agreement proves little."""

    EQUAL = "equal"
    UNEQUAL = "unequal"


class _Window(NamedTuple):
    shares: Floats  # of each group and good, at each snapshot
    halves: Floats  # each agent's mean bounded holdings, early and late


def _window(economy: Economy, length: float) -> _Window:
    spacing, shares, means = math.ceil(length / (_PARTS * _SNAPSHOTS)), [], []
    for _ in range(_PARTS):
        snapshots = economy.snapshots(_SNAPSHOTS, spacing)
        shares.append(group_shares(snapshots, economy.groups))
        means.append(bounded(snapshots).mean(axis=0))
    half = (_PARTS - _GAP) // 2
    return _Window(np.concatenate(shares), np.mean([means[:half], means[-half:]], axis=1))


def _compare_starts(
    economy: Economy, twin: Economy, times: Timescales, budget: float
) -> Timescales:
    """`twin` has just been started. Gives `times` with any slower mode that the two show."""
    twin.trade(economy.encounters)
    limit, grouped = economy.encounters + allowance(economy, budget), len(economy.groups) > 1
    length, slowest = _PARTS * _SNAPSHOTS * times.autocorrelation, 0.0
    while True:
        ours, theirs = _window(economy, length), _window(twin, length)
        if stay_apart([ours.halves - theirs.halves], sure=False):
            slowest = economy.encounters - length / 2  # the start was still there by then
        elif not grouped or split_r_hat(np.array([ours.shares, theirs.shares])).max() < R_HAT:
            break
        length *= 2
        if economy.encounters + length > limit:
            check_not_condensed(economy, economy.holdings)  # which would be the cause
            raise Unsound(statuses.START_KEPT)
    slowest = max(slowest, grouped * length / _HIDDEN)
    wait_for(economy, slowest, budget, statuses.START_KEPT)
    collective = max(
        _LEAST * times.autocorrelation,
        times.collective,
        slowest * (not economy.configuration.preferences.alike),
    )
    return Timescales(max(times.autocorrelation, slowest), collective)


def _spends_or_grows(twin: Economy, start: Floats, highest: Floats, rested: Economy) -> bool:
    """Whether a great fortune dissolves, or else grows, in the time that `rested` has run.

    Half of everything in one agent's hands is the best test of a start. But a model with a cap on
    holdings may never move that fortune, and one that moves a coin at a time takes an age to.
    """
    if twin.configuration.capacity is Capacity.MAYBE_A_FORTUNE:
        with suppress(CodeError, Unsound):  # the model may refuse such holdings
            twin.start(start, rested.seed)
            twin.trade(rested.encounters)
            left, fortune = twin.holdings.max(axis=0), start.max(axis=0)
            return bool(np.all(left < np.minimum(2 * highest, fortune)) or np.any(left > fortune))
    return False


class Settling(NamedTuple):
    """`begun` is shown the holdings that the economy starts from, each time that it does."""

    economy: Economy
    totals: Floats
    seed: np.random.SeedSequence  # for trade
    random: np.random.Generator  # for the starts
    precision: float
    budget: float
    begun: Callable[[Floats], None]

    def settle(self, start: Start) -> Timescales:
        """Raises Unsound if it does not get there within the budget."""
        try:
            try:
                return self._from(start, np.inf)
            except FloatingPointError:  # a utility need not be sound at fortunes that never arise
                if start is Start.EQUAL:
                    raise
                return self._from(start, _MODEST)
        except Unsound as why:
            if why.status.code in (StatusCode.SLOW, StatusCode.DRIFTING, StatusCode.STUCK):
                self.economy.check_moving()  # which would be the cause
            raise

    def _rested(self, holdings: Floats) -> Timescales:
        self.economy.reset()
        self.begun(holdings)
        self.economy.start(holdings, self.seed)
        return equilibrate(self.economy, self.precision, self.budget)

    def _from(self, start: Start, most: float) -> Timescales:
        economy, given = self.economy, (self.economy.configuration, self.totals, self.random)
        if not (twin := economy.twin()):
            holdings = equal_start(*given) if start is Start.EQUAL else unequal_start(*given, most)
            return self._rested(holdings)
        equal, unequal, times = equal_start(*given), unequal_start(*given, most), None
        if economy.configuration.capacity is not Capacity.STATED:  # so the economy must show it
            times = self._rested(equal)
            highest = economy.snapshots(_LOOKS, int(times.autocorrelation / 2) + 1).max(axis=(0, 1))
            if not _spends_or_grows(twin, unequal, highest, economy):
                unequal = bounded_start(economy.population, self.totals, highest, self.random)
        own, other = (equal, unequal) if start is Start.EQUAL else (unequal, equal)
        if times is None or own is unequal:
            times = self._rested(own)
        twin.start(other, self.seed)  # it has the same seed, and so the same traits
        return _compare_starts(economy, twin, times, self.budget)
