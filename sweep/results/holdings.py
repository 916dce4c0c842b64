"""From the census of single readings to tables of who holds what."""

import numpy as np
import pandas as pd
from scipy.special import chdtri

from analysis.arrays import Floats
from analysis.curvature.variances import Variances, point_of
from analysis.estimators.heterogeneity import excess_variance
from analysis.holdings.census import STATISTICS
from analysis.holdings.population import Population
from analysis.readings import OK, total_name, value_name, with_codes
from sweep.results.replicas import of_the_result
from sweep.schedule.plan import Plan
from sweep.spec.schema import configuration_of, points_of
from sweep.store.folder import HOLDINGS_TABLES

_MOST_HISTORIES, _MOST_STARTS = 200, 25  # readings; points
_ERRORS = np.flatnonzero([name.endswith("_err") for name in STATISTICS])  # each follows its own
_UNLIKELY = 0.01


def _power(statistic: str) -> int:
    """Of the mean holding, which is the census's unit."""
    return 2 if statistic.startswith("variance") else int(statistic.startswith(("mean", "q")))


def _stacked(rows: pd.DataFrame) -> Floats:
    """[reading, group and good, statistic]"""
    return np.stack(rows["holdings"].tolist()).reshape(len(rows), -1, len(STATISTICS))


def _means(single: Floats, where: np.ndarray, points: int) -> Floats:
    """Of the rows at each point, which are in order."""
    sums = np.add.reduceat(single, np.searchsorted(where, range(points)), dtype=float)
    return sums / np.bincount(where)[:, None, None]


def _at_points(rows: pd.DataFrame, points: Floats) -> tuple[pd.DataFrame, np.ndarray]:
    """The rows that have a census, in order of their points, and the number of each one's point."""
    where = point_of(rows := rows[rows["holdings"].notna()], points)
    order = np.argsort(where, kind="stable")[np.sum(where < 0) :]
    return rows.iloc[order], where[order]


def _variance_of_one(rows: pd.DataFrame, where: np.ndarray, points: int) -> tuple[Floats, Floats]:
    """For each statistic that has an error: what readings differ by beyond their own errors, and
    their whole scatter at any point where even that cannot explain it.

    One reading cannot see the traits that its model drew, or a tail that it never reached. Two at
    a point say little, so the excess is pooled over the grid, as a share of the statistic.
    """
    single, dof = _stacked(rows), np.bincount(where) - 1.0
    values, own = single[..., _ERRORS - 1], _means(single[..., _ERRORS] ** 2, where, points)
    means = _means(values, where, points)
    spread = _means((values - means[where]) ** 2, where, points)
    scatter, size = spread * ((dof + 1) / np.maximum(dof, 1))[:, None, None], means**2 + 1e-300
    excess = size * excess_variance(scatter / size, np.nan_to_num(own) / size, dof)
    bound = chdtri(np.maximum(dof, 1), _UNLIKELY) / np.maximum(dof, 1)
    return excess, np.where(scatter > bound[:, None, None] * (own + excess), scatter, 0)


def _pooled(rows: pd.DataFrame, where: np.ndarray, every: pd.DataFrame, points: Floats) -> Floats:
    """[point, group and good, statistic]. All readings count alike, as in `Variances.pooled`.

    A census is the same under any meter, so `every` sound reading tells of their scatter.
    """
    single = _stacked(rows)
    single[..., _ERRORS] **= 2
    pooled = _means(single, where, len(points))
    excess, scatter = _variance_of_one(*_at_points(every, points), len(points))
    variance = np.maximum(pooled[..., _ERRORS] + excess, scatter)
    pooled[..., _ERRORS] = np.sqrt(variance / np.bincount(where)[:, None, None])
    return pooled


