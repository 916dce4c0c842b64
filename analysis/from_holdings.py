"""The analysis of an economy that was only watched: from its tallies to tables and verdicts."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.analyse import Analysis, analyse
from analysis.arrays import Flags, Floats
from analysis.estimators.chi_square import LEVEL
from analysis.estimators.resampling import Jackknifed
from analysis.exact.agreement import Exact
from analysis.holdings.observer import PERSISTENT, Observed
from analysis.holdings.tally import Tally
from analysis.readings import OK, Readings, columns_of, describe, total_name, value_name
from analysis.reweighting.utility import curves_of
from analysis.reweighting.values import Overlaps, Reweighted, reweight, with_errors
from analysis.verdicts.base import Reweighting, Run, listed

_NAMED = 4  # totals to add
_FEW_AGENTS = 30  # with 20, what the series in 1 / N leaves out can already bend the line
_MORE_AGENTS = ". Or use more agents, as so few can fail this test by their number alone"
_SAME_TRAITS = ". As its agents differ, also check that each has the same traits at every point"


class Watched(NamedTuple):
    """What is known of the economy beside its holdings."""

    name: str
    counts: list[int]  # of the agents in each group
    floors: Floats  # [group, good]: tallies count from these
    origin: Floats  # the totals from which the fit counts
    whole: Flags
    groups: Sequence[str] = ()  # their names, if they are not numbers
    live: bool = True  # whether it was run here, and not read from a record

    def group_name(self, number: int) -> str:
        return self.groups[number] if self.groups else str(number)


def _rounded(above: Floats, least: Floats, whole: Flags) -> str:
    """Totals to suggest, to a few figures."""
    totals = np.array([float(f"{x:.3g}") for x in above]) + least
    return describe(np.where(whole, totals.round(), totals))


def _statuses(overlaps: Overlaps, above: Floats, least: Floats, whole: Flags) -> list[str]:
    between = [np.sqrt(above[pair].prod(axis=0)) for pair in overlaps.gaps[:_NAMED]]
    where = listed([_rounded(totals, least, whole) for totals in between] or [""])
    apart = f"apart: its holdings do not overlap those of its neighbours; add points at {where}"
    return [OK if joined or len(above) == 1 else apart for joined in overlaps.joined]


def _lack(above: Floats, least: Floats, economy: Watched) -> tuple[str, str]:
    """Why nothing could be reweighted, and what to do."""
    if len(above) != 1:
        return "no two sound points overlap", "see the statuses of the points"
    more = [above[0] * np.where(np.arange(len(least)), 1, factor) for factor in (1.5, 2)]
    do = "add points" if economy.live else "record the same model, with as many agents,"
    where = " and at ".join(_rounded(totals, least, economy.whole) for totals in more)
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


def _utility(
    found: Reweighted, totals: Floats, tally: Tally, by_agent: bool, economy: Watched
) -> pd.DataFrame | None:
    parts, group_of = [], np.searchsorted(np.cumsum(economy.counts), tally.rows, "right")
    for good, whole in enumerate(economy.whole.tolist()):
        for curve in curves_of(found, totals, good, whole):
            group = group_of[curve.stratum]
            who = f"agent {tally.rows[curve.stratum]}" if by_agent else economy.group_name(group)
            columns = {
                "group": who,
                "good": total_name(good),
                "holding": curve.holdings + economy.floors[group, good],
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
    return Exact(exact.entropy + totals @ constant, exact.values + constant, exact.tolerance)


def _scattered(rows: np.ndarray, count: int, found: Jackknifed) -> tuple[Floats, Floats]:
    """Values and their covariance for a whole table, of which they are these rows."""
    values = np.full((count, found.estimate.shape[1]), np.nan)
    covariance = np.full((*values.shape, values.shape[1]), np.nan)
    values[rows], covariance[rows] = found.estimate, np.einsum("rpj,rpk->pjk", *[found.noise] * 2)
    return values, covariance


def analyse_holdings(
    table: pd.DataFrame, observed: Sequence[Sequence[Observed]], economy: Watched, run: Run
) -> Analysis:
    """`table` has the totals and the status of each point, and `observed` its tallies."""
    agents, totals = sum(economy.counts), Readings.of(table).totals
    least = np.array(economy.counts) @ economy.floors
    rows, statuses = np.flatnonzero(table["status"] == OK), table["status"].to_numpy(object).copy()
    sound = [observed[row] for row in rows.tolist()]
    persistence = [one.persistence for own in sound for one in own] or [0.0]
    by_agent = bool(np.median(persistence) > PERSISTENT)
    tallies = [[(by_agent and one.agents) or one.groups for one in own] for own in sound]
    above, found = totals[rows] - least, None
    if len(rows):
        overlaps, found = reweight(above, tallies, agents, economy.whole)
        statuses[rows] = _statuses(overlaps, above, least, economy.whole)
        rows = rows[overlaps.joined]

    numbers: dict[str, Any] = {"strata": "agents" if by_agent else "groups", "powers": {}}
    values = differences = Jackknifed(totals[:0], totals[None, :0])
    tables: dict[str, Any] = {}
    if found:
        values, differences = with_errors(found.values), with_errors(found.differences)
        numbers["powers"] = _powers(found, found.laws[0].shares)
        names = [value_name(k) for k in range(len(least))]
        resamples = table.iloc[np.tile(rows, len(values.noise)), : len(least)]
        resamples = resamples.assign(resample=np.repeat(range(len(values.noise)), len(rows)))
        resamples[names] = values.noise.reshape(-1, len(names))
        utility = _utility(found, totals[rows] - least, tallies[0][0], by_agent, economy)
        tables = {"resamples": resamples.reset_index(drop=True), "utility": utility}
    estimate, covariance = _scattered(rows, len(table), values)
    table = table.assign(
        **columns_of(totals, estimate, covariance), status=pd.Series(statuses, dtype=str)
    )
    steps, spread = _scattered(rows, len(table), differences)
    for k in range(len(least)):
        table[f"{value_name(k)}_difference"] = steps[:, k]
        table[f"{value_name(k)}_difference_err"] = np.sqrt(spread[:, k, k])

    variance = np.einsum("pkk->pk", covariance)
    exact = run.exact and found and _up_to_the_constant(run.exact, estimate, variance, totals)
    basis = Reweighting(
        straightness=found.straightness if found else None,
        numbers=numbers
        | {
            "origin": economy.origin.tolist(),
            "whole": economy.whole.tolist(),
            "live": economy.live,
        },
        lack=_lack(above, least, economy),
        hint=_MORE_AGENTS if agents < _FEW_AGENTS else _SAME_TRAITS * by_agent,
    )
    run = replace(run, exact=exact or None)
    return analyse(table, economy.name, agents, run, basis, **tables)
