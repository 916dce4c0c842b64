"""How far holdings fluctuate: the covariance per agent of a large part of a larger economy.

It is each agent's covariance about its own mean, plus that between agents who watch each other.
What is kept for each good is its partial variance, 1 / (C^-1)_aa, with the other goods held still,
because that is what the curvature of S along one total predicts.

Arrays here have the shape (goods, times, agents).
"""

from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.estimators.control_variates import control_variates
from analysis.estimators.resampling import block_jackknife
from analysis.holdings.dependence import Dependence

_FEWEST_AGENTS = 30  # whose scatter gives an error; with fewer it comes from blocks of time
_FEWEST_TIMES = 4  # for changes over a half and a quarter of the run
_BLOCKS = 16
_STILL = 1e-12  # a variance below this is the arithmetic's
_RIDGE = 1e-6  # the share of a variance that single precision cannot tell from zero
# If wealth diffuses on a ring, the autocorrelation falls as one over the root of the lag. What is
# left at one lag is then this many times what was lost since half of that lag.
_LEFT_OVER_LOST = 2.5
_LARGEST_CORRECTION = 0.25  # past this, a series in 1 / N is no guide


class Fluctuation(NamedTuple):
    """The partial variance of each good, in units of its squared mean holding."""

    variance: Floats
    covariance: Floats  # of the errors in `variance`
    shortfall: Floats  # the share by which `variance` may fall short; noisy, so pool it first
    finite: Floats  # the share by which a small economy may miss a large one's ratio


def _products(first: Floats, second: Floats) -> Floats:
    """The mean product of each good's row of one array with each of the other's."""
    first, second = (x.reshape(len(x), -1) for x in (first, second))
    mean = np.vecdot(first[:, None], second).astype(float) / first.shape[1]
    return (mean + mean.T) / 2


def _centred(x: Floats, dependence: Dependence) -> Floats:
    """Take each stratum's mean at each time from its agents, with Bessel's correction."""
    out, start = np.empty_like(x), 0
    for count in dependence.strata.tolist():
        given, part = x[..., start : start + count], out[..., start : start + count]
        np.subtract(given, given.sum(axis=-1, keepdims=True) / count, out=part)
        part *= (count / (count - 1)) ** 0.5
        start += count
    return out


def _changes(held: Floats, lag: int, dependence: Dependence) -> Floats:
    """An agent's own mean drops out of its change over a lag, whose variance is the variogram."""
    half = held.shape[1] // 4 * 2
    return _centred((held[:, lag : lag + half] - held[:, :half]) * 0.5**0.5, dependence)


def _with_neighbours(x: Floats, dependence: Dependence, reach: int = -1) -> Floats:
    """Each agent's number, summed with those of the agents near it."""
    near = dependence.neighbourhoods[reach] if dependence.neighbourhoods else None
    if near is None:
        return x
    return np.ascontiguousarray((near @ x.reshape(-1, x.shape[-1]).T).T).reshape(x.shape)


