"""Make the tables of who holds what, from the census of holdings that each reading took."""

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

_MOST_HISTORIES = 200  # the most readings in the table `history`
_MOST_STARTS = 25  # the most points in the table `starts`
# The places of the errors among the statistics. Each error directly follows its statistic.
_ERRORS = np.flatnonzero([name.endswith("_err") for name in STATISTICS])
_UNLIKELY = 0.01  # the p-value below which a point's scatter is too large for its errors


def _power(statistic: str) -> int:
    """Return the power of the mean holding, the census's unit, that a statistic scales with."""
    if statistic.startswith("variance"):
        return 2
    return 1 if statistic.startswith(("mean", "q")) else 0


def _stacked(rows: pd.DataFrame) -> Floats:
    """Stack the readings' censuses into an array indexed [reading, group and good, statistic]."""
    return np.stack(rows["holdings"].tolist()).reshape(len(rows), -1, len(STATISTICS))


def _means(single: Floats, where: np.ndarray, points: int) -> Floats:
    """Average the rows at each point. `where` gives each row's point, and must be sorted."""
    sums = np.add.reduceat(single, np.searchsorted(where, range(points)), dtype=float)
    return sums / np.bincount(where)[:, None, None]


def _at_points(rows: pd.DataFrame, points: Floats) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the rows that have a census, sorted by point, and the number of each one's point."""
    rows = rows[rows["holdings"].notna()]
    where = point_of(rows, points)
    order = np.argsort(where, kind="stable")[np.sum(where < 0) :]
    return rows.iloc[order], where[order]


def _variance_of_one(rows: pd.DataFrame, where: np.ndarray, points: int) -> tuple[Floats, Floats]:
    """Estimate how much readings differ, in each statistic that has an error.

    Return their variance beyond their own errors, and their whole scatter at any point where even
    that excess cannot explain it.

    One reading cannot see the traits that its model drew, or a tail that it never reached. Two at
    a point say little, so the excess is pooled over the grid, as a share of the statistic.
    """
    single = _stacked(rows)
    dof = np.bincount(where) - 1.0
    values = single[..., _ERRORS - 1]
    own = _means(single[..., _ERRORS] ** 2, where, points)
    means = _means(values, where, points)
    spread = _means((values - means[where]) ** 2, where, points)
    scatter = spread * ((dof + 1) / np.maximum(dof, 1))[:, None, None]
    size = means**2 + 1e-300
    excess = size * excess_variance(scatter / size, np.nan_to_num(own) / size, dof)
    bound = chdtri(np.maximum(dof, 1), _UNLIKELY) / np.maximum(dof, 1)
    return excess, np.where(scatter > bound[:, None, None] * (own + excess), scatter, 0)


def _pooled(rows: pd.DataFrame, where: np.ndarray, every: pd.DataFrame, points: Floats) -> Floats:
    """Pool the censuses into an array indexed [point, group and good, statistic].

    All readings count alike, as in `Variances.pooled`. A census is the same under any meter, so
    their scatter is estimated from `every` sound reading.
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
    """Make a table with a row per point, group and good, from the censuses of `singles`.

    `every` has those readings and any others that show how censuses scatter.
    """
    rows, where = _at_points(singles, points)
    if rows.empty:
        return None
    counted, where = np.unique(where, return_inverse=True)
    points = points[counted]
    width = points.shape[1]
    groups = [*population.names, "all"]
    agents, floor = population.agents, population.zero
    pooled = _pooled(rows, where, every, points).reshape(len(points), -1, width, len(STATISTICS))
    pooled = np.broadcast_to(pooled, (len(points), len(groups), width, len(STATISTICS)))
    powers = np.array([_power(statistic) for statistic in STATISTICS])
    pooled = pooled * (points / agents - floor)[:, None, :, None] ** powers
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
    """Make a table with a row for each entry in the histories of these readings."""
    columns = [f"{what}_{name}" for what in ("gini", "largest_share") for name in names]
    columns = ["encounters", *columns, *map(value_name, range(len(names)))]
    histories = [history.reshape(-1, len(columns)) for history in rows["history"]]
    which = rows[[*names, label]].iloc[np.repeat(range(len(rows)), [*map(len, histories)])]
    steps = pd.DataFrame(np.vstack(histories).astype(float), columns=columns)
    return which.reset_index(drop=True).join(steps)


def history_of(rows: pd.DataFrame, readings: pd.DataFrame, names: list[str]) -> pd.DataFrame | None:
    """Tabulate the history of each replica's longest try, at points that are still as unsound."""
    rows = rows.merge(with_codes(readings[readings["status"] != OK])[[*names, "code"]])
    if rows.empty:
        return None
    rows = rows.sort_values([*names, "replica", "encounters"])
    rows = rows.drop_duplicates([*names, "replica"], keep="last").head(_MOST_HISTORIES)
    return _history_rows(rows, names, "replica")


def starts_of(rows: pd.DataFrame, readings: pd.DataFrame, names: list[str]) -> pd.DataFrame | None:
    """Tabulate the history of a sound reading from each start, near the middle of the grid."""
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
    """Make the tables of a `Result` that come from the census."""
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
