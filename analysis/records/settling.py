"""Whether recorded runs have forgotten their start, from when, and how slowly they then change.

A run is an array of shape (times, agents, goods), with holdings counted from the floor.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.estimators.autocorrelation import (
    integrated_autocorrelation_time,
    pooled_autocorrelation_time,
)
from analysis.estimators.equilibration import mser_truncation
from analysis.estimators.heterogeneity import split_r_hat
from analysis.holdings import steady_state
from analysis.holdings.population import Population
from analysis.holdings.slow_modes import count_autocorrelation, relative
from analysis.reweighting.sampling.collector import BLOCK_TIMES, mean_log_deviation
from analysis.reweighting.sampling.sign_flips import FEWEST_GROUPS
from analysis.status import SOUND, Status, StatusCode

FEWEST = 8  # snapshots in a run, to show whether it has come to rest
# Exponential autocorrelation times to drop after the start has sunk into the noise. They leave 2%
# of what was too small to see, or of what inequality does not show.
_FORGETTING = 4
_MOST_DROPPED = 2 / 3  # of a run
_STEADY = 50  # integrated autocorrelation times, over which runs have no cause to differ
_CHANGING = 0.25  # of runs that are briefer than that, since a few such always seem to change
_COUNTED = 256  # snapshots, at most, in which a count of agents must be seen to change

_ADVICE = {
    StatusCode.CONDENSED: steady_state.TAX,
    StatusCode.DRIFTING: "record longer runs, though it may have no steady state",
}
_FROZEN = Status(
    StatusCode.FROZEN,
    "the distribution of holdings had stopped changing",
    "record a model that goes on trading",
)
_FEW = Status(
    StatusCode.SHORT,
    f"no run has the {FEWEST} snapshots that would show whether it came to rest",
    "record the holdings throughout each run",
)
_UNLIKE = Status(
    StatusCode.INCONSISTENT,
    "agents who are rich in one run are not in another, so their traits differ between runs or "
    "mix too slowly",
    "draw the same traits in every run, or name a group column",
)
_APART = Status(
    StatusCode.INCONSISTENT,
    "each run is steady, but they differ in inequality",
    "give every run the same parameters and traits, or record them for far longer",
)
_STUCK = Status(
    StatusCode.SHORT,
    "inequality varies far less than it would if like agents had mixed",
    "record far longer runs, with each agent under its own name in case they differ",
)


class Settled(NamedTuple):
    """The runs of one point."""

    runs: list[Floats]  # those that are long enough, less their burn-in
    burn_in: int  # the snapshots dropped from each
    status: Status
    time: float = np.nan  # the integrated autocorrelation time, in snapshots


def _series(run: Floats, counts: Sequence[int]) -> Floats:
    """Two indices of inequality, and what each group but the last holds.

    The first is of the poor. The second shows a fortune that is left from the start.
    """
    parts = np.split(run, np.cumsum(counts)[:-1], axis=1)[:-1]
    squares = np.log((relative(run) ** 2).mean(axis=1))
    return np.hstack([mean_log_deviation(run), squares, *(part.mean(axis=1) for part in parts)])


def _time(series: Sequence[Floats]) -> float:
    columns = range(series[0].shape[1])
    return max(pooled_autocorrelation_time([one[:, k] for one in series]) for k in columns)


def _burn_in(series: list[Floats]) -> int:
    """Runs from one start share its bias, which shows best in their mean."""
    chains = np.array([one[: min(map(len, series))] for one in series])
    seen = max(mser_truncation(chains), mser_truncation(chains.mean(axis=0, keepdims=True)))
    time = _time([one[len(one) // 2 :] for one in series])
    return max(1, seen + math.ceil(_FORGETTING * math.sqrt(time**2 - 1) / 2))


def spells(run: Floats) -> Floats:
    """Each agent's mean bounded holdings, early and late."""
    spell = max(1, 3 * len(run) // 7)
    return np.array([steady_state.bounded(x).mean(axis=0) for x in (run[:spell], run[-spell:])])


def _unsteady(runs: list[Floats], named: bool) -> Status | None:
    """What the later half of any one run shows. Agents with no names are known by their rank."""
    times = (np.linspace(len(run) // 2, len(run) - 1, steady_state.LOOKS) for run in runs)
    looks = [run[own.astype(int)] for run, own in zip(runs, times, strict=True)]
    ranked = [np.sort(seen, axis=1) for seen in looks]
    for fortune in filter(None, map(steady_state.condensate_in, looks if named else ranked)):
        return fortune.status
    return None if all(steady_state.moved(x).any(axis=0).all() for x in ranked) else _FROZEN


def _unlike(series: list[Floats]) -> Status | None:
    """What the runs show, if each is judged by its own autocorrelation."""
    times = np.mean([[*map(integrated_autocorrelation_time, one.T)] for one in series], axis=0)
    variance = times * np.mean([one.var(axis=0) / len(one) for one in series], axis=0)
    if steady_state.trends(series, variance):
        return steady_state.TRENDING
    long = np.array([one[-min(map(len, series)) :] for one in series])
    if len(long) > 1 and long.shape[1] >= _STEADY * times.max():
        return _APART if split_r_hat(long).max() > steady_state.R_HAT else None
    return None


def _changing(runs: list[Floats], population: Population) -> bool:
    """Whether the CUSUM finds a change in any one long run, or in many brief ones."""
    changed = [steady_state.changes(run, population.groups(False)) for run in runs]
    if not any(changed):
        return False
    series = (_series(run, population.counts) for run in runs)
    time = np.median([max(map(integrated_autocorrelation_time, one.T)) for one in series])
    long = [len(run) >= _STEADY * time for run in runs]
    return bool(np.any(changed, where=long) or np.mean(changed) >= _CHANGING)


def _brief(what: str, factor: float, others: str = "") -> Status:
    advice = f"record at least {math.ceil(factor)} times as many steps in each{others}"
    return Status(StatusCode.SHORT, f"the runs are too brief to {what}", advice)


def _status(point: Settled, population: Population, named: bool) -> Status:
    """Of runs that have forgotten their start, as far as their inequality shows."""
    runs, count = point.runs, sum(map(len, point.runs))
    if named and _changing(runs[:FEWEST_GROUPS], population):
        return steady_state.TRENDING
    needed = FEWEST_GROUPS * BLOCK_TIMES * point.time / count
    if needed > 1 and len(runs) < FEWEST_GROUPS:
        return _brief("give errors", needed, f", or {FEWEST_GROUPS} runs")
    if named:
        gaps = [spells(a) - spells(b) for a, b in pairwise(runs[:FEWEST])]
        return _UNLIKE if gaps and steady_state.stay_apart(gaps) else SOUND
    looks = np.vstack([run[:: math.ceil(max(point.time, count / _COUNTED))] for run in runs])
    stuck = count_autocorrelation(looks, population.groups(True)) > steady_state.STUCK
    return _STUCK if stuck else SOUND


def settled(runs: list[Floats], population: Population, named: bool) -> Settled:
    """The longest runs set the burn-in, and any that is too short for it is left out.

    `named` is whether each agent keeps its row.
    """
    if (longest := max(map(len, runs))) < FEWEST:
        return Settled([run[-1:] for run in runs], 0, _FEW)
    pairs = [(run, _series(run, population.counts)) for run in runs if len(run) >= FEWEST]
    cut = _burn_in([series for run, series in pairs if 2 * len(run) > longest])
    least, status = cut / _MOST_DROPPED, None
    if longest < least:  # their later halves may still show a worse fault
        status = _brief("have forgotten their start", max(2, least / longest))
        cut, least = longest // 2, _MOST_DROPPED * longest
    runs, series = ([x[k][cut:] for x in pairs if len(x[k]) >= least] for k in (0, 1))
    point = Settled(runs, cut, SOUND, _time(series))
    status = (
        _unsteady(runs, named) or _unlike(series) or status or _status(point, population, named)
    )
    return point._replace(status=status.advised(_ADVICE))
