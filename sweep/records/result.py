"""The result of snapshots that a model recorded by itself."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.analyse import Provenance, analyse
from analysis.arrays import Floats
from analysis.curvature.variances import Variances
from analysis.errors import InputError
from analysis.holdings.census import census_of
from analysis.holdings.dependence import Dependence
from analysis.holdings.population import Population
from analysis.readings import columns_of, describe, total_name
from analysis.records.samples import asymmetry_in, rough_values_in, samples_in
from analysis.records.settling import Settled, settled
from analysis.records.spacing import IRREGULAR, irregular
from analysis.reweighting.battery import REWEIGHTING_TESTS
from analysis.reweighting.estimate import reweighted
from analysis.reweighting.sampling.reversal import Asymmetry
from analysis.verdicts.evidence import Run
from sweep.inputs import arrow
from sweep.records.account import account
from sweep.records.agents import keep_their_places, population_of
from sweep.records.endings import whole_pieces
from sweep.records.layout import Layout
from sweep.records.points import chosen, points_of
from sweep.records.rows import Source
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


def _sources(given: Sequence[Any]) -> Iterator[Source]:
    for number, source in enumerate(given, 1):
        if not isinstance(source, Path):
            yield Source(f"table {number}" if len(given) > 1 else "the table", source)
        elif source.is_dir():
            yield from (Source(str(file), file, added) for file, added in arrow.files_in(source))
        else:
            yield Source(str(source), source)


def _counted_from_the_floor(snapshots: Floats, population: Population) -> Floats:
    held, measure = snapshots - population.zero, population.measure
    return np.where(population.whole, (held / measure).round() * measure, held)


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
    pieces, readings, others = whole_pieces(list(_sources(sources)), layout)
    ignored = [*layout.ignored(others), *(x.roles.get("run", "") for x in readings)]
    joined = points_of(chosen(pieces.records, where), ignored)
    points, runs = joined.totals, [run for own in joined.runs for run in own]
    named, population = keep_their_places(runs), population_of(runs, floor)
    least, counts = population.zero, list(population.counts)
    for point in points[(points <= population.least).any(axis=1)]:
        raise InputError(
            f"at {describe(point)} every agent is on the floor of a good; leave it out"
        )
    found = [
        settled([_counted_from_the_floor(x.snapshots, population) for x in own], population, named)
        for own in joined.runs
    ]
    fair = np.array([not irregular([x.times for x in own]) for own in joined.runs])
    found = [
        own if ok else own._replace(status=IRREGULAR) for own, ok in zip(found, fair, strict=True)
    ]
    table = pd.DataFrame(points, columns=[*map(total_name, range(len(least)))]).assign(
        status=[str(own.status) for own in found],
        runs=[len(own.runs) for own in found],
        snapshots=[sum(map(len, own.runs)) for own in found],
        burn_in=[own.burn_in for own in found],
    )
    samples = [[samples_in(own, counts, named)] if own.status.sound else [] for own in found]
    name = sources[0].name.partition(".")[0] if isinstance(sources[0], Path) else "table"
    asymmetries = [asymmetry_in(own, counts) for own in found if named and own.status.sound]
    asymmetry = (
        Asymmetry.joined(asymmetries) if asymmetries else _NO_SOUND_POINT if named else _NO_NAMES
    )
    measured = reweighted(
        table, samples, population, Run(_singles(points, found)), asymmetry, live=False
    )
    notes = list(account(readings, pieces, joined, found, population, named))
    if floor is None and least.any():
        floors_seen = ", ".join(f"{x:g}" for x in least)
        notes.append(f"The floor is taken to be the least holding recorded, {floors_seen}.")
    goods = layout.holdings_among(readings[0].holdings)
    facts = {"holdings": goods, "runs": len(runs), "floor": least.tolist()}
    provenance = Provenance(recorded=facts, versions=[versions()])
    analysis = analyse(
        replace(measured, notes=notes), name, population.agents, REWEIGHTING_TESTS, provenance
    )
    if not fair.any():  # even the distribution of holdings would be biased
        return result_from(analysis)
    dependence = Dependence(counts, not named and min(counts) > 1)
    counted = _censuses(points[fair], list(compress(found, fair)), dependence, least)
    return result_from(analysis, holdings=holdings_of(counted, counted, points, population))
