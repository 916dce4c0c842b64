"""Narrow peaks in a user's utility, which Metropolis steps seldom find and seldom leave.

No start puts agents on such a peak, and until they find it they mix as quickly as if it were not
there. So no run shows it in time, and the utility itself is searched.
"""

from weakref import WeakKeyDictionary

import numpy as np

from actors.economies.base import Configuration, Economy
from actors.kinds.base import Group
from analysis.arrays import Floats

_BLOCKS, _POINTS = 1024, 2048  # along one good, and in each block
_REACH = 16.0  # mean holdings
_SPARSE = 64  # one point in so many gives a block's median
_HIGH = np.log(8.0)  # over the medians of its own block and the next on each side
_SLIGHT = 1e-3  # of the mean holding: a peak of less area holds too few agents to move a value
_MEMBERS = 4  # agents of a group in which they differ

_found: WeakKeyDictionary[Configuration, dict[tuple[float, ...], float]] = WeakKeyDictionary()


def _holding_time(agents: Group, typical: Floats, good: int) -> float:
    """The encounters for which an agent stays on or off the peaks along one good.

    For an independence sampler that is their height, or else the room over their width.
    """
    step = _REACH * typical[good] / (_BLOCKS * _POINTS)
    logs = np.empty((_BLOCKS, _POINTS), np.float32)
    for number, part in enumerate(np.split(logs.reshape(-1), _SPARSE)):  # to save memory
        held = np.tile(typical, (len(part), 1))
        held[:, good] = (number * len(part) + np.arange(len(part)) + 0.5) * step
        part[:] = agents.log_utility_of(held, held, held)
    medians = np.pad(np.median(logs[:, _SPARSE // 2 :: _SPARSE], axis=1), 1, "edge")
    around = np.max([medians[:-2], medians[1:-1], medians[2:]], axis=0)
    rise = (logs - around[:, None])[logs > around[:, None] + _HIGH].astype(float)
    width = len(rise) * step / typical[good]
    area = np.exp(np.minimum(rise, 50)).sum() * step / typical[good]
    return min(area, 1.0) / width if area > _SLIGHT else 0.0


def peak_time(economy: Economy) -> float:
    """The autocorrelation time of the number of agents on narrow peaks; 0 if there are none.

    It is found at rounded holdings, so that readings can share it and still depend on nothing else.
    """
    configuration, goods = economy.configuration, economy.population.goods
    if not (configuration.reversible and configuration.runs_code):  # any other draws afresh
        return 0.0
    typical = 2 ** np.log2(economy.holdings.mean(axis=0)).round()
    if (key := tuple(typical)) not in (found := _found.setdefault(configuration, {})):
        own = [group for group in configuration.preferences.groups if group.runs_code]
        members = [agents for group in own for agents in group.members(goods, _MEMBERS)]
        with np.errstate(all="ignore"):
            times = [_holding_time(x, typical, good) for x in members for good in range(goods + 1)]
        found[key] = max(times) * len(economy.holdings) / 2
    return found[key]
