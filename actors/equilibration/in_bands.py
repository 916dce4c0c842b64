"""Bring an economy with price bands, and without detailed balance, to its steady state.

Such an economy has a quick mode and a slow one. An agent's mix of money and the good changes with
every trade. Its wealth changes only as far as prices differ, in a time that goes as the inverse
cube of the band's width. Free trade leaves wealth spread in another way than the bands do, and a
meter that obeys the bands sees that.

But the steady state depends on a narrow band's width only to second order. So the bands are widened
until wealth spreads at a bearable pace, as far as the precision allows. Spells in those wider bands
make the burn-in, and renew the agents' wealth during a reading. The economy is always sampled in
its own bands, once its quick mode has settled there.
"""

import math
from typing import NamedTuple

import numpy as np

from actors import statuses
from actors.economies.base import Economy
from actors.economies.pairwise import Pairwise, Stirring
from actors.equilibration.timescales import SPAN, Timescales, allowance, search
from analysis.arrays import Floats
from analysis.estimators.autocorrelation import exponential_autocorrelation_time
from analysis.holdings import slow_modes
from analysis.status import Unsound

# Starting from free trade is taken to shift a reading by up to this share, and bands that span an
# angle of so many radians to be as far from narrow ones. `validation/bands.py` measures both.
_SHIFT, _FREE_ANGLE = 0.05, 1.5
_BIAS = 1 / 4  # what is left of that shift may be this share of the precision
_MOST_LEFT = 1 / 9  # the largest share of that shift that is left, however loose the precision

# This share of each group must trade between snapshots: enough to count, and few who trade twice.
_MOVED = 0.1
_SNAPSHOTS, _MOST_SNAPSHOTS, _MOST_VALUES = 16, 512, 1 << 24  # limits on a run of snapshots
_TRADES = 200  # this many trades in the smallest group give a time to about a fifth

_SPELL = 1.5  # slow times in the wider bands, between two spells of sampling
_REST, _SAMPLED = 4, 40  # quick times in its own bands, before and during a spell of sampling


class _Modes(NamedTuple):
    """These are autocorrelation times in encounters, each for the group that is slowest in it."""

    quick: float  # of an agent's mix of money and the good
    slow: float  # of an agent's wealth
    shares: float  # of a group's wealth, or 0 if there is one group


def _snapshot_count(economy: Economy) -> int:
    smallest = min(group.size for group in economy.groups)
    wanted = np.clip(_TRADES / (_MOVED * smallest), _SNAPSHOTS, _MOST_SNAPSHOTS)
    return max(2, int(min(wanted, _MOST_VALUES / economy.holdings.size)))


def _modes(economy: Economy, covariances: Floats, widened: bool, budget: float) -> _Modes:
    """Find the times from how far agents move in a short one, beside how far they could."""
    count = _snapshot_count(economy)
    lag = max(len(economy.holdings) // 2, economy.pace.grain)
    limit = economy.encounters + allowance(economy, budget)
    while economy.encounters + count * lag < limit:
        began = economy.encounters
        path = economy.snapshots(count, lag, widened)
        lag = (economy.encounters - began) // count
        moved = (path[1:, :, 0] != path[:-1, :, 0]).mean(axis=0)
        if min(moved[group.rows].mean() for group in economy.groups) < _MOVED:
            lag *= 2
            continue
        rates = slow_modes.relaxation_rates(path, economy.groups, covariances)
        slow, quick = lag / np.maximum(rates.min(axis=0), 1e-300)
        if len(economy.groups) == 1:
            return _Modes(quick, slow, 0.0)
        found = slow_modes.share_autocorrelation(path, economy.groups, covariances)
        return _Modes(quick, slow, exponential_autocorrelation_time(found, lag))
    raise Unsound(statuses.unmixed(math.inf))


def settle_in_bands(
    economy: Pairwise, free: Timescales, precision: float, budget: float
) -> Timescales:
    """Go on from the steady state of free trade, whose times are `free`, to that in the bands.

    Raises Unsound if the budget does not reach it.
    """
    configuration = economy.configuration
    mixed = economy.snapshots(_snapshot_count(economy), math.ceil(free.autocorrelation), free=True)
    covariances = slow_modes.group_covariances(mixed, economy.groups)
    left = min(_BIAS * precision / _SHIFT, _MOST_LEFT)
    economy.widen_bands(_FREE_ANGLE * math.sqrt(left))
    wide = _modes(economy, covariances, True, budget)

    slow = max(wide.slow, wide.shares)
    crossing = 0.0  # among like agents, a region's chance share of the wealth shifts nothing
    if configuration.slowness and not configuration.alike:
        crossing = slow * configuration.slowness
    burn_in = max(slow, crossing) * math.log(1 / left)
    needed = economy.encounters + burn_in + SPAN * crossing
    if needed > budget / 2:
        raise Unsound(statuses.unmixed(4 * needed))
    window = math.ceil(burn_in)
    search(economy, True, window, max(allowance(economy, budget), 4 * window), patience=window)

    quick = _modes(economy, covariances, False, budget).quick
    spell = math.ceil(_SPELL * slow)
    rest = math.ceil(_REST * quick)
    sampled = math.ceil(_SAMPLED * quick)
    economy.trade(rest)
    economy.stir(Stirring(spell, rest, sampled))
    cycle = spell + rest + sampled  # in which the agents' wealth is renewed
    return Timescales(max(cycle, crossing), max(free.collective, crossing))
