"""Signs that an economy is not in equilibrium, or that some mode of it is slow."""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.estimators.autocorrelation import (
    slowest_autocorrelation,
    slowest_autocorrelation_given,
)
from analysis.estimators.equilibration import cusum_z, paired_t

SURE_DRIFT = 6.0  # standard errors of `drift`, where a false alarm would cost a reading
_FEWEST = 20  # agents whose mean change is nearly normal, however skewed each one's is
_FEWEST_PAIRS = 40  # of an agent's successive holdings, for an autocorrelation
_THRESHOLDS = 1.25 ** np.arange(-10, 11)  # times a group's mean holding
_LEAST_VARIANCE = 3.0  # of a count of agents; a smaller one often stands still by chance
_BATCHES = 16  # of a reading, in which a change is looked for
_NEGLIGIBLE = 0.002  # a difference of bounded holdings: about 1% of a mean holding


class Group(NamedTuple):
    rows: slice
    alike: bool  # whether its agents are known to be all the same

    @property
    def size(self) -> int:
        return self.rows.stop - self.rows.start


def _each_and_all(groups: list[Group]) -> list[Group]:
    whole = Group(slice(0, groups[-1].rows.stop), all(group.alike for group in groups))
    return [*groups, whole] if len(groups) > 1 else groups


def _relative(snapshots: Floats) -> Floats:
    """In units of each good's mean holding."""
    return snapshots / (np.ones(snapshots.shape[1]) @ snapshots[0] / snapshots.shape[1])


def _deviations(snapshots: Floats, groups: list[Group]) -> Floats:
    """Holdings about their group's mean. Agents who may differ are taken about their own."""
    deviations = _relative(snapshots)
    means = deviations.mean(axis=0)
    for group in groups:
        if group.alike:
            means[group.rows] = np.ones(group.size) @ means[group.rows] / group.size
    deviations -= means
    return deviations


def bounded(snapshots: Floats) -> Floats:
    """x / (1 + x) of holdings in units of their mean. Its mean over agents measures inequality,
    and no one fortune can dominate it."""
    relative = _relative(snapshots)
    return relative / (1 + relative)


def _features(snapshots: Floats) -> Floats:
    relative = _relative(snapshots)
    return np.concatenate([relative, relative / (1 + relative)], axis=-1)


def group_shares(snapshots: Floats, groups: list[Group]) -> Floats:
    """A row for each time, of each group's mean holdings over the economy's."""
    relative = _relative(snapshots)
    return np.hstack([relative[:, group.rows].mean(axis=1) for group in groups])


def drift(before: Floats, after: Floats, groups: list[Group]) -> float:
    """The largest paired t statistic of a shift in any group's share, or in its inequality."""
    features = _features(np.stack([before, after]))
    changes = features[1] - features[0]
    judged = [group.rows for group in _each_and_all(groups) if group.size >= _FEWEST]
    return max((float(np.abs(paired_t(changes[rows])).max()) for rows in judged), default=0.0)


def change(snapshots: Floats, groups: list[Group]) -> float:
    """The clearest change in any group's share or inequality, at any time, in standard errors.

    It must stand out both from the series' own ups and downs, which the agents may share, and
    from the scatter across agents, each of whom may be slow.
    """
    if len(snapshots) < _BATCHES:
        return 0.0
    parts = np.array_split(snapshots, _BATCHES)
    batches = np.array([_features(part).mean(axis=0) for part in parts])
    clearest = 0.0
    for group in (group for group in _each_and_all(groups) if group.size > 1):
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
    return float(clearest)


def lasting_difference(early: Floats, late: Floats) -> float:
    """How far agents who are richer in one run than in another stay so, in standard errors.

    Parameters
    ----------
    early, late : arrays of shape (agents, goods), the difference between the two runs in each
        agent's mean bounded holdings, over two spells that are far apart
    """
    return float(paired_t(early * late - _NEGLIGIBLE**2).max())


def agent_autocorrelation(snapshots: Floats, groups: list[Group]) -> float:
    """The slowest lag-one autocorrelation of an agent's holdings, in any group or in all."""
    times = len(snapshots)
    if np.array_equal(snapshots[0], snapshots[-1]):  # nothing has happened
        return 1.0
    deviations, highest = _deviations(snapshots, groups), 0.0
    for group in _each_and_all(groups):
        if group.size * (times - 1) >= _FEWEST_PAIRS:
            highest = max(highest, slowest_autocorrelation(deviations[:, group.rows]))
    return highest


def share_autocorrelation(snapshots: Floats, groups: list[Group]) -> float:
    """The slowest lag-one autocorrelation of what any group holds in all.

    Groups that hardly trade with each other keep their shares while their agents mix. The variance
    that a share would have is that of a sum of independent agents, given the totals.
    """
    deviations = _deviations(snapshots, groups)
    parts = [deviations[:, group.rows] for group in groups]
    own = np.array([np.einsum("taj,tak->jk", part, part) / len(part) for part in parts])
    given_totals = own - own @ np.linalg.pinv(own.sum(axis=0)) @ own
    shares = np.stack([part.sum(axis=1) for part in parts], axis=1)
    return float(slowest_autocorrelation_given(shares, given_totals).max())


def count_autocorrelation(snapshots: Floats, groups: list[Group]) -> float:
    """The slowest lag-one autocorrelation of how many of a group hold over some amount of a good.

    Agents can swap sides of a step or a barrier freely, and so forget their places, while the
    number on each side stays as the start made it.
    """
    deviations, highest = _deviations(snapshots, groups), 0.0
    for group in groups:
        for good in range(snapshots.shape[-1]):
            held, off = snapshots[:, group.rows, good], deviations[:, group.rows, good]
            counts, variance = _counts_above(held, off, group.alike)
            judged = variance > _LEAST_VARIANCE
            found = slowest_autocorrelation_given(
                counts[:, judged, None], variance[judged, None, None]
            )
            highest = found.max(initial=highest)
    return float(highest)


def _counts_above(held: Floats, deviations: Floats, alike: bool) -> tuple[Floats, Floats]:
    """How many agents are above each threshold at each time, and the variance of that count if
    they were independent. The part that follows their total is left out, as that is fixed."""
    (times, agents), bins = held.shape, len(_THRESHOLDS) + 1
    passed = np.searchsorted(held.mean() * _THRESHOLDS, held)

    def above(owner: np.ndarray, owners: int, weights: Floats | None = None) -> Floats:
        found = np.bincount((owner * bins + passed).ravel(), weights, owners * bins)
        return found.reshape(owners, bins)[:, ::-1].cumsum(axis=1)[:, -2::-1].astype(float)

    counts = above(np.arange(times)[:, None], times)
    if alike:
        chances = np.broadcast_to(counts.mean(axis=0) / agents, (agents, bins - 1))
    else:
        chances = above(np.arange(agents), agents) / times
    with_total = above(np.zeros(1, int), 1, deviations.ravel())[0] / times
    total_variance = np.vdot(deviations, deviations) / times or 1.0
    return counts, (chances * (1 - chances)).sum(axis=0) - with_total**2 / total_variance
