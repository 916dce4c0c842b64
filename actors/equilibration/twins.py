"""Run an economy beside a twin from another start, until the two cannot be told apart.

A model may have parts that hardly trade with each other, and nothing says which. Its agents then
mix quickly within each part, so that no one run shows anything amiss. But the unequal start makes
one part rich, whichever the parts are, and the twins differ for as long as that lasts.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from actors import statuses
from actors.economies.base import Capacity, Economy, Twin
from actors.equilibration.burn_in import wait_for
from actors.equilibration.condensation import check_not_condensed
from actors.equilibration.starts import bounded_start, unequal_start
from actors.equilibration.timescales import Timescales, allowance
from actors.processes.crashes import CodeError
from analysis.arrays import Floats
from analysis.estimators.heterogeneity import split_r_hat
from analysis.holdings.slow_modes import group_shares
from analysis.holdings.steady_state import R_HAT, bounded, stay_apart
from analysis.status import Unsound

_PARTS, _SNAPSHOTS = 12, 4  # the parts of a window, and the snapshots in each part
_GAP = 2  # the parts left out between a window's halves, so that these are independent
# However many its agents, a reading must be long enough to show their fluctuations and any change
# of rule. So it allows for a collective mode of at least so many of their autocorrelation times.
_LEAST = 3
_HIDDEN = 10  # a mode of the groups' shares up to 1 / this of a window can pass R-hat
_LOOKS = 4  # snapshots in which the highest holding is looked for


class _Window(NamedTuple):
    shares: Floats  # of each group and good, at each snapshot
    halves: Floats  # each agent's mean bounded holdings, early and late


def _window(economy: Economy, length: float) -> _Window:
    spacing = math.ceil(length / (_PARTS * _SNAPSHOTS))
    shares, means = [], []
    for _ in range(_PARTS):
        snapshots = economy.snapshots(_SNAPSHOTS, spacing)
        shares.append(group_shares(snapshots, economy.groups))
        means.append(bounded(snapshots).mean(axis=0))
    half = (_PARTS - _GAP) // 2
    return _Window(np.concatenate(shares), np.mean([means[:half], means[-half:]], axis=1))


def compare_starts(
    economy: Economy, twin: Economy, other_start: Floats, times: Timescales, budget: float
) -> Timescales:
    """Run a twin beside an equilibrated economy, and add to `times` any slower mode they show."""
    twin.start(other_start, economy.seed)  # with the same seed, it has the same traits
    twin.trade(economy.encounters)
    limit = economy.encounters + allowance(economy, budget)
    grouped = len(economy.groups) > 1
    length = _PARTS * _SNAPSHOTS * times.autocorrelation
    slowest = 0.0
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
    if grouped:
        slowest = max(slowest, length / _HIDDEN)
    wait_for(economy, slowest, budget, statuses.START_KEPT)
    collective = max(_LEAST * times.autocorrelation, times.collective)
    if not economy.configuration.alike:
        collective = max(collective, slowest)
    return Timescales(max(times.autocorrelation, slowest), collective)


def _spends_or_grows(twin: Twin, start: Floats, highest: Floats, rested: Economy) -> bool:
    """Whether a great fortune dissolves, or else grows, in the time that `rested` has run.

    Half of everything in one agent's hands is the best test of a start. But a model with a cap on
    holdings may never move that fortune, and one that moves a coin at a time takes an age to.
    """
    if twin.capacity is Capacity.MAYBE_A_FORTUNE:
        with suppress(CodeError, Unsound):  # the model may refuse such holdings
            twin.economy.start(start, rested.seed)
            twin.economy.trade(rested.encounters)
            left, fortune = twin.economy.holdings.max(axis=0), start.max(axis=0)
            return bool(np.all(left < np.minimum(2 * highest, fortune)) or np.any(left > fortune))
    return False


def bearable_start(
    rested: Economy,
    twin: Twin,
    times: Timescales,
    totals: Floats,
    random: np.random.Generator,
    most: float,
) -> Floats:
    """Find an unequal start that the agents can hold, from a copy that is in its steady state."""
    unequal = unequal_start(rested.configuration, totals, random, most)
    if twin.capacity is Capacity.STATED:
        return unequal
    highest = rested.snapshots(_LOOKS, int(times.autocorrelation / 2) + 1).max(axis=(0, 1))
    if _spends_or_grows(twin, unequal, highest, rested):
        return unequal
    return bounded_start(rested.population, totals, highest, random)
