"""The census of some snapshots: who holds what, in a size that does not grow with them."""

from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.estimators.resampling import block_jackknife
from analysis.holdings.dependence import Dependence
from analysis.holdings.fluctuations import Fluctuation, fluctuation_of

PERCENTS = (1, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 99)
STATISTICS = (
    *("mean", "variance", "variance_err", "gini", "gini_err", "largest_share"),
    *(f"q{percent:02}" for percent in PERCENTS),
    *(f"lorenz{percent:02}" for percent in PERCENTS),
)
_PANELS = 16  # independent parts of a sample, whose scatter gives its errors
_FEWEST_IN_PANEL = 4
_BLOCKS = 8  # of time, where agents are too few or too unlike for panels


@lru_cache(64)
def _ranks(agents: int) -> Floats:
    """Weights on ranked holdings that give their sum, and the Gini's numerator."""
    spread = (2 * np.arange(agents) + 1 - agents) / max(agents - 1, 1)
    return np.column_stack([np.ones(agents), spread]).astype(np.float32)


def gini(ranked: Floats) -> Floats:
    """The Gini coefficient of each sorted row.

    It is the mean difference between two distinct agents, over twice the mean.
    """
    return _sums(ranked)[1]


def _sums(ranked: Floats) -> tuple[Floats, Floats]:
    total, spread = (ranked.reshape(-1, ranked.shape[-1]) @ _ranks(ranked.shape[-1])).T
    shape = ranked.shape[:-1]
    return total.reshape(shape), (spread / np.maximum(total, 1e-37)).reshape(shape)


def _moments(ranked: Floats) -> Floats:
    """The mean, variance and Gini of each sorted row, on a new first axis."""
    (total, ginis), agents = _sums(ranked), ranked.shape[-1]
    off = ranked - (total / agents)[..., None]
    return np.array([total / agents, np.vecdot(off, off) / max(agents - 1, 1), ginis], float)


def _over_time(moments: Floats) -> Floats:
    """Estimate errors by the block jackknife. They are too small if wealth mixes slowly."""
    covariance = block_jackknife(np.moveaxis(moments, -1, 0), lambda x: x.mean(axis=0), _BLOCKS)
    return np.sqrt(np.diag(covariance)).reshape(moments.shape[:-1])


def _across_panels(held: Floats, share: float) -> Floats:
    """Estimate errors by the method of random groups, which holds however slowly wealth mixes.

    A panel's wealth comes and goes by chance, but that of the whole economy does not. So the part
    of the scatter that follows it is scaled down, by the `share` of all agents that these are.
    """
    goods, snapshots, agents = held.shape
    panels = held[..., : agents // _PANELS * _PANELS].reshape(goods, snapshots, -1, _PANELS)
    ranked = panels.transpose(1, 0, 3, 2).copy()
    ranked.sort()
    parts = _moments(ranked).sum(axis=1) / snapshots
    parts -= parts.sum(axis=-1, keepdims=True) / _PANELS
    linked = np.vecdot(parts, parts[0]) ** 2 / (np.vecdot(parts[0], parts[0]) + 1e-300)
    whole = np.vecdot(parts, parts)
    apart = np.maximum(whole - linked, 0) / (_PANELS - 2)
    return np.sqrt((share * apart + (1 - share) * whole / (_PANELS - 1)) / _PANELS)


def _summary(held: Floats, share: float, alike: bool) -> Floats:
    _, snapshots, agents = held.shape
    ranked = np.sort(held)
    moments = _moments(ranked)
    many = agents >= _PANELS * _FEWEST_IN_PANEL
    errors = _across_panels(held, share) if alike and many else _over_time(moments)
    mean, variance, ginis = moments.sum(axis=-1) / snapshots
    typical = np.ones(snapshots, np.float32) @ ranked / snapshots
    largest = (ranked[..., -1] / (agents * moments[0] + 1e-300)).sum(axis=-1) / snapshots
    owned = typical.cumsum(axis=-1, dtype=float)
    pooled = np.sort(ranked.reshape(len(ranked), -1))
    low, high, above, _, _ = _places(pooled.shape[1])
    quantiles = pooled[:, low] * (1 - above) + pooled[:, high] * above
    last, beyond = _places(agents)[3:]
    lorenz = (owned[:, last] - beyond * typical[:, last]) / (owned[:, -1:] + 1e-300)
    first = np.array([mean, variance, errors[1], ginis, errors[2], largest])
    return np.concatenate([first.T, quantiles, lorenz], axis=1)


@lru_cache(64)
def _places(agents: int) -> tuple[np.ndarray, ...]:
    """The ranks on each side of a quantile; the agent at whom each poorest part ends."""
    poorest = np.array(PERCENTS) * agents / 100
    middle = np.clip(poorest - 0.5, 0, agents - 1)
    low, last = middle.astype(int), poorest.astype(int)
    return low, np.minimum(low + 1, agents - 1), middle - low, last, last + 1 - poorest


def by_group(held: Floats, counts: list[int], alike: bool) -> Floats:
    """Sum up holdings of shape [good, snapshot, agent] as [group, good, statistic].

    If there are several groups, the last row is of them all.

    `alike` says that the agents of a group are interchangeable.
    """
    agents = held.shape[-1]
    spans = list(pairwise(accumulate(counts, initial=0)))
    if len(counts) > 1:
        spans.append((0, agents))
    rows = [_summary(held[..., a:b], (b - a) / agents, alike) for a, b in spans]
    return np.array(rows, np.float32)


class Census(NamedTuple):
    """Inequality and fluctuations, in units of each good's mean holding."""

    inequality: Floats  # [group, good, statistic]: see `census.by_group`
    fluctuation: Fluctuation | None


def census_of(snapshots: Floats, dependence: Dependence) -> Census:
    """Find who holds what, and how far that fluctuates.

    Parameters
    ----------
    snapshots : array of shape (times, agents, goods), evenly spaced, of an economy in its steady
        state with fixed totals
    dependence : the agents of its rows
    """
    held = snapshots.transpose(2, 0, 1).astype(np.float32, order="C")  # agents last, to sum quickly
    held /= held[:, 0].mean(axis=1, dtype=float).astype(np.float32)[:, None, None]
    summary = by_group(held, dependence.counts, dependence.interchangeable)
    return Census(summary, fluctuation_of(held, dependence))
