"""Which runs are replicas of one point, and whether all are of one economy."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from analysis.arrays import Floats
from analysis.errors import InputError
from sweep.inputs.columns import bare, log
from sweep.inputs.records.rows import plain_label
from sweep.inputs.records.runs import Record

_REPLICATING = re.compile(r".*seed|rng|iter(ation)?|rep(lica|licate|eat|etition)?|run|trial|index")
_SHOWN = 6


def _values(runs: list[Record], column: str) -> str:
    values = [*map(str, dict.fromkeys(run.settings.get(column) for run in runs))]
    return ", ".join(values[:_SHOWN]) + ", ..." * (len(values) > _SHOWN)


def chosen(runs: list[Record], where: Mapping[str, Any]) -> list[Record]:
    """Those whose parameters have these values."""
    for key, value in where.items():
        columns = {column for run in runs for column in run.settings}
        if not (
            found := [c for c in columns if c == key]
            or [c for c in columns if bare(c) == bare(key)]
        ):
            known = ", ".join(sorted(columns)) or "none"
            raise InputError(f"where: {key!r} is no parameter of the runs; they have {known}")
        wanted = str(plain_label(value)).lower()
        if not (kept := [x for x in runs if str(x.settings.get(found[0])).lower() == wanted]):
            raise InputError(
                f"where: no run has {key} = {value}; choose from {_values(runs, found[0])}"
            )
        runs = kept
    return runs


def _not_pooled(runs: list[Record], column: str, what: str = "") -> InputError:
    value = runs[0].settings[column]
    fix = f"choose one, as with --where {column}={value}"
    if not what:
        fix += f", or if it changes nothing, pass --columns ignore={column}"
    return InputError(
        f"the runs differ in {what}{column} ({_values(runs, column)}), so they are not one economy "
        f"and are not pooled; {fix}"
    )


def _varied(runs: list[Record]) -> list[str]:
    """The columns that are fixed in each run and differ between runs, other than their seeds."""
    shared = [c for c in runs[0].settings if all(c in run.settings for run in runs)]
    differing = [c for c in shared if len({run.settings[c] for run in runs}) > 1]
    return [c for c in differing if not _REPLICATING.fullmatch(bare(c))]


def _check_same_agents(runs: list[Record]) -> None:
    shapes = [(run.snapshots.shape[1:], run.groups) for run in runs]
    for run, shape in zip(runs, shapes, strict=True):
        if shape != shapes[0]:
            for column in _varied(runs):
                if all(x.settings[column] == x.snapshots.shape[1] for x in runs):
                    error = _not_pooled(runs, column, "their number of agents, ")
                    raise InputError(f"{error}. To get values, vary the totals at one number")
            has = [" + ".join(map(str, one.groups.values())) for one in (runs[0], run)]
            raise InputError(
                f"{runs[0].name} has {has[0]} agents but {run.name} has {has[1]}, so they are not "
                "pooled; vary the totals with the same agents and goods, or choose with --where"
            )


def _levels(totals: Floats, slack: float) -> Floats:
    """Totals that differ by rounding alone become one, with no more digits than are known."""
    order = np.argsort(totals)
    level_of = np.empty(len(totals), int)
    level_of[order] = np.r_[0, np.cumsum(np.diff(totals[order]) > slack)]
    levels = np.bincount(level_of, totals) / np.bincount(level_of)
    return levels.round(max(0, int(-np.log10(slack + 1e-300))))[level_of] + 0.0


def _check_one_economy(runs: list[Record], totals: Floats) -> None:
    """A column may follow the totals, as the one that sets them must."""
    following, setting = list[str](), list[str]()
    for column in _varied(runs):
        values = [run.settings[column] for run in runs]
        if len({*zip(map(tuple, totals), values, strict=True)}) > len({*map(tuple, totals)}):
            raise _not_pooled(runs, column)
        numeric = not any(isinstance(value, str) for value in values)
        x = np.array(values if numeric else 0 * totals[:, 0], float)[:, None]
        factor = (x * totals).sum(axis=0) / ((x**2).sum() + 1e-300)
        proportional = np.isclose(x * factor, totals, rtol=1e-3).all(axis=0) & np.ptp(
            totals, axis=0
        ).astype(bool)
        (setting if proportional.any() else following).append(column)
    axes = np.count_nonzero(np.ptp(totals, axis=0))
    if following and len(setting) >= axes:
        raise _not_pooled(runs, following[0])
    if following or len(setting) > axes:
        log.warning(
            "the runs' totals go with %s; taking that to change nothing but the totals",
            " and ".join(setting + following),
        )


def points_of(runs: list[Record]) -> tuple[Floats, list[list[Record]]]:
    """Each point's totals, in the order of a grid, and its runs."""
    _check_same_agents(runs)
    sums, slack = (
        np.array([run.snapshots.sum(axis=1).mean(axis=0) for run in runs]),
        np.max([run.slack for run in runs], axis=0),
    )
    totals = np.column_stack([*map(_levels, sums.T, slack)])
    _check_one_economy(runs, totals)
    points, point_of = np.unique(totals, axis=0, return_inverse=True)
    replicas: list[dict[bytes, Record]] = [{} for _ in points]
    for point, run in zip(point_of.ravel(), runs, strict=True):
        middle_and_end = run.snapshots[[len(run.times) // 2, -1]].tobytes()
        replicas[point].setdefault(middle_and_end, run)
    if copies := len(runs) - sum(map(len, replicas)):
        log.warning("leaving out %d runs that repeat others exactly, as one seed would", copies)
    return points, [list(own.values()) for own in replicas]
