"""The exact answer: whether the values and S are those of the theory, where it gives them.

The theory is for large N. A finite economy differs by terms of order 1 / N, so only the part of a
gap beyond that counts, which makes the p-value an upper bound.
"""

import numpy as np
from scipy.special import ndtr, stdtr

from analysis.arrays import Floats
from analysis.estimators.chi_square import LEVEL, ChiSquare
from analysis.readings import ROUNDING, describe, value_name
from analysis.verdicts.base import Departure, Evidence, Finding, Role, Test
from analysis.verdicts.scatter import detectable
from analysis.words import counted, percent

_FINITE = 2.0  # over N: the share by which a finite economy may differ


def _beyond(gap: Floats, allowed: Floats, error: Floats) -> Floats:
    """In standard errors, and 0 where there is no answer."""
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


def judge(evidence: Evidence) -> Finding:
    every, exact = evidence.every, evidence.run and evidence.run.exact
    if not (exact and evidence.agents):
        sentence = "No exact answer is known to compare with."
        return Finding(None, sentence, ChiSquare()._asdict(), outcome="none is known")
    if not (known := every.sound & np.isfinite(exact.entropy)).any():
        return TEST.untested("no sound point has one")
    share, scale = _FINITE / evidence.agents + exact.tolerance, evidence.scale[known]
    gap = (every.values - exact.values)[known]
    variance = np.einsum("pkk->pk", every.covariance[known]) + (ROUNDING * scale) ** 2
    excess = _beyond(gap, share * scale, np.sqrt(variance))
    test = ChiSquare.of((excess**2).sum(), excess.size)
    if (noise := evidence.surface.noise) is not None:  # points share errors, so Bonferroni's bound
        bound = 2 * excess.size * stdtr(noise.shape[-1] - 1, -excess.max())
        test = ChiSquare(float(excess.max() ** 2), 1, min(float(bound), 1.0))
    surest = (np.abs(gap) / np.sqrt(variance)).argmax() if test.holds else excess.argmax()
    seen = Departure.of(
        (gap / scale).flat[surest], (np.sqrt(variance) / scale).flat[surest]
    ).numbers
    if not test.holds:
        point, k = np.unravel_index(excess.argmax(), excess.shape)
        size = float(abs(gap / scale)[point, k])
        read = f"{every.values[known][point, k]:.5g} for {exact.values[known][point, k]:.5g}"
        if exact.shifted:  # both levels rest on the constant, and only their gap does not
            read = f"off by {gap[point, k]:.3g}"
        sentence = (
            f"The readings are not those of the exact answer: {value_name(int(k))} is {read} at "
            f"{describe(every.totals[known][point])}, a gap of {percent(size)} ({test})."
        )
        advice = "take S_exact in place of S, as the economy may be stuck, or use more agents"
        return Finding(False, sentence, test._asdict() | {"size": size} | seen, advice)

    shares, errors = _entropy_gap(evidence, share)
    if (p := 2 * known.sum() * ndtr(-errors.max())) < LEVEL:
        size = float(abs(shares[point := errors.argmax()]))
        sentence = (
            f"The readings are those of the exact answer, but S is not: it is {percent(size)} and "
            f"over {errors.max():.0f} standard errors off at {describe(every.totals[point])}."
        )
        numbers = test._asdict() | {"p_value": float(p), "size": size} | seen
        return Finding(False, sentence, numbers, "add points where the values change fastest")
    size = share + detectable(test, (scale**2 / variance).sum())
    sentence = (
        f"The readings and S match the exact answer at {counted(known.sum(), 'point')}, allowing "
        f"for finite N{' and the constant' * exact.shifted}, where a gap of "
        f"{percent(size)} would have been found (p = {test.p_value:.2g})."
    )
    return Finding(True, sentence, test._asdict() | {"size": size} | seen)


TEST = Test("exact answer", Role.CHECK, judge)
