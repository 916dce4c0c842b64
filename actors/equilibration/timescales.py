"""How long an economy takes to forget its state, found in windows that grow until one shows it.

Times are counts of encounters. With `free`, everyone meets and no price band applies.
"""

import math
from typing import NamedTuple

import numpy as np

from actors import statuses
from actors.economies.base import Economy
from analysis.estimators.autocorrelation import exponential_autocorrelation_time
from analysis.holdings import steady_state
from analysis.holdings.slow_modes import (
    agent_autocorrelation,
    count_autocorrelation,
    highest_autocorrelation,
)
from analysis.status import Unsound

SPAN = 50  # times of a collective mode that a reading covers, so that its series can see it

# One search takes `_SHARE` of the budget, which is small so that a point with no steady state ends
# soon. A large economy gets `_LEAST_EACH` encounters for each agent, up to `_MOST_SHARE`.
_SHARE, _MOST_SHARE, _LEAST_EACH = 1 / 16, 1 / 2, 200
_FORGOTTEN = 0.3  # an autocorrelation across a window that is low enough to give a time
_NOISE = 0.1  # a lower one is lost in noise, and says only that the time is no longer than this
_PAIRS = 200  # of successive holdings behind an autocorrelation; few agents make them up over time
_MOST_VALUES = 1 << 24  # the most numbers in the snapshots of a search's windows
_OWN_MEAN = 11  # windows from which to take the mean of each agent, where agents differ
# A count of agents is stuck if its autocorrelation stays this high, over this many snapshots, at
# each of these multiples of the agents' own autocorrelation time.
SNAPSHOTS, _SPACINGS = 49, (1, 4, 16)

# Over this many snapshots, noise alone gives none of a million agents this autocorrelation.
_LAGS, _SLOWEST_FORGOTTEN = 64, 0.7


class Timescales(NamedTuple):
    """An economy's timescales are its autocorrelation times, as counts of its encounters.

    A mode that each agent has by itself shows in the scatter across agents, however slow it is. A
    collective one, such as a region's share of the wealth, shows only in a run that outlasts it.
    """

    autocorrelation: float  # of the slowest mode
    collective: float = 0.0  # of the slowest collective mode that can shift a reading

    @property
    def span(self) -> float:
        """The encounters that a reading must cover."""
        return SPAN * self.collective

    def slowed(self, factor: float) -> "Timescales":
        return Timescales(factor * self.autocorrelation, factor * self.collective)


def allowance(economy: Economy, budget: float) -> float:
    """Return the encounters that one search may take. A large economy gets a larger share."""
    return max(_SHARE * budget, min(_MOST_SHARE * budget, _LEAST_EACH * len(economy.holdings)))


def _windows(economy: Economy) -> int:
    """Count the windows that give the smallest group's autocorrelation, as memory allows."""
    smallest = min(group.size for group in economy.groups)
    least = 1 if all(group.alike for group in economy.groups) else _OWN_MEAN
    return max(least, min(_PAIRS // smallest, SNAPSHOTS, _MOST_VALUES // economy.holdings.size))


def search(economy: Economy, free: bool, window: int, limit: float, patience: float) -> float:
    """Return the agents' slowest autocorrelation time, found by doubling a window.

    The window grows until it shows no drift and its start is forgotten by its end. From a window of
    `patience` on, a lack of drift is enough.
    """
    limit += economy.encounters
    count = _windows(economy)
    while True:
        lag = window if math.isinf(patience) else -(-window // count)  # a long one is shared out
        path = np.concatenate([economy.holdings[None].copy(), economy.snapshots(count, lag, free)])
        drifting = steady_state.drifts(path[0], path[-1], economy.groups, sure=False)
        if not drifting:
            found = agent_autocorrelation(path, economy.groups)
            if found < _FORGOTTEN or window >= patience:
                return exponential_autocorrelation_time(max(found, _NOISE), lag)
        window *= 2
        if economy.encounters + 2 * count * lag > limit:
            raise Unsound(steady_state.DRIFTING if drifting else statuses.SLOW)


def time_of_slowest_agent(economy: Economy, time: float, limit: float) -> float:
    """Return the autocorrelation time of the slowest agent, starting from the typical `time`.

    Where traits differ, a few agents may be far slower than the rest and hold much of the wealth,
    as those who save nearly all do. An average over the agents does not show them.
    """
    limit += economy.encounters
    lag = math.ceil(time)
    while economy.encounters + _LAGS * lag <= limit:
        path = (economy.snapshots(1, lag)[0] for _ in range(_LAGS))
        found = highest_autocorrelation(path)
        if found < _SLOWEST_FORGOTTEN:
            return max(time, exponential_autocorrelation_time(max(found, _NOISE), lag))
        lag *= 2
    raise Unsound(statuses.SLOW)


def _time_of_counts(economy: Economy, free: bool, time: float, limit: float) -> Timescales:
    """Find the timescales of the number of agents past a step or a barrier, a collective mode.

    Agents swap sides of it more freely than that number changes, so their scatter does not show its
    noise, even where it is no slower than their own `time`.
    """
    limit += economy.encounters
    for multiple in _SPACINGS:
        spacing = math.ceil(multiple * time)
        if multiple > 1 and economy.encounters + SNAPSHOTS * spacing > limit:
            break
        path = economy.snapshots(SNAPSHOTS, spacing, free)
        found = count_autocorrelation(path, economy.groups)
        if found < steady_state.STUCK:
            slowest = max(time, exponential_autocorrelation_time(found, spacing))
            return Timescales(slowest, slowest)
    raise Unsound(statuses.STUCK)


def timescales_of(economy: Economy, free: bool, budget: float) -> Timescales:
    """Bring an economy near to equilibrium, and find its autocorrelation times there.

    The first search finds how long the way from the start was, and the second the time itself.
    """
    window = 2 * max(len(economy.holdings), economy.pace.grain)
    limit = allowance(economy, budget)
    for _ in range(2):
        time = search(economy, free, window, limit, math.inf)
    if economy.configuration.preferences.runs_code:  # no built-in kind has a barrier
        return _time_of_counts(economy, free, time, limit)
    return Timescales(time)
