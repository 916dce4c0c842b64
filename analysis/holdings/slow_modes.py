"""How slowly an economy forgets: the autocorrelations of agents, of groups and of counts."""

from collections.abc import Iterator

import numpy as np

from analysis.arrays import Floats
from analysis.estimators.autocorrelation import (
    slowest_autocorrelation,
    slowest_autocorrelation_given,
)
from analysis.holdings.population import GroupRows

_FEWEST_PAIRS = 40  # of an agent's successive holdings, for an autocorrelation
_THRESHOLDS = 1.25 ** np.arange(-10, 11)  # times a group's mean holding
_LEAST_VARIANCE = 3.0  # of a count of agents; a smaller one often stands still by chance


def each_and_all(groups: list[GroupRows]) -> list[GroupRows]:
    whole = GroupRows(slice(0, groups[-1].rows.stop), all(group.alike for group in groups))
    return [*groups, whole] if len(groups) > 1 else groups


def relative(snapshots: Floats) -> Floats:
    """Express snapshots in units of each good's mean holding."""
    return snapshots / (np.ones(snapshots.shape[1]) @ snapshots[0] / snapshots.shape[1])


def _deviations(snapshots: Floats, groups: list[GroupRows]) -> Floats:
    """Holdings about their group's mean. Agents who may differ are taken about their own."""
    deviations = relative(snapshots)
    means = deviations.mean(axis=0)
    for group in groups:
        if group.alike:
            means[group.rows] = np.ones(group.size) @ means[group.rows] / group.size
    deviations -= means
    return deviations


def group_shares(snapshots: Floats, groups: list[GroupRows]) -> Floats:
    """Each group's mean holdings over the economy's, with a row for each time."""
    held = relative(snapshots)
    return np.hstack([held[:, group.rows].mean(axis=1) for group in groups])


def agent_autocorrelation(snapshots: Floats, groups: list[GroupRows]) -> float:
    """The slowest lag-one autocorrelation of an agent's holdings, in any group or in all."""
    times = len(snapshots)
    if np.array_equal(snapshots[0], snapshots[-1]):  # nothing has happened
        return 1.0
    deviations, highest = _deviations(snapshots, groups), 0.0
    for group in each_and_all(groups):
        if group.size * (times - 1) >= _FEWEST_PAIRS:
            highest = max(highest, slowest_autocorrelation(deviations[:, group.rows]))
    return highest


def highest_autocorrelation(snapshots: Iterator[Floats]) -> float:
    """The highest lag-one autocorrelation of any one agent's holding, by von Neumann's ratio."""
    first = last = next(snapshots)
    sums, squares, steps = np.zeros((3, *first.shape))
    count = 1
    for held in snapshots:
        sums += held - first
        squares += (held - first) ** 2
        steps += (held - last) ** 2
        last, count = held, count + 1
    scatter = squares - sums**2 / count
    moved = scatter > 0
    return float(np.max(1 - steps[moved] / (2 * scatter[moved]), initial=0.0))


def group_covariances(snapshots: Floats, groups: list[GroupRows]) -> Floats:
    """The covariance of an agent's relative holdings, summed over a group: [group, good, good]."""
    deviations = _deviations(snapshots, groups)
    parts = [deviations[:, group.rows] for group in groups]
    return np.array([np.einsum("taj,tak->jk", part, part) / len(part) for part in parts])


def relaxation_rates(snapshots: Floats, groups: list[GroupRows], covariances: Floats) -> Floats:
    """The share of itself that each mode of an agent forgets between snapshots: [group, mode].

    The slowest mode comes first. This is von Neumann's ratio, so it needs snapshots that are close
    together, and the `group_covariances` of a steady state. It need not wait for a mode to relax.
    """
    steps = np.diff(relative(snapshots), axis=0)
    parts = [steps[:, group.rows] for group in groups]
    squares = np.array([np.einsum("taj,tak->jk", part, part) / len(part) for part in parts])
    return np.sort(np.linalg.eigvals(np.linalg.pinv(covariances) @ squares).real) / 2


def share_autocorrelation(snapshots: Floats, groups: list[GroupRows], covariances: Floats) -> float:
    """The slowest lag-one autocorrelation of what any group holds in all.

    Groups that hardly trade with each other keep their shares while their agents mix. The variance
    that a share would have is that of a sum of independent agents with these `group_covariances`,
    given the totals.
    """
    deviations = _deviations(snapshots, groups)
    given_totals = covariances - covariances @ np.linalg.pinv(covariances.sum(axis=0)) @ covariances
    shares = np.stack([deviations[:, group.rows].sum(axis=1) for group in groups], axis=1)
    return float(slowest_autocorrelation_given(shares, given_totals).max())


def count_autocorrelation(snapshots: Floats, groups: list[GroupRows]) -> float:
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