def holdings_of(
    singles: pd.DataFrame,
    every: pd.DataFrame,
    points: Floats,
    population: Population,
) -> pd.DataFrame | None:
    """A row per point, group and good, from those of the readings `singles` that have a census.

    `every` has them and any others.
    """
    rows, where = _at_points(singles, points)
    if rows.empty:
        return None
    counted, where = np.unique(where, return_inverse=True)
    points, width = points[counted], points.shape[1]
    groups, agents, floor = [*population.names, "all"], population.agents, population.zero
    pooled = _pooled(rows, where, every, points).reshape(len(points), -1, width, len(STATISTICS))
    pooled = np.broadcast_to(pooled, (len(points), len(groups), width, len(STATISTICS)))
    pooled = pooled * (points / agents - floor)[:, None, :, None] ** (
        powers := np.array([*map(_power, STATISTICS)])
    )
    pooled += floor[:, None] * (powers == 1)
    seen = Variances.of(rows, width).pooled(where, len(points))
    whole = np.full((2, *pooled.shape[:3]), np.nan)
    whole[:, :, -1] = seen.variance, np.sqrt(np.einsum("pkk->pk", seen.covariance))

    names = [total_name(k) for k in range(width)]
    table = pd.DataFrame(np.repeat(points, len(groups) * width, axis=0), columns=names).assign(
        group=pd.Series(np.tile(np.repeat(groups, width), len(points)), dtype=str),
        good=pd.Series(np.tile(names, len(points) * len(groups)), dtype=str),
    )
    table = table.join(pd.DataFrame(pooled.reshape(len(table), -1), columns=STATISTICS))
    return table.assign(fluctuation=whole[0].ravel(), fluctuation_err=whole[1].ravel())


def _history_rows(rows: pd.DataFrame, names: list[str], label: str) -> pd.DataFrame:
    """A row for each entry of these readings' histories."""
    columns = [f"{what}_{name}" for what in ("gini", "largest_share") for name in names]
    columns = ["encounters", *columns, *map(value_name, range(len(names)))]
    histories = [history.reshape(-1, len(columns)) for history in rows["history"]]
    which = rows[[*names, label]].iloc[np.repeat(range(len(rows)), [*map(len, histories)])]
    steps = pd.DataFrame(np.vstack(histories).astype(float), columns=columns)
    return which.reset_index(drop=True).join(steps)


def history_of(rows: pd.DataFrame, readings: pd.DataFrame, names: list[str]) -> pd.DataFrame | None:
    """The course of each replica's longest try, at points that are still as unsound."""
    rows = rows.merge(with_codes(readings[readings["status"] != OK])[[*names, "code"]])
    if rows.empty:
        return None
    rows = rows.sort_values([*names, "replica", "encounters"])
    rows = rows.drop_duplicates([*names, "replica"], keep="last").head(_MOST_HISTORIES)
    return _history_rows(rows, names, "replica")


def starts_of(rows: pd.DataFrame, readings: pd.DataFrame, names: list[str]) -> pd.DataFrame | None:
    """The course of a sound reading from each start, at the points nearest to the grid's middle."""
    ranks = readings[names].rank(pct=True)
    sound = readings[[*names, "status"]].assign(off=((ranks - 0.5) ** 2).sum(axis=1))
    rows = rows[rows["status"] == OK].merge(sound).sort_values(["off", *names, "start", "replica"])
    rows = rows.drop_duplicates([*names, "start"])
    rows = rows[rows.duplicated(names, keep=False)].head(2 * _MOST_STARTS)
    if rows.empty:
        return None
    table = _history_rows(rows.sort_values([*names, "start"]), names, "start")
    return table.drop(columns=[*map(value_name, range(len(names)))])


def holdings_tables(
    plan: Plan, readings: pd.DataFrame, singles: pd.DataFrame
) -> dict[str, pd.DataFrame | None]:
    """The tables of a `Result` that come from the census."""
    spec, kept = plan.spec, plan.kept
    # An expensive check is cut short, so its census is noisier than those of other readings.
    brief = [check.series.number for check, _ in plan.checks if check.expensive]
    every = kept[(kept["status"] == OK) & ~kept["replica"].isin(brief)]
    every = every.sort_values(["meter_exponent", "replica", "round"])
    held = holdings_of(singles, every, points_of(spec), configuration_of(spec).population)
    names = [total_name(k) for k in range(len(spec.grid))]
    rows = of_the_result(plan).dropna(subset="history")
    rows = rows[[*names, "status", "code", "start", "replica", "encounters", "history"]]
    tables = held, history_of(rows, readings, names), starts_of(rows, readings, names)
    return dict(zip(HOLDINGS_TABLES, tables, strict=True))
