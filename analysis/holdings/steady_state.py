"""The checks of a steady state, for live runs, experiments and records alike.

Each takes arrays, and holds its own threshold. A run that is live can look further where one of
them raises a doubt, and a record cannot.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis.arrays import Flags, Floats
from analysis.estimators.equilibration import cusum_z, geweke_z, paired_t
from analysis.holdings.population import GroupRows
from analysis.holdings.slow_modes import each_and_all, relative
from analysis.status import Status, StatusCode, unsettled

LOOKS = 16  # at a condensate, to see whether it lasts
_MANY = 100  # agents among whom no condensate arises by chance
# A condensate is this share of a good, and so many times an equal share, as far as there is room.
_SHARE, _EQUAL_SHARES, _MOST_SHARE = 0.3, 10, 0.9
_FEWEST = 20  # agents whose mean change is nearly normal, however skewed each one's is
_BATCHES = 16  # of a run, in which a change is looked for
_NEGLIGIBLE = 0.002  # a difference of bounded holdings: about 1% of a mean holding
# In standard errors. Where a false alarm only costs a longer run, a suspicion is enough.
_DRIFT, _SUSPECTED_DRIFT = 6.0, 4.0
_LASTING, _SUSPECTED_LASTING = 5.0, 3.0
_CHANGE, _TREND = 5.0, 4.0
R_HAT = 1.1  # of runs that have the same steady state
STUCK = 0.75  # the autocorrelation, between snapshots that are far apart, of a count that is stuck

DRIFTING = unsettled(StatusCode.DRIFTING, "its holdings still shifting one way")
CHANGED = unsettled(StatusCode.DRIFTING, "as its holdings changed their spread during the reading")
TRENDING = unsettled(StatusCode.DRIFTING, "as its inequality was still changing")
TAX = "give the model a rule that takes from the rich, such as a tax"


class Condensate(NamedTuple):
    """A great share of a good, which one agent holds."""

    agent: int
    good: int
    share: float

    @property
    def status(self) -> Status:
        name = f"good {self.good}" if self.good else "the money"
        return unsettled(StatusCode.CONDENSED, f"with one agent holding {self.share:.0%} of {name}")


def condensate_in(snapshots: Sequence[Floats] | Floats) -> Condensate | None:
    """Look for a great share of a good which one agent holds in all of these snapshots.

    A mean over the agents would miss it. With small exponents a great share passes harmlessly from
    hand to hand, and that does not count.
    """
    kept = np.min(snapshots, axis=0)
    shares = np.array([good.max() for good in kept.T]) / (np.ones(len(kept)) @ snapshots[-1])
    good = int(shares.argmax())
    if shares[good] > np.clip(_EQUAL_SHARES / len(kept), _SHARE, _MOST_SHARE):
        return Condensate(int(kept[:, good].argmax()), good, float(shares[good]))
    return None


def condensates_arise_by_chance(agents: int) -> bool:
    """Whether the agents are so few that one may hold a great share by chance.

    Such a share then counts only if it lasts through `LOOKS` snapshots, spread over a long time.
    """
    return agents < _MANY


def moved(snapshots: Sequence[Floats] | Floats) -> Flags:
    """Whether each holding ever changed, as [agent, good]. A good that never does is frozen."""
    return (np.asarray(snapshots)[:-1] != snapshots[-1]).any(axis=0)


def bounded(snapshots: Floats) -> Floats:
    """Map holdings x, in units of their mean, to x / (1 + x).

    The mean of that over agents measures inequality, and no one agent can dominate it.
    """
    held = relative(snapshots)
    return held / (1 + held)


def _features(snapshots: Floats) -> Floats:
    held = relative(snapshots)
    return np.concatenate([held, held / (1 + held)], axis=-1)


def drifts(before: Floats, after: Floats, groups: list[GroupRows], sure: bool = True) -> bool:
    """Whether any group's share or inequality has shifted, by a paired t test across its agents.

    It takes the agents to be independent, so a shock that they all share would count.
    """
    features = _features(np.stack([before, after]))
    shifts = features[1] - features[0]
    judged = [group.rows for group in each_and_all(groups) if group.size >= _FEWEST]
    largest = max((float(np.abs(paired_t(shifts[rows])).max()) for rows in judged), default=0.0)
    return largest > (_DRIFT if sure else _SUSPECTED_DRIFT)


def changes(snapshots: Floats, groups: list[GroupRows]) -> bool:
    """Whether any group's share or inequality changed at some time, by a CUSUM.

    The change must stand out both from the series' own ups and downs, which the agents may share,
    and from the scatter across agents, each of whom may be slow.
    """
    if len(snapshots) < _BATCHES:
        return False
    parts = np.array_split(snapshots, _BATCHES)
    batches = np.array([_features(part).mean(axis=0) for part in parts])
    clearest = 0.0
    for group in (group for group in each_and_all(groups) if group.size > 1):
        held, spread = np.split(batches[:, group.rows], 2, axis=-1)
        # Most of the scatter in bounded holdings follows the holdings, whose sum hardly changes.
        off = held - held.mean(axis=0)
        slopes = (off * spread).sum(axis=(0, 1)) / ((off**2).sum(axis=(0, 1)) + 1e-30)
        own = np.concatenate([held, spread - slopes * held], axis=-1)
        in_time = np.abs(cusum_z(own.mean(axis=1)))
        for column, cut in enumerate(in_time.argmax(axis=0)):
            late, early = own[cut + 1 :, :, column], own[: cut + 1, :, column]
            across = np.abs(paired_t((late.mean(axis=0) - early.mean(axis=0))[:, None]))
            clearest = max(clearest, min(in_time[cut, column], across[0]))
    return bool(clearest > _CHANGE)


def trends(runs: Sequence[Floats], variance: Floats) -> bool:
    """Whether any column of some series ends away from where it began, by Geweke's diagnostic.

    Parameters
    ----------
    runs : independent series of shape (times, columns)
    variance : of one run's mean. The scatter across the runs takes its place if that is larger.
    """
    return bool(np.abs(geweke_z(runs, variance)).max() > _TREND)


def stay_apart(gaps: Sequence[Floats], sure: bool = True) -> bool:
    """Whether agents who are richer in one run than in another stay so, in most pairs of runs.

    Parameters
    ----------
    gaps : for each pair, an array of shape (2, agents, goods): the difference between its runs in
        each agent's mean bounded holdings, over two spells that are far apart
    """
    lasting = [paired_t(early * late - _NEGLIGIBLE**2).max() for early, late in gaps]
    return bool(np.median(lasting) > (_LASTING if sure else _SUSPECTED_LASTING))
