"""The revealed utility: the law of a good's holdings, with the tilt of its value taken out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import expit, softmax

from analysis.arrays import Floats, Indices
from analysis.estimators.resampling import Jackknifed
from analysis.reweighting.power import log_power
from analysis.reweighting.values import Reweighted, with_errors

_POINTS, _STRATA = 12, 8  # at most: that are pooled, and whose curves are given
_BINS, _DRAWS_PER_BIN, _TAILS = 16, 128, 6.0  # the last is the logit of the outermost quantiles
_INSIDE = 16  # holdings at which a bin is summed
_ROUNDS = 500


class Curve(NamedTuple):
    stratum: int
    holdings: Floats  # above the floor
    log_utility: Jackknifed
    log_power: Floats  # of the nearest power


def _evenly(items: Indices, most: int) -> Indices:
    return items[np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]


def _line(totals: Floats, good: int) -> Indices:
    """Points that differ from the middle one in this good alone."""
    logs = np.log(totals)
    middle = totals[np.abs(logs - np.median(logs, axis=0)).sum(axis=1).argmin()]
    same = np.delete(totals == middle, good, axis=1).all(axis=1)
    return _evenly(np.flatnonzero(same)[np.argsort(totals[same, good])], _POINTS)


def _edges(held: Floats, weights: Floats, whole: bool) -> Floats:
    bins = int(np.clip(held.size // _DRAWS_PER_BIN, 4, _BINS))
    levels = expit(np.linspace(-1, 1, bins + 1) * _TAILS * (bins / _BINS) ** 0.5)
    edges = np.quantile(held, levels, weights=np.maximum(weights, 0), method="inverted_cdf")
    return np.unique(np.r_[edges, edges[-1] + 1] if whole else edges[edges > 0])


def _ratio(seen: Floats, expected: Floats) -> Floats:
    """[replicate, bin]: the utility over the power, by the weighted histogram analysis method.

    Both arguments are [replicate, point, bin].
    """
    ratio, masses = np.ones_like(seen[:, :1]), seen.sum(axis=2, keepdims=True)
    pooled = seen.sum(axis=1, keepdims=True)
    for _ in range(_ROUNDS):
        scales = masses / ((expected * ratio).sum(axis=2, keepdims=True) + 1e-300)
        ratio = pooled / ((expected * scales).sum(axis=1, keepdims=True) + 1e-300)
    logs = np.log(ratio[:, 0])
    return logs - np.average(logs, axis=1, weights=pooled[0, 0])[:, None]


def _detrended(heights: Floats, holdings: Floats) -> Floats:
    """[replicate, bin]: what is left after the least-squares line, which no constant can move."""
    line = np.vander(holdings - holdings.mean(), 2)
    return heights - (line @ np.linalg.lstsq(line, heights.T)[0]).T


def curves_of(
    found: Reweighted, totals: Floats, good: int, whole: bool, arbitrary: bool
) -> Iterator[Curve]:
    """Where a utility ties goods together, a curve is its sum over the other goods.

    If the good's constant is `arbitrary`, a curve is given less its trend, and with no power.
    """
    line = _line(totals, good)
    laws, values = [found.laws[k] for k in line], found.values[:, line, good]
    strata = np.arange(len(laws[0].shares))
    if laws[0].by_agent:
        wealth = laws[0].expected(laws[0].holdings)[0, :, good]
        strata = np.sort(_evenly(np.argsort(wealth), _STRATA))
    for stratum in strata.tolist():
        held = [law.holdings[stratum, :, good] for law in laws]
        weights = [law.weights[:, stratum] for law in laws]
        edges = _edges(np.concatenate(held), np.hstack(weights)[0], whole)
        if len(edges) < 2:
            continue
        bins = [np.digitize(x, edges)[:, None] == np.arange(1, len(edges)) for x in held]
        seen = np.stack([w @ member for w, member in zip(weights, bins, strict=True)], axis=1)
        if not (filled := (seen.sum(axis=1) > 0).all(axis=0)).any():
            continue
        low, widths = edges[:-1][filled], np.diff(edges)[filled]
        inside = low[:, None] + widths[:, None] * (np.arange(_INSIDE) + 0.5) / _INSIDE
        inside = np.floor(inside) if whole else inside
        exponents = found.powers[good].exponents[:, stratum, None]
        logs = log_power(inside, exponents[..., None], whole) + np.log(widths)[:, None]
        expected = softmax(logs[:, None] - values[..., None, None] * inside, axis=(2, 3)).sum(-1)
        power = log_power(centres := inside.mean(axis=1), exponents, whole)
        utility: Floats = power + _ratio(seen[..., filled], expected)
        nearest = Jackknifed.of(power).estimate
        if arbitrary:
            utility, nearest = _detrended(utility, centres), np.full(len(centres), np.nan)
        yield Curve(stratum, centres, with_errors(utility), nearest)
