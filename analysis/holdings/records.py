"""Runs that were recorded elsewhere: where each has come to rest, and blocks of what follows.

A run is an array of shape (times, agents, goods), with holdings counted from the floor.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.estimators.autocorrelation import integrated_autocorrelation_time
from analysis.estimators.equilibration import equilibration_time
from analysis.estimators.sign_flips import FEWEST_GROUPS
from analysis.holdings.diagnostics import bounded, lasting_difference
from analysis.holdings.observer import (
    BLOCK_TIMES,
    Observed,
    Observer,
    persistence,
    rough_values,
    spreads,
)

_FEWEST = 8  # snapshots in a run, to show whether it has come to rest
_DRIFT = 4.0  # standard errors
_LASTING = 5.0
_CONDENSED, _MANY = 0.5, 20  # of a good, in the hands of one of so many agents
_OWN_ERROR = 100  # integrated autocorrelation times, over which a run gives its own error

FROZEN = "frozen: the holdings had stopped changing; record a model that goes on trading"
CONDENSED = (
    "condensed: the economy was unsettled, with one agent holding most of a good; give the model a "
    "rule that takes from the rich, such as a tax"
)
DRIFTING = (
    "drifting: the economy was unsettled, as its inequality was still changing; record longer "
    "runs, though it may have no steady state"
)
FEW = (
    f"short: no run has the {_FEWEST} snapshots that would show whether it came to rest; record "
    "the holdings throughout each run"
)
UNLIKE = (
    "inconsistent: agents who are rich in one run are not in another, so their traits differ "
    "between runs or mix too slowly; draw the same traits in every run, or name a group column"
)


class Settled(NamedTuple):
    """The runs of one point."""

    runs: list[Floats]  # less their burn-in
    burn_in: int  # the most snapshots dropped from any
    fault: str | None
    time: float = np.nan  # the integrated autocorrelation time, in snapshots


def _series(run: Floats, counts: Sequence[int]) -> Floats:
    """The inequality, and what each group but the last holds."""
    parts = np.split(run, np.cumsum(counts)[:-1], axis=1)[:-1]
    return np.hstack([spreads(run), *(part.mean(axis=1) for part in parts)])


def _burn_ins(series: list[Floats]) -> list[int]:
    """Twice what Chodera's rule gives, as it leaves a bias about as large as the noise.

    Runs from one start share that bias, so the rule is also applied to their mean.
    """
    shortest = min(map(len, series))
    shared = equilibration_time(np.mean([one[:shortest] for one in series], axis=0), most=0.25)
    return [2 * max(shared, equilibration_time(one, most=0.25), 1) for one in series]


def _drift(series: list[Floats], times: Floats) -> float:
    """Geweke's diagnostic over all the runs, whose scatter gives its error if that is larger."""
    halves = (np.array_split(one, 2) for one in series)
    changes = np.array([late.mean(axis=0) - early.mean(axis=0) for early, late in halves])
    variance = 4 * times * np.mean([one.var(axis=0) / len(one) for one in series], axis=0)
    variance = np.maximum(variance, changes.var(axis=0)) / len(series)
    return float(np.max(np.abs(changes.mean(axis=0)) / np.sqrt(variance + 1e-300)))


def _spells(run: Floats) -> Floats:
    """Each agent's mean bounded holdings, early and late."""
    early, _, late = np.split(run, [3 * len(run) // 7, -(3 * len(run) // 7)])
    return np.array([bounded(part).mean(axis=0) for part in (early, late)])


def settled(runs: list[Floats], counts: Sequence[int], named: bool) -> Settled:
    """`named` is whether each agent keeps its row."""
    if not (long := [run for run in runs if len(run) >= _FEWEST]):
        return Settled([run[-1:] for run in runs], 0, FEW)
    cuts = _burn_ins(series := [_series(run, counts) for run in long])
    runs, series = ([x[cut:] for x, cut in zip(xs, cuts, strict=True)] for xs in (long, series))
    times = np.mean([[*map(integrated_autocorrelation_time, one.T)] for one in series], axis=0)
    needed = FEWEST_GROUPS * BLOCK_TIMES * times.max() / sum(map(len, runs))
    ends = [np.sort(run[[len(run) // 2, 3 * len(run) // 4, -1]], axis=1) for run in runs]
    fault = None
    if any((end[:, -1] > _CONDENSED * end.sum(axis=1)).all(axis=0).any() for end in ends) and (
        sum(counts) >= _MANY
    ):
        fault = CONDENSED
    elif any((run[len(run) // 2 :] == run[-1]).all(axis=(0, 1)).any() for run in runs) or (
        not named and any((end == end[0]).all(axis=(0, 1)).any() for end in ends)
    ):
        fault = FROZEN
    elif _drift(series, times) > _DRIFT:
        fault = DRIFTING
    elif needed > 1 and len(runs) < FEWEST_GROUPS:
        fault = (
            "short: the runs are too brief to show a steady state and give errors; record at "
            f"least {np.ceil(needed):.0f} times as many steps, or {FEWEST_GROUPS} runs"
        )
    elif named and len(runs) > 1:
        gaps = (_spells(first) - _spells(second) for first, second in pairwise(runs[:_FEWEST]))
        fault = UNLIKE if np.median([lasting_difference(*gap) for gap in gaps]) > _LASTING else None
    return Settled(runs, max(cuts), fault, float(times.max()))


def observed_in(point: Settled, counts: Sequence[int], named: bool) -> Observed:
    """Blocks are whole runs if there are enough, and otherwise equal parts of the whole record."""
    runs, most = point.runs, 2 * FEWEST_GROUPS
    ends = np.cumsum([0, *map(len, runs)])
    blocks = min(most, max(len(runs), int(ends[-1] / (BLOCK_TIMES * point.time))))
    if blocks <= len(runs):
        bounds = ends[np.arange(blocks + 1) * len(runs) // blocks]
    else:
        bounds = np.arange(blocks + 1) * ends[-1] // blocks
    observer, whole = Observer(counts, not named, blocks, np.random.default_rng(0)), np.vstack(runs)
    for block, (start, stop) in enumerate(pairwise(bounds)):
        observer.add(block, whole[start:stop])
    lasting = [persistence(a, b, counts) for a, b in map(_spells, runs[:most])] if named else [0.0]
    return observer.observed()._replace(persistence=float(np.median(lasting)))


def rough_values_in(point: Settled) -> list[tuple[Floats, Floats]]:
    """Of each run that is long enough to give its own error."""
    long = [run for run in point.runs if len(run) >= _OWN_ERROR * point.time]
    return [rough_values(spreads(run), run[0].mean(axis=0), len(run)) for run in long]