def fluctuation_of(held: Floats, dependence: Dependence) -> Fluctuation | None:
    """Estimate fluctuations, unless snapshots are too few or agents watch most of the economy."""
    goods, times, agents = held.shape
    alike = dependence.interchangeable
    if dependence.neighbourhoods is None or (
        times < _FEWEST_TIMES and not (alike and agents >= _FEWEST_AGENTS)
    ):
        return None
    deviations = _centred(held, dependence) if alike else _changes(held, times // 4 * 2, dependence)
    summed = _with_neighbours(deviations, dependence)
    whole = _products(deviations, summed)
    precision = np.linalg.inv(whole + np.diag(_RIDGE * np.diag(whole) + _STILL))
    variance = 1 / np.diag(precision)
    if not (variance > 0).all():
        return None

    def residual(x: Floats) -> Floats:
        """What the other goods do not explain."""
        weights = (precision * variance[:, None]).astype(np.float32)
        return (weights @ x.reshape(goods, -1)).reshape(x.shape)

    def share_lacking(x: Floats, reach: int = -1) -> Floats:
        return 1 - np.diag(_products(x, _with_neighbours(x, dependence, reach))) / variance

    own = residual(deviations)
    squares = own * (own if summed is deviations else residual(summed))
    covariance = _covariance_of_mean(squares, deviations, dependence)
    shortfall = np.zeros(goods)
    if dependence.neighbourhoods:  # the outermost watchers stand for all those beyond them
        shortfall += share_lacking(own, -2)
    if not alike:
        sooner = residual(_changes(held, times // 4, dependence))
        shortfall += _LEFT_OVER_LOST * share_lacking(sooner) * (variance > 10 * _STILL)
    trimmed = _edgeworth_term(own, deviations, precision, dependence) / agents
    overfitted = (goods - 1) / 3 * np.diag(covariance) / variance**2  # by chance, on other goods
    gain = 1 + np.clip(trimmed + overfitted, -_LARGEST_CORRECTION, _LARGEST_CORRECTION)
    finite = _uncorrected_share(variance, trimmed, agents)
    return Fluctuation(variance * gain, covariance * np.outer(gain, gain), shortfall, finite)


def _uncorrected_share(variance: Floats, trimmed: Floats, agents: int) -> Floats:
    """An allowance for the meter's own term in 1 / N, and for the higher orders of Edgeworth's
    series, which great fortunes make large. Its coefficients are empirical."""
    return (0.5 + 20 * variance / agents) / agents + 4 * np.abs(trimmed) ** 1.5


def _edgeworth_term(
    own: Floats, deviations: Floats, precision: Floats, dependence: Dependence
) -> Floats:
    """N times the share of each variance that fixed totals take off the tails.

    By Edgeworth's series it is half the covariance of an agent's square with its distance
    z . C^-1 z, less the part that is linear in z, and less 1 for the mean that is taken out.
    """
    goods, times, agents = own.shape
    size, counts = times * agents, dependence.strata
    diagonal = np.diag(precision).astype(np.float32)
    own, deviations = own.reshape(goods, size), deviations.reshape(goods, size)
    square = own * own
    if not dependence.interchangeable:
        # Changes have no skew, and their kurtosis counts unequal variances too.
        kurtosis = size * np.vecdot(square, square) / (square.sum(axis=1) ** 2 + _STILL)
        return np.maximum(kurtosis / 3 - 1, 0)
    terms = np.vstack([square, diagonal @ (own * deviations)])
    sums = np.add.reduceat(terms.reshape(-1, times, agents), counts.cumsum() - counts, -1).sum(1)
    both = (square @ terms[-1] - sums[:-1] @ (sums[-1] / (counts * times))) / size
    skews = (terms @ deviations.T).astype(float) / size
    return (both - skews[:-1] @ precision @ skews[-1]) * diagonal / 2 - 1


def _covariance_of_mean(squares: Floats, deviations: Floats, dependence: Dependence) -> Floats:
    """Agents are nearly independent however slowly they mix, so each is taken as a cluster."""
    goods, times, agents = squares.shape
    if agents < _FEWEST_AGENTS + len(dependence.strata) and times >= _FEWEST_TIMES:
        series = squares.mean(axis=-1, dtype=float).T
        return block_jackknife(series, lambda rows: rows.mean(axis=0), _BLOCKS)
    weights = np.full(times, 1 / times, np.float32)
    if dependence.interchangeable:  # fixed totals make mean holdings a control variate
        both = np.vstack([weights @ deviations, _centred(weights @ squares, dependence)])
        slopes = control_variates(_products(both, both), goods).slopes
        scatter = both[goods:] - slopes.T @ both[:goods]
    else:  # agents differ, so each is compared with itself
        weights[times // 2 :] *= -1
        scatter = weights @ squares
    alone = _products(scatter, scatter) / agents
    if not dependence.neighbourhoods:
        return alone
    together = np.diag(_products(scatter, _with_neighbours(scatter, dependence))) / agents
    design_effect = np.maximum(together / (np.diag(alone) + 1e-300), 1)
    return alone * np.sqrt(np.outer(design_effect, design_effect))
