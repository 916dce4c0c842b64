"""The exact answer: whether the values and S are those of the theory, where it gives them.

The theory is for large N. A finite economy differs by terms of order 1 / N, so only the part of a
gap beyond that counts, which makes the p-value an upper bound.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtr

from analysis.arrays import Floats
from analysis.estimators.chi_square import LEVEL, ChiSquare
from analysis.outcomes import Departure, Outcome, TestResult
from analysis.readings import ROUNDING
from analysis.verdicts.evidence import Evidence
from analysis.verdicts.scatter import detectable

_FINITE = 2.0  # over N: the share by which a finite economy may differ


class Agreement(NamedTuple):
    """The readings were compared with the exact values at so many points, and agree with them."""

    test: ChiSquare
    points: int


class ValueGap(NamedTuple):
    """The value that is most surely off."""

    test: ChiSquare
    point: int
    good: int


class EntropyGap(NamedTuple):
    """The values agree, but at this point S is off by so many standard errors."""

    test: ChiSquare
    point: int
    errors: float


ExactResult = TestResult[Agreement | ValueGap | EntropyGap | None]


def _beyond(gap: Floats, allowed: Floats, error: Floats) -> Floats:
    """The part of a gap beyond what is allowed, in standard errors; 0 where there is no answer."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.nan_to_num(np.maximum(np.abs(gap) - allowed, 0) / error)


def _entropy_gap(evidence: Evidence, share: float) -> tuple[Floats, Floats]:
    """The gap in S at each point, as a share of what the values add on the way, and in standard
    errors."""
    table, totals = evidence.entropy, evidence.every.totals
    gap = (table["S"] - table["S_exact"]).to_numpy()
    origin = np.isfinite(gap).argmax()  # where the two meet
    log_slopes = (evidence.scale * totals)[evidence.every.sound].max(axis=0)
    error = table["S_err"].to_numpy()
    way = np.abs(np.log(totals / totals[origin])) @ log_slopes + ROUNDING * log_slopes.sum()
    return gap / way, _beyond(gap, share * way, error + error[origin] + ROUNDING * way)


def judge(evidence: Evidence) -> ExactResult:
    every, exact = evidence.every, evidence.run.exact if evidence.run else None
    if not (exact and evidence.agents):
        return TestResult(Outcome.NOTHING_TO_COMPARE, None)
    known = every.sound & np.isfinite(exact.entropy)
    if not known.any():
        return TestResult(Outcome.NOT_MADE, None)
    share, scale = _FINITE / evidence.agents + exact.tolerance, evidence.scale[known]
    gap = (every.values - exact.values)[known]
    variance = np.einsum("pkk->pk", every.covariance[known]) + (ROUNDING * scale) ** 2
    excess = _beyond(gap, share * scale, np.sqrt(variance))
    test = ChiSquare.of((excess**2).sum(), excess.size)
    noise = evidence.surface.noise
    if noise is not None:  # points share errors, so Bonferroni's bound
        bound = 2 * excess.size * stdtr(noise.shape[-1] - 1, -excess.max())
        test = ChiSquare(float(excess.max() ** 2), 1, min(float(bound), 1.0))
    surest = (np.abs(gap) / np.sqrt(variance)).argmax() if test.holds else excess.argmax()
    seen = Departure.of((gap / scale).flat[surest], (np.sqrt(variance) / scale).flat[surest])
    if not test.holds:
        row, good = np.unravel_index(excess.argmax(), excess.shape)
        worst = ValueGap(test, int(np.flatnonzero(known)[row]), int(good))
        size = float(abs(gap / scale)[row, good])
        return TestResult(Outcome.FAILS, worst, test.p_value, seen, extent=size)

    shares, errors = _entropy_gap(evidence, share)
    p_value, point = float(2 * known.sum() * ndtr(-errors.max())), int(errors.argmax())
    if p_value < LEVEL:
        off = EntropyGap(test, point, float(errors[point]))
        return TestResult(Outcome.FAILS, off, p_value, seen, extent=float(abs(shares[point])))
    size = share + detectable(test, (scale**2 / variance).sum())
    agreement = Agreement(test, int(known.sum()))
    return TestResult(Outcome.HOLDS, agreement, test.p_value, seen, detectable=size)
