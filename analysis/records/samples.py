"""Runs that were recorded elsewhere: blocks of those that have settled, and what each block holds.

A run is an array of shape (times, agents, goods), with holdings counted from the floor.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from analysis.arrays import Floats, Indices
from analysis.records.settling import Settled, spells
from analysis.reweighting.sampling.collector import (
    BLOCK_TIMES,
    SampleCollector,
    Samples,
    mean_log_deviation,
    persistence,
    rough_values,
)
from analysis.reweighting.sampling.reversal import GAP, Asymmetry, AsymmetryCollector
from analysis.reweighting.sampling.sign_flips import FEWEST_GROUPS

_MOST_BLOCKS = 2 * FEWEST_GROUPS
_OWN_ERROR = 100  # integrated autocorrelation times, over which a run gives its own error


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
        [persistence(a, b, counts) for a, b in map(spells, runs[:_MOST_BLOCKS])] if named else [0.0]
    )
    return collector.samples()._replace(persistence=float(np.median(lasting)))


def rough_values_in(point: Settled) -> list[tuple[Floats, Floats]]:
    """Of each run that is long enough to give its own error."""
    long = [run for run in point.runs if len(run) >= _OWN_ERROR * point.time]
    return [rough_values(mean_log_deviation(run), run[0].mean(axis=0), len(run)) for run in long]
