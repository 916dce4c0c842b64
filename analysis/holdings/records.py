"""Runs that were recorded elsewhere: where each has come to rest, and blocks of what follows.

A run is an array of shape (times, agents, goods), with holdings counted from the floor.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Indices
from analysis.estimators.autocorrelation import integrated_autocorrelation_time
from analysis.estimators.equilibration import equilibration_time
from analysis.estimators.sign_flips import FEWEST_GROUPS
from analysis.holdings import steady_state
from analysis.holdings.collector import (
    BLOCK_TIMES,
    SampleCollector,
    Samples,
    mean_log_deviation,
    persistence,
    rough_values,
)
from analysis.holdings.population import Population
from analysis.holdings.reversal import GAP, Asymmetry, AsymmetryCollector
from analysis.holdings.steady_state import bounded
from analysis.status import SOUND, Status, StatusCode

_FEWEST = 8  # snapshots in a run, to show whether it has come to rest
_MOST_BLOCKS = 2 * FEWEST_GROUPS
_OWN_ERROR = 100  # integrated autocorrelation times, over which a run gives its own error

_ADVICE = {
    StatusCode.CONDENSED: steady_state.TAX,
    StatusCode.DRIFTING: "record longer runs, though it may have no steady state",
}
_FROZEN = Status(
    StatusCode.FROZEN, "the holdings had stopped changing", "record a model that goes on trading"
)
_FEW = Status(
    StatusCode.SHORT,
    f"no run has the {_FEWEST} snapshots that would show whether it came to rest",
    "record the holdings throughout each run",
)
_UNLIKE = Status(
    StatusCode.INCONSISTENT,
    "agents who are rich in one run are not in another, so their traits differ between runs or "
    "mix too slowly",
    "draw the same traits in every run, or name a group column",
)


class Settled(NamedTuple):
    """The runs of one point."""

    runs: list[Floats]  # less their burn-in
    burn_in: int  # the most snapshots dropped from any
    status: Status
    time: float = np.nan  # the integrated autocorrelation time, in snapshots


def _series(run: Floats, counts: Sequence[int]) -> Floats:
    """The inequality, and what each group but the last holds."""
    parts = np.split(run, np.cumsum(counts)[:-1], axis=1)[:-1]
    return np.hstack([mean_log_deviation(run), *(part.mean(axis=1) for part in parts)])


def _burn_ins(series: list[Floats]) -> list[int]:
    """Twice what Chodera's rule gives, as it leaves a bias about as large as the noise.

    Runs from one start share that bias, so the rule is also applied to their mean.
    """
    shortest = min(map(len, series))
    shared = equilibration_time(np.mean([one[:shortest] for one in series], axis=0), most=0.25)
    return [2 * max(shared, equilibration_time(one, most=0.25), 1) for one in series]


def _spells(run: Floats) -> Floats:
    """Each agent's mean bounded holdings, early and late."""
    early, _, late = np.split(run, [3 * len(run) // 7, -(3 * len(run) // 7)])
    return np.array([bounded(part).mean(axis=0) for part in (early, late)])


def _unsteady(runs: list[Floats], population: Population, named: bool) -> Status | None:
    """What the later half of any one run shows. Agents with no names are known by their rank."""
    looks = []
    for run in runs:
        seen = run[np.linspace(len(run) // 2, len(run) - 1, steady_state.LOOKS).astype(int)]
        looks.append(seen if named else np.sort(seen, axis=1))
    for fortune in filter(None, map(steady_state.fortune_in, looks)):
        return fortune.status
    if not all(steady_state.moved(seen).any(axis=0).all() for seen in looks):
        return _FROZEN
    if named and any(steady_state.changes(run, population.groups(False)) for run in runs):
        return steady_state.TRENDING
    return None


def _status(runs: list[Floats], series: list[Floats], times: Floats, named: bool) -> Status:
    """What the runs show together."""
    variance = times * np.mean([one.var(axis=0) / len(one) for one in series], axis=0)
    if steady_state.trends(series, variance):
        return steady_state.TRENDING
    needed = FEWEST_GROUPS * BLOCK_TIMES * times.max() / sum(map(len, runs))
    if needed > 1 and len(runs) < FEWEST_GROUPS:
        return Status(
            StatusCode.SHORT,
            "the runs are too brief to show a steady state and give errors",
            f"record at least {np.ceil(needed):.0f} times as many steps, or {FEWEST_GROUPS} runs",
        )
    gaps = [_spells(a) - _spells(b) for a, b in pairwise(runs[:_FEWEST])] if named else []
    return _UNLIKE if gaps and steady_state.stay_apart(gaps) else SOUND


def settled(runs: list[Floats], population: Population, named: bool) -> Settled:
    """`named` is whether each agent keeps its row."""
    if not (long := [run for run in runs if len(run) >= _FEWEST]):
        return Settled([run[-1:] for run in runs], 0, _FEW)
    cuts = _burn_ins(series := [_series(run, population.counts) for run in long])
    runs, series = ([x[cut:] for x, cut in zip(xs, cuts, strict=True)] for xs in (long, series))
    times = np.mean([[*map(integrated_autocorrelation_time, one.T)] for one in series], axis=0)
    status = _unsteady(runs, population, named) or _status(runs, series, times, named)
    return Settled(runs, max(cuts), status.advised(_ADVICE), float(times.max()))


def _bounds(point: Settled) -> Indices:
    """Of blocks: whole runs if there are enough, and otherwise equal parts of the whole record."""
    runs, ends = point.runs, np.cumsum([0, *map(len, point.runs)])
    blocks = min(_MOST_BLOCKS, max(len(runs), int(ends[-1] / (BLOCK_TIMES * point.time))))
    if blocks <= len(runs):
        return ends[np.arange(blocks + 1) * len(runs) // blocks]
    return np.arange(blocks + 1) * ends[-1] // blocks


def asymmetry_in(point: Settled, counts: Sequence[int]) -> Asymmetry:
    """Of runs in which each agent keeps its row. No step crosses from one run to the next."""
    bounds, first, gap = _bounds(point), 0, int(GAP * point.time / 2)
    collector = AsymmetryCollector(counts, len(bounds) - 1, point.runs[0])
    for run in point.runs:
        for block, (start, stop) in enumerate(pairwise(np.maximum(bounds - first, 0))):
            collector.add(block, run[start and start + gap : stop + 1])
        first += len(run)
    return collector.asymmetry()


def samples_in(point: Settled, counts: Sequence[int], named: bool) -> Samples:
    runs, bounds = point.runs, _bounds(point)
    blocks = len(bounds) - 1
    collector, whole = (
        SampleCollector(counts, not named, blocks, np.random.default_rng(0)),
        np.vstack(runs),
    )
    for block, (start, stop) in enumerate(pairwise(bounds)):
        collector.add(block, whole[start:stop])
    lasting = (
        [persistence(a, b, counts) for a, b in map(_spells, runs[:_MOST_BLOCKS])]
        if named
        else [0.0]
    )
    return collector.samples()._replace(persistence=float(np.median(lasting)))


def rough_values_in(point: Settled) -> list[tuple[Floats, Floats]]:
    """Of each run that is long enough to give its own error."""
    long = [run for run in point.runs if len(run) >= _OWN_ERROR * point.time]
    return [rough_values(mean_log_deviation(run), run[0].mean(axis=0), len(run)) for run in long]
