"""Bring an economy to equilibrium, by free trade where that is allowed and else by its own rules.

Bands and sparse graphs hold wealth back. A region or a group that keeps a chance share of it
through a reading shifts that reading by more than any error bar taken within it can show. So such
a share must either be stirred, or be waited for.
"""

import math

from actors import statuses
from actors.economies.base import Economy, Mixing
from actors.economies.pairwise import Pairwise, Stirring
from actors.equilibration.condensation import check_not_condensed
from actors.equilibration.in_bands import settle_in_bands
from actors.equilibration.peaks import peak_time
from actors.equilibration.timescales import (
    SNAPSHOTS,
    SPAN,
    Timescales,
    allowance,
    search,
    time_of_slowest_agent,
    timescales_of,
)
from analysis.estimators.autocorrelation import exponential_autocorrelation_time
from analysis.holdings.slow_modes import group_covariances, share_autocorrelation
from analysis.status import Status, Unsound

BURN_IN = 8  # autocorrelation times, after which under a thousandth of the start is left
_MANY = 100  # agents, whose scatter shows the error of the number that are on a peak
_EPISODE = 4  # encounters for each agent between two spells of free trade
_WATCH = 8  # a drift is looked for during this / precision encounters for each agent


def equilibrate(economy: Economy, precision: float, budget: float) -> Timescales:
    """Run an economy on from where it stands to its steady state, and return its timescales.

    Raises Unsound if it does not get there within the budget.
    """
    economy.reset()
    times = _without_peaks(economy, precision, budget)
    if economy.configuration.compiles_code and not economy.configuration.alike:
        slowest = time_of_slowest_agent(economy, times.autocorrelation, budget / 4)
        wait_for(economy, slowest, budget, statuses.SLOW)
        return Timescales(slowest, max(times.collective, slowest))
    time = peak_time(economy)
    if not time:
        return times
    # Each of many agents is on or off a peak by itself, so their scatter shows the error.
    collective = time if len(economy.holdings) < _MANY else 0.0
    needed = BURN_IN * time + SPAN * collective
    if needed > budget / 2:
        raise Unsound(statuses.peaked(4 * needed))
    _mixable(economy).stir(None)
    economy.trade(math.ceil(BURN_IN * time), free=economy.configuration.mixing is not Mixing.NEVER)
    times = _without_peaks(economy, precision, budget)
    return Timescales(max(times.autocorrelation, time), max(times.collective, collective))


def own_time(economy: Economy, precision: float, budget: float) -> float:
    """Equilibrate an economy, and return the time in which it forgets a meeting with outsiders.

    What its bands or its graph hold back may take far longer than any contact, and is not waited
    for. Nor is it stirred from then on, unless that leaves the steady state as it is.
    """
    times = equilibrate(economy, precision, budget)
    if economy.configuration.mixing not in (Mixing.AT_FIRST, Mixing.WIDENED):
        return times.autocorrelation
    _mixable(economy).stir(None)
    return times.collective


def _mixable(economy: Economy) -> Pairwise:
    """Only agents who trade by their utilities have peaks, or can be mixed by free trade."""
    assert isinstance(economy, Pairwise)
    return economy


def _without_peaks(economy: Economy, precision: float, budget: float) -> Timescales:
    """Equilibrate an economy as its `mixing` allows, ignoring any narrow peaks of a utility."""
    configuration = economy.configuration
    if configuration.mixing is Mixing.NEVER:
        return _by_own_rules(economy, budget)
    times = _by_free_trade(economy, budget)
    if configuration.mixing is Mixing.THROUGHOUT:
        _mixable(economy).stir(Stirring(None, 0, _EPISODE * len(economy.holdings)))
        return times.slowed(2)  # half of its encounters are free
    if configuration.mixing is Mixing.WIDENED:
        return settle_in_bands(_mixable(economy), times, precision, budget)
    if configuration.mixing is Mixing.AT_FIRST:
        slowness = None if configuration.alike else configuration.slowness
        crossing = times.autocorrelation * (slowness or 0.0)
        wait_for(economy, crossing, budget)
        watched = _watch(economy, precision, budget)
        return Timescales(max(watched, crossing), max(times.collective, crossing))
    return times


def check_feasible(economy: Economy) -> None:
    if not economy.configuration.preferences.admits(economy.holdings).all():
        raise Unsound(statuses.INFEASIBLE)


def _by_free_trade(economy: Economy, budget: float) -> Timescales:
    """Equilibrate an economy with everyone meeting and no price bands, which is quick."""
    try:
        times = timescales_of(economy, True, budget)
    except Unsound:  # either of these would be the cause
        check_not_condensed(economy, economy.holdings)
        check_feasible(economy)
        raise
    before = economy.holdings.copy()
    economy.trade(math.ceil(BURN_IN * times.autocorrelation), free=True)
    check_not_condensed(economy, before, last=False)
    check_feasible(economy)
    return times


def _watch(economy: Economy, precision: float, budget: float) -> float:
    """Go on under the economy's own graph until no drift shows.

    Wealth can take far longer to mix here than a reading takes, so the error bars must allow for
    what has not mixed. Returns the autocorrelation time.
    """
    limit = allowance(economy, budget)
    window = math.ceil(min(len(economy.holdings) * _WATCH / precision, limit / 4))  # room to double
    return search(economy, False, window, limit, patience=window)


def wait_for(economy: Economy, time: float, budget: float, otherwise: Status | None = None) -> None:
    """Burn in a collective mode with this autocorrelation time, if a reading can then afford it."""
    _check_affordable(economy, time, budget, otherwise)
    if time:
        economy.trade(math.ceil(BURN_IN * time))


def _check_affordable(
    economy: Economy, time: float, budget: float, otherwise: Status | None = None
) -> None:
    """Raise Unsound unless the budget covers the burn-in and the reading of a mode this slow.

    Among like agents a chance share shifts nothing, so a reading need not see it come and go.
    """
    times = BURN_IN + (0 if economy.configuration.alike else SPAN)
    needed = economy.encounters + times * time
    if needed > budget:
        raise Unsound(otherwise or statuses.unmixed(2 * needed))


def _by_own_rules(economy: Economy, budget: float) -> Timescales:
    """Equilibrate an economy with no free trade at all, so that a reading owes nothing to it."""
    slowness = economy.configuration.slowness or 1.0
    wait_for(economy, len(economy.holdings) * slowness, budget)  # no agent's time is shorter
    try:
        time, of_counts = timescales_of(economy, False, budget).slowed(slowness)
    except Unsound:
        check_feasible(economy)
        raise Unsound(statuses.unmixed(math.inf)) from None
    _check_affordable(economy, time, budget)
    spacing = math.ceil(BURN_IN * time / SNAPSHOTS)
    path = economy.snapshots(SNAPSHOTS, spacing)
    if len(economy.groups) > 1:
        found = share_autocorrelation(path, economy.groups, group_covariances(path, economy.groups))
        of_shares = exponential_autocorrelation_time(found, spacing)
        if of_shares > time:
            time = of_shares
            wait_for(economy, time, budget)
    check_not_condensed(economy, path[0], last=False)
    check_feasible(economy)
    return Timescales(time, of_counts if economy.configuration.alike else time)
