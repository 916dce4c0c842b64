"""Decide which runs are replicas of one point, and check that all are of one economy."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.errors import InputError
from sweep import limits
from sweep.inputs.columns import bare, log
from sweep.records.joining import joined
from sweep.records.layout import numbers_runs, plain_name
from sweep.records.record import VARIES, Record
from sweep.records.rows import plain_label

_SHOWN = 6  # the most values of a column that a message lists


class Points(NamedTuple):
    totals: Floats  # in the order of a grid
    runs: list[list[Record]]
    repeats: int  # snapshots that were left out, as they were saved more than once
    joins: int  # how many pieces were joined to others


def _order(value: Any) -> tuple[bool, Any]:
    return (False, value) if isinstance(value, int | float) else (True, str(value))


def _values(runs: list[Record], column: str) -> str:
    found = sorted({run.settings.get(column) for run in runs}, key=_order)
    values = ["not recorded" if x is None else "changing" if x is VARIES else str(x) for x in found]
    if len(values) > _SHOWN:
        values = [*values[:_SHOWN], "..."]
    return ", ".join(values)


def chosen(runs: list[Record], where: Mapping[str, Any]) -> list[Record]:
    """Select the runs whose parameters have these values."""
    for key, value in where.items():
        columns = {column for run in runs for column, x in run.settings.items() if x is not VARIES}
        found = [key] if key in columns else [c for c in columns if bare(c) == bare(key)]
        if not found:
            known = ", ".join(sorted(columns)) or "none"
            raise InputError(f"where: {key!r} is no parameter of the runs; they have {known}")
        wanted = str(plain_label(value)).lower()
        kept = [run for run in runs if str(run.settings.get(found[0])).lower() == wanted]
        if not kept:
            raise InputError(
                f"where: no run has {key} = {value}; choose from {_values(runs, found[0])}"
            )
        runs = kept
    return runs


def _not_pooled(runs: list[Record], column: str, what: str = "") -> InputError:
    value = min((run.settings[column] for run in runs if column in run.settings), key=_order)
    fix = f"choose one, as with --where {column}={value}"
    if not what:
        fix += (
            f", or if it only numbers the runs or changes nothing, pass --columns ignore={column}"
        )
    return InputError(
        f"the runs differ in {what}{plain_name(column)} ({_values(runs, column)}), so they are not "
        f"one economy and are not pooled; {fix}"
    )


def _varied(runs: list[Record], ignored: Collection[str]) -> list[str]:
    """List the columns that are fixed in each run and differ between runs, other than seeds.

    One that only some runs have is a difference too. One that changes through most of the record
    is something that the model reports.
    """
    found = []
    lengths = [len(run.times) for run in runs]
    for column in dict.fromkeys(column for run in runs for column in run.settings):
        values = [run.settings.get(column) for run in runs]
        fixed = np.average([value is not VARIES for value in values], weights=lengths) > 0.5
        named = bare(column) and column not in ignored and not numbers_runs(column)
        if named and fixed and len({*values} - {VARIES}) > 1:
            found.append(column)
    return found


def _check_same_agents(runs: list[Record], varied: list[str]) -> None:
    shapes = [(run.snapshots.shape[1:], run.groups) for run in runs]
    for run, shape in zip(runs, shapes, strict=True):
        if shape != shapes[0]:
            for column in varied:
                if all(x.settings.get(column) == x.snapshots.shape[1] for x in runs):
                    error = _not_pooled(runs, column, "their number of agents, ")
                    raise InputError(f"{error}. To get values, vary the totals at one number")
            has = [" + ".join(map(str, one.groups.values())) for one in (runs[0], run)]
            raise InputError(
                f"{runs[0].name} has {has[0]} agents but {run.name} has {has[1]}, so they are not "
                "pooled; vary the totals with the same agents and goods, or choose with --where"
            )


def _levels(totals: Floats, slack: float) -> Floats:
    """Merge totals that differ by rounding alone, and keep no more digits than are known."""
    order = np.argsort(totals)
    level_of = np.empty(len(totals), int)
    level_of[order] = np.r_[0, np.cumsum(np.diff(totals[order]) > slack)]
    levels = np.bincount(level_of, totals) / np.bincount(level_of)
    return levels.round(max(0, int(-np.log10(slack + 1e-300))))[level_of] + 0.0


def _totals_of(records: list[Record]) -> Floats:
    sums = np.array([record.snapshots.sum(axis=1).mean(axis=0) for record in records])
    slack = np.max([record.slack for record in records], axis=0)
    return np.column_stack([*map(_levels, sums.T, slack)])


def _check_one_economy(runs: list[Record], totals: Floats, varied: list[str]) -> None:
    """Refuse runs that differ in a parameter, unless it follows the totals and may set them."""
    following, setting = list[str](), list[str]()
    for column in varied:
        values = [run.settings.get(column) for run in runs]
        pairs = {*zip(map(tuple, totals), values, strict=True)}
        if None in values or VARIES in values or len(pairs) > len({*map(tuple, totals)}):
            raise _not_pooled(runs, column)
        numeric = not any(isinstance(value, str) for value in values)
        x = np.array(values if numeric else 0 * totals[:, 0], float)[:, None]
        factor = (x * totals).sum(axis=0) / ((x**2).sum() + 1e-300)
        proportional = np.isclose(x * factor, totals, rtol=1e-3).all(axis=0)
        if (proportional & np.ptp(totals, axis=0).astype(bool)).any():
            setting.append(column)
        else:
            following.append(column)
    axes = np.count_nonzero(np.ptp(totals, axis=0))
    if following and len(setting) >= axes:
        raise _not_pooled(runs, following[0])
    if following or len(setting) > axes:
        log.warning(
            "the runs' totals go with %s; taking that to change nothing but the totals",
            " and ".join(setting + following),
        )


def points_of(pieces: list[Record], ignored: Collection[str]) -> Points:
    """Sort pieces into the runs of each point. The columns `ignored` are not parameters."""
    varied = _varied(pieces, ignored)
    _check_same_agents(pieces, varied)
    totals, point_of = np.unique(_totals_of(pieces), axis=0, return_inverse=True)
    if len(totals) > limits.REWEIGHTED_POINTS:
        raise InputError(f"the runs have {len(totals):,} totals; record more runs of fewer")
    at = [[pieces[k] for k in np.flatnonzero(point_of.ravel() == p)] for p in range(len(totals))]
    runs, repeats, joins = zip(*(joined(own, varied) for own in at), strict=True)
    every = [run for own in runs for run in own]
    firsts = np.cumsum([0, *map(len, runs[:-1])])
    totals = _totals_of(every)[firsts]  # to more digits, if rounded copies were left out
    _check_one_economy(every, totals.repeat([*map(len, runs)], axis=0), _varied(every, ignored))
    return Points(totals, list(runs), sum(repeats), sum(joins))
