"""The result of snapshots that a model recorded by itself."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.analyse import analyse
from analysis.arrays import Floats
from analysis.curvature.variances import Variances
from analysis.errors import InputError
from analysis.from_holdings import reweighted
from analysis.holdings.census import census_of
from analysis.holdings.dependence import Dependence
from analysis.holdings.population import Population
from analysis.holdings.records import Settled, asymmetry_in, rough_values_in, samples_in, settled
from analysis.holdings.reversal import Asymmetry
from analysis.readings import columns_of, describe, total_name
from analysis.summary import Provenance
from analysis.verdicts import REWEIGHTING_TESTS
from analysis.verdicts.base import Run
from sweep import limits
from sweep.inputs.records.layout import Layout
from sweep.inputs.records.points import chosen, points_of
from sweep.inputs.records.rows import rows_of
from sweep.inputs.records.runs import Record, records_of
from sweep.results.holdings import holdings_of
from sweep.results.result import Result, result_from
from sweep.store.run import versions

_COUNTED_RUNS, _COUNTED_SNAPSHOTS = 16, 256  # of a point, and of each of them, in its census
_NO_SOUND_POINT = "no point is sound", "see their statuses"
_NO_NAMES = (
    "the record does not say which agent is which, so time reversal cannot be tested",
    "record each agent's holdings at consecutive steps under its own name, or in NetLogo as "
    "map [t -> [wealth] of t] sort turtles",
)
_UNNAMED = (
    "The record does not say which agent is which, so all of a group are taken to be alike. If "
    "they are not, the values are wrong; record each agent's holdings under its own name."
)


def _floor(runs: list[Record], given: float | Sequence[float] | None) -> Floats:
    """By default 0, or the deepest debt that was recorded."""
    lowest = np.min([run.snapshots.min(axis=(0, 1)) for run in runs], axis=0)
    if given is None:
        return np.minimum(lowest, 0)
    try:
        floor = np.broadcast_to(np.array(given, float), lowest.shape)
    except (TypeError, ValueError):
        raise InputError(f"floor: got {given!r}; give one number, or one for each good") from None
    if not (np.isfinite(floor) & (floor <= lowest)).all():
        raise InputError(f"floor: got {given}, but an agent held {lowest.min():g}; lower it")
    return floor


def _censuses(
    points: Floats, found: list[Settled], dependence: Dependence, floor: Floats
) -> pd.DataFrame:
    """A row for each of some runs, as a run's folder has for each reading."""
    totals, censuses = [], []
    for point, own in zip(points, found, strict=True):
        for run in own.runs[:_COUNTED_RUNS]:
            totals.append(point)
            censuses.append(census_of(run[:: -(-len(run) // _COUNTED_SNAPSHOTS)], dependence))
    rows = [None if one.fluctuation is None else np.vstack(one.fluctuation) for one in censuses]
    variances = Variances.in_units(rows, np.array(totals) / dependence.agents - floor)
    table = pd.DataFrame(totals, columns=[*map(total_name, range(len(floor)))])
    return table.assign(**variances.columns(), holdings=[x.inequality.ravel() for x in censuses])


def _singles(points: Floats, found: list[Settled]) -> pd.DataFrame:
    rough = [
        (point, *values)
        for point, own in zip(points, found, strict=True)
        for values in (rough_values_in(own) if own.status.sound else ())
    ]
    blank = points[:0], points[:0], points[:0, None] * points[:0, :, None]
    columns = map(np.array, zip(*rough, strict=True)) if rough else blank
    return pd.DataFrame(columns_of(*columns)).assign(start="recorded")


def recorded_result(
    sources: Sequence[Any],
    layout: Layout,
    where: Mapping[str, Any],
    floor: float | Sequence[float] | None,
) -> Result:
    """Each source is a path, or whatever makes a DataFrame."""
    runs: list[Record] = []
    for number, source in enumerate(sources, 1):
        name = f"table {number}" if len(sources) > 1 else "the table"
        runs += records_of(
            rows_of(source, layout, str(source) if isinstance(source, Path) else name)
        )
    points, replicas = points_of(runs := chosen(runs, where))
    if len(points) > limits.REWEIGHTED_POINTS:
        raise InputError(f"the runs have {len(points):,} totals; record more runs of fewer")
    least, groups, named = _floor(runs, floor), runs[0].groups, all(run.named for run in runs)
    counts = list(groups.values())
    if len(counts) > limits.GROUPS:
        raise InputError(f"columns: there are {len(counts)} groups; use at most {limits.GROUPS}")
    for point in points[(points <= sum(counts) * least).any(axis=1)]:
        raise InputError(
            f"at {describe(point)} every agent is on the floor of a good; leave it out"
        )
    whole = np.all([(run.snapshots % 1 == 0).all(axis=(0, 1)) for run in runs], axis=0)
    for run in runs:
        np.subtract(run.snapshots, least, out=run.snapshots)

    population = Population.of(counts, len(least) - 1, zero=least, units=whole, names=list(groups))
    found = [settled([run.snapshots for run in own], population, named) for own in replicas]
    table = pd.DataFrame(points, columns=[*map(total_name, range(len(least)))]).assign(
        status=[str(own.status) for own in found],
        runs=[len(own.runs) for own in found],
        snapshots=[sum(map(len, own.runs)) for own in found],
        burn_in=[own.burn_in for own in found],
    )
    samples = [[samples_in(own, counts, named)] if own.status.sound else [] for own in found]
    name = sources[0].name.partition(".")[0] if isinstance(sources[0], Path) else "table"
    films = [asymmetry_in(own, counts) for own in found if named and own.status.sound]
    film = Asymmetry.joined(films) if films else _NO_SOUND_POINT if named else _NO_NAMES
    measured = reweighted(
        table, samples, population, Run(_singles(points, found)), film, live=False
    )
    notes = [_UNNAMED] * (not named)
    if floor is None and least.any():
        floors_seen = ", ".join(f"{x:g}" for x in least)
        notes.append(f"The floor is taken to be the least holding recorded, {floors_seen}.")
    facts = {"holdings": list(layout.holdings), "runs": len(runs), "floor": least.tolist()}
    provenance = Provenance(recorded=facts, versions=[versions()])
    analysis = analyse(
        replace(measured, notes=notes), name, population.agents, REWEIGHTING_TESTS, provenance
    )
    rows = _censuses(points, found, Dependence(counts, not named and min(counts) > 1), least)
    holdings = holdings_of(rows, rows, points, population)
    return result_from(analysis, holdings=holdings)
