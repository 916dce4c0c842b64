"""Reweighting's estimate: from the samples of each point to a table of values."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.analyse import Measured
from analysis.arrays import Floats
from analysis.estimators.chi_square import LEVEL
from analysis.estimators.resampling import Jackknifed
from analysis.exact.agreement import Exact
from analysis.holdings.population import Population
from analysis.readings import (
    OK,
    Readings,
    columns_of,
    describe,
    difference_name,
    good_named,
    total_name,
    value_name,
)
from analysis.reweighting.convention import Convention
from analysis.reweighting.evidence import HoldingsEvidence
from analysis.reweighting.sampling.collector import PERSISTENT, Samples
from analysis.reweighting.sampling.reversal import Asymmetry
from analysis.reweighting.sampling.tally import Tally
from analysis.reweighting.utility import curves_of
from analysis.reweighting.values import Overlaps, Reweighted, flattest, reweight, with_errors
from analysis.status import Status, StatusCode
from analysis.verdicts.evidence import Run
from analysis.words import listed

_NAMED = 4  # totals to add


def _rounded(above: Floats, population: Population) -> str:
    """Totals to suggest, to a few figures."""
    totals, measure = np.array([float(f"{x:.3g}") for x in above]), population.measure
    totals += population.least
    return describe(np.where(population.whole, (totals / measure).round() * measure, totals))


def _statuses(overlaps: Overlaps, above: Floats, population: Population) -> list[str]:
    between = [np.sqrt(above[pair].prod(axis=0)) for pair in overlaps.gaps[:_NAMED]]
    where = listed([_rounded(totals, population) for totals in between] or [""])
    cause = "its holdings do not overlap those of its neighbours"
    apart = str(Status(StatusCode.APART, cause, f"add points at {where}"))
    return [OK if joined or len(above) == 1 else apart for joined in overlaps.joined]


def _lack(above: Floats, population: Population, live: bool) -> tuple[str, str]:
    """Why nothing could be reweighted, and what to do."""
    if len(above) != 1:
        return "no two sound points overlap", "see the statuses of the points"
    more = [above[0] * np.where(np.arange(above.shape[1]), 1, factor) for factor in (1.5, 2)]
    do = "add points" if live else "record the same model, with as many agents,"
    where = " and at ".join(_rounded(totals, population) for totals in more)
    return "values come from comparing totals, and there is only one", f"{do} at {where}"


def _powers(found: Reweighted, shares: Floats) -> dict[str, Any]:
    powers = {}
    for good, power in enumerate(found.powers):
        exponent = with_errors(power.exponents @ shares)
        powers[total_name(good)] = {
            "fits": None if power.p_value is None else power.p_value >= LEVEL,
            "exponent": float(exponent.estimate),
            "exponent_err": float(np.sqrt(exponent.variance)),
            "p_value": power.p_value,
            "size": power.size,
        }
    return powers


def _floors(found: Reweighted, population: Population) -> dict[str, float]:
    """The floors that the holdings show above the stated ones, as a mean over the agents."""
    floors = population.least / population.agents + found.floors * population.measure
    return {total_name(k): float(floors[k]) for k in np.flatnonzero(found.floors).tolist()}


def _values(found: Reweighted, arbitrary: list[str], totals: Floats) -> Floats:
    """[replicate, point, good]. No test may take its scale from an arbitrary constant."""
    values = found.values
    for k in map(good_named, arbitrary):
        values[..., k] = flattest(found.differences[..., k], totals[:, k])
    return values


def _utility(
    found: Reweighted, totals: Floats, tally: Tally, convention: Convention, population: Population
) -> pd.DataFrame | None:
    by_agent = convention.by_agent
    parts, group_of = [], np.searchsorted(np.cumsum(population.counts), tally.rows, "right")
    for good, whole in enumerate(population.whole.tolist()):
        for curve in curves_of(
            found, totals, good, whole, total_name(good) in convention.arbitrary
        ):
            group = group_of[curve.stratum]
            held = (curve.holdings + found.floors[good]) * population.measure[good]
            who = f"agent {tally.rows[curve.stratum]}" if by_agent else population.names[group]
            columns = {
                "group": who,
                "good": total_name(good),
                "holding": held + population.floors[group, good] + population.zero[good],
                "log_utility": curve.log_utility.estimate,
                "log_utility_err": np.sqrt(curve.log_utility.variance),
                "log_power": curve.log_power,
            }
            parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True) if parts else None


def _up_to_the_constant(exact: Exact, values: Floats, variance: Floats, totals: Floats) -> Exact:
    """An exact answer has the constant of the stated utility, which need not be ours."""
    gaps = values - exact.values
    weights = np.where(np.isfinite(gaps), 1 / (variance + 1e-300), 0)
    constant = np.nansum(gaps * weights, axis=0) / np.maximum(weights.sum(axis=0), 1e-300)
    return Exact(
        exact.entropy + totals @ constant, exact.values + constant, exact.tolerance, shifted=True
    )


def _scattered(rows: np.ndarray, count: int, found: Jackknifed) -> tuple[Floats, Floats]:
    """Values and their covariance for a whole table, of which they are these rows."""
    values = np.full((count, found.estimate.shape[1]), np.nan)
    covariance = np.full((*values.shape, values.shape[1]), np.nan)
    values[rows], covariance[rows] = found.estimate, np.einsum("rpj,rpk->pjk", *[found.noise] * 2)
    return values, covariance


def reweighted(
    table: pd.DataFrame,
    samples: Sequence[Sequence[Samples]],
    population: Population,
    run: Run,
    asymmetry: Asymmetry | tuple[str, str],
    live: bool = True,
) -> Measured:
    """`table` has the totals and the status of each point. `live` is False for a record.

    If there is no `asymmetry`, it says why and what to do.
    """
    agents, totals, least = population.agents, Readings.of(table).totals, population.least
    rows, statuses = np.flatnonzero(table["status"] == OK), table["status"].to_numpy(object).copy()
    sound = [samples[row] for row in rows.tolist()]
    persistence = [one.persistence for own in sound for one in own] or [0.0]
    by_agent = bool(np.median(persistence) > PERSISTENT)
    measure = population.measure  # `found` counts in it
    tallies = [
        [((by_agent and one.agents) or one.groups).counted_in(measure) for one in own]
        for own in sound
    ]
    above, found, gaps = totals[rows] - least, None, totals[:0]
    if len(rows):
        overlaps, found = reweight(above / measure, tallies, agents, population.whole)
        statuses[rows], gaps = _statuses(overlaps, above, population), totals[rows][overlaps.gaps]
        rows = rows[overlaps.joined]

    convention = Convention(
        applies=True,
        by_agent=by_agent,
        origin=population.origin.tolist(),
        units=tuple(population.units.tolist()),
    )
    values = differences = Jackknifed(totals[:0], totals[None, :0])
    tables: dict[str, Any] = {}
    if found:
        powers, floors = _powers(found, found.laws[0].shares), _floors(found, population)
        convention = convention._replace(powers=powers, floors=floors)
        levels = _values(found, convention.arbitrary, totals[rows] - population.origin)
        values, differences = (with_errors(x / measure) for x in (levels, found.differences))
        names = [value_name(k) for k in range(len(least))]
        resamples = table.iloc[np.tile(rows, len(values.noise)), : len(least)]
        resamples = resamples.assign(resample=np.repeat(range(len(values.noise)), len(rows)))
        resamples[names] = values.noise.reshape(-1, len(names))
        utility = _utility(found, totals[rows] - least, tallies[0][0], convention, population)
        tables = {"resamples": resamples.reset_index(drop=True), "utility": utility}
    estimate, covariance = _scattered(rows, len(table), values)
    table = table.assign(
        **columns_of(totals, estimate, covariance), status=pd.Series(statuses, dtype=str)
    )
    steps, spread = _scattered(rows, len(table), differences)
    for k in range(len(least)):
        table[difference_name(k)] = steps[:, k]
        table[f"{difference_name(k)}_err"] = np.sqrt(spread[:, k, k])

    variance = np.einsum("pkk->pk", covariance)
    exact = run.exact and found and _up_to_the_constant(run.exact, estimate, variance, totals)
    basis = HoldingsEvidence(
        straightness=found.straightness if found else None,
        convention=convention,
        lack=_lack(above, population, live),
        asymmetry=asymmetry,
        gaps=gaps.tolist(),
        live=live,
    )
    run = replace(run, exact=exact or None)
    return Measured(table, run, population.origin, basis, tables)
