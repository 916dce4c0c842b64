"""Narrow peaks in a user's utility, which the draws of an encounter seldom find and seldom leave.

No start puts agents on such a peak, and until they find it they mix as quickly as if it were not
there. So no run shows it in time, and the utility itself is searched. What is found here sets the
length of a burn-in, or makes a point unsound. It never enters a reading.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax

from actors import statuses
from actors.economies.base import Configuration, Economy
from actors.kinds.base import Group
from analysis.arrays import Floats
from analysis.status import Unsound

_BLOCKS, _POINTS = 1024, 2048  # the blocks searched along one good, and the points in each
_REACH = 16.0  # the search goes up to this many times the mean holding
_SPARSE = 64  # one point in so many gives a block's median
_HIGH = np.log(8.0)  # a peak's log is this far above the medians of its block and the two beside it
_SLIGHT = 1e-3  # peaks that would hold a smaller share of the agents cannot move a value
_MEMBERS = 4  # how many agents are searched in a group whose agents differ
_BEFORE = 0.93  # the agent holds this share of the mean: no round number, where a peak might lie
_STEEPEST = 1e4  # the largest value that is tried, in units of one over the mean holding
# A fresh draw learns of a peak when a proposal lands on it. It cannot keep to its bound on bias if
# that is rarer than the bound.
_RAREST = 2e-4


class _Profile(NamedTuple):
    """A profile describes a utility along one good. Each array has an entry for each block."""

    amounts: Floats
    level: Floats  # the log of the utility, away from any peak
    width: Floats  # the share of the block that peaks take up
    area: Floats  # the peaks' integral, over that of the level across the block


_Profiles = dict[tuple[int, int], list[_Profile]]  # by group and good
_found: WeakKeyDictionary[Configuration, dict[tuple[float, ...], _Profiles]] = WeakKeyDictionary()


def _profile(agents: Group, typical: Floats, good: int) -> _Profile:
    """Search along one good. Whoever the agent looks at holds the `typical` amounts."""
    before = _BEFORE * typical
    block = _REACH * typical[good] / _BLOCKS
    logs = np.empty((_BLOCKS, _POINTS), np.float32)
    for number, part in enumerate(np.split(logs.reshape(-1), _SPARSE)):  # to save memory
        held = np.tile(before, (len(part), 1))
        held[:, good] = (number * len(part) + np.arange(len(part)) + 0.5) * (block / _POINTS)
        part[:] = agents.log_utility_of(held, before, typical)
    medians = np.pad(np.median(logs[:, _SPARSE // 2 :: _SPARSE], axis=1), 1, "edge")
    level = np.max([medians[:-2], medians[1:-1], medians[2:]], axis=0).astype(float)
    blocks, places = np.nonzero(logs > level[:, None] + _HIGH)
    heights = np.exp(np.minimum(logs[blocks, places] - level[blocks], 50))
    width = np.bincount(blocks, minlength=_BLOCKS) / _POINTS
    area = np.bincount(blocks, heights, _BLOCKS) / _POINTS
    amounts = (np.arange(_BLOCKS) + 0.5) * block
    width[np.abs(amounts - before[good]) < block] = 0  # a draw begins on a habit, so it finds that
    return _Profile(amounts, level, width, area)


def _profiles(configuration: Configuration, typical: Floats) -> _Profiles:
    """Find the profiles that have peaks, at rounded holdings so that readings can share them."""
    typical = 2 ** np.log2(typical).round()
    found = _found.setdefault(configuration, {})
    if tuple(typical) not in found:
        profiles: _Profiles = {}
        for number, group in enumerate(configuration.preferences.groups):
            members = group.members(len(typical) - 1, _MEMBERS) if group.runs_code else []
            for good in range(len(typical)):
                searched = [_profile(agents, typical, good) for agents in members]
                profiles[number, good] = [one for one in searched if one.width.any()]
        found[tuple(typical)] = profiles
    return found[tuple(typical)]


def _chances(profile: _Profile, mean: float) -> Floats:
    """Estimate the share of agents in each block, if they hold this mean and know of no peak."""

    def at(value: float) -> Floats:
        level = np.nan_to_num(profile.level, nan=-1e30, neginf=-1e30)
        return softmax(level - value * profile.amounts / mean)

    def excess(value: float) -> float:
        return float(at(value) @ profile.amounts - mean)

    if excess(-_STEEPEST) * excess(_STEEPEST) > 0:
        return np.full(_BLOCKS, 1 / _BLOCKS)
    return at(brentq(excess, -_STEEPEST, _STEEPEST))


def _holding_time(profile: _Profile, mean: float, afresh: bool) -> float:
    """Return the encounters for which an agent stays on or off the slowest peaks that matter.

    It arrives as often as an ordinary outcome falls on a peak, and leaves at the rate of one over
    the peak's height.
    """
    peaks = profile.width > 0
    chances = _chances(profile, mean)[peaks]
    # Where the utility is zero all around a peak, no agent is anywhere else.
    chances[np.isneginf(profile.level[peaks])] = 1 / _BLOCKS
    arriving, shares = chances * profile.width[peaks], chances * profile.area[peaks]
    order = np.argsort(arriving)
    if afresh and shares[order][np.cumsum(arriving[order]) < _RAREST].sum() > _SLIGHT:
        raise Unsound(statuses.HIDDEN_PEAK)
    times = 1 / (arriving + profile.width[peaks] / profile.area[peaks])
    order = np.argsort(-times)
    matters = np.cumsum(shares[order]) > _SLIGHT
    return float(times[order][matters].max(initial=0.0))


def peak_time(economy: Economy) -> float:
    """Return the autocorrelation time of the number of agents on narrow peaks, or 0 if none.

    The economy has come to rest as far as it can without them. Raises Unsound if its outcomes are
    drawn afresh, and those draws would miss a peak.
    """
    configuration = economy.configuration
    afresh = not configuration.reversible
    if configuration.own_rules or not configuration.preferences.runs_code:
        return 0.0
    times = [0.0]
    with np.errstate(all="ignore"):
        found = _profiles(configuration, economy.holdings.mean(axis=0))
        for (number, good), profiles in found.items():
            mean = economy.holdings[economy.groups[number].rows, good].mean()
            times += [_holding_time(profile, mean, afresh) for profile in profiles]
    return max(times) * len(economy.holdings) / 2
