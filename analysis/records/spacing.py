"""Whether a record's snapshots were taken by the clock, and not by what the economy was doing.

Snapshots that are kept only when inequality is high, or only after a trade, are no fair sample of
the steady state. Nothing in them need show that, but their times do: the interval between them
grows and shrinks again and again, by no rule.
"""

from collections.abc import Sequence

import numpy as np

from analysis.arrays import Floats, Indices
from analysis.status import Status, StatusCode

IRREGULAR = Status(
    StatusCode.BIASED,
    "steps are missing at irregular times, so those that were kept may not be typical",
    "record at fixed intervals or, if the times owe nothing to the holdings, number the snapshots "
    "0, 1, 2, ... instead",
)

_SAME = 0.05  # the share by which two intervals may differ, as times are rounded when saved
_FEW = 8  # breaks, as where a run was paused or its interval was changed by hand
_LONGEST_PERIOD = 256  # snapshots, after which a pattern of intervals repeats
_UNEXPLAINED = 0.25  # of the breaks, at most. Some period or other explains half of them by chance.
_DEGREE, _ON_THE_CURVE = (
    6,
    0.75,
)  # a smooth schedule; the intervals by which rounding departs from it
# Snapshots that are left out may be this many standard deviations from the mean. So the square root
# of n, over this, can be left out of n before the mean moves by its standard error.
_EXTREME = 3


def _changes(intervals: Floats, period: int) -> tuple[Indices, Indices]:
    """The intervals that are longer, and those that are shorter, than the one a period before."""
    ratios = np.log(intervals[period:] / intervals[:-period])
    return np.flatnonzero(ratios > _SAME) + period, np.flatnonzero(ratios < -_SAME) + period


def _smooth(intervals: Floats) -> bool:
    """Whether the times are a smooth curve, such as a geometric series, rounded to whole steps."""
    times, counts = intervals.cumsum(), np.arange(len(intervals))
    curve = np.polynomial.Chebyshev.fit(counts, times, _DEGREE)
    return bool(np.abs(times - curve(counts)).max() < _ON_THE_CURVE * intervals.min())


def _breaks(times: Floats) -> tuple[int, float]:
    """How often a run's interval grows and shrinks by no rule, and about how many snapshots that
    leaves out. An interval that only grows, as a logarithmic one does, makes no breaks."""
    intervals = np.diff(times)
    intervals = intervals[intervals > 0]  # a piece's clock may start anew
    found = []
    for period in range(1, np.clip(len(intervals) // 4, 1, _LONGEST_PERIOD) + 1):
        longer, shorter = _changes(intervals, period)
        if not (len(longer) and len(shorter)):
            return 0, 0.0
        rarer = min(longer, shorter, key=len)
        if period == 1 and len(rarer) > _FEW and _smooth(intervals[rarer[0] : rarer[-1] + 1]):
            return 0, 0.0
        missing = (intervals[longer] / intervals[longer - period] - 1).sum()
        found.append((len(rarer), float(missing)))
    best = min(found)
    return best if best[0] <= _UNEXPLAINED * found[0][0] else found[0]


def irregular(runs: Sequence[Floats]) -> bool:
    """Whether enough snapshots are missing, by no rule, to bias the runs of one point.

    Each run is given by its times. Breaks that the runs share are made once, and so count once.
    """
    longest = max(runs, key=len)
    breaks, missing = np.transpose([_breaks(times) for times in runs])
    shared = np.array([np.array_equal(times, longest[: len(times)]) for times in runs])
    if breaks[shared].max() + breaks[~shared].sum() <= _FEW:
        return False
    return bool(missing.sum() > sum(map(len, runs)) ** 0.5 / _EXTREME)
