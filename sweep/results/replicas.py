"""Pool single readings into a table with a row for each grid point."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from actors.reading import FIRST_CHECK, Series
from analysis.arrays import Floats
from analysis.readings import OK, Readings, columns_of, total_name, with_codes
from analysis.status import Status, StatusCode
from analysis.verdicts.scatter import scatter
from sweep.methods.base import Taken
from sweep.schedule.plan import PENDING, START_CHECK, Plan
from sweep.spec.schema import configuration_of, points_of

_INCONSISTENT = Status(
    StatusCode.INCONSISTENT,
    "the replicas differ by far more than their errors, so the economy is stuck or has several "
    "steady states",
)
_FAR = 1e-10  # replicas are inconsistent below this p-value, which chance gives on no grid


def _located(points: Floats, rows: pd.DataFrame) -> pd.DataFrame:
    """Select the rows on the grid, each once and in a fixed order, and number their points."""
    totals = [total_name(k) for k in range(points.shape[1])]
    where = pd.MultiIndex.from_arrays(points.T).get_indexer(pd.MultiIndex.from_frame(rows[totals]))
    order = ["point", "replica", "round"]
    rows = rows.assign(point=where)[where >= 0]
    sound = rows["status"] == OK
    return pd.concat(
        [rows[sound].sort_values([*order, "precision"]).drop_duplicates(order), rows[~sound]]
    )


def _combined(points: Floats, rows: pd.DataFrame) -> pd.DataFrame:
    """Average the readings at each point, weighted by the precision that each was asked for.

    Those weights were fixed before measuring, so an error bar that came out low gains no weight.
    """
    single, point_of = Readings.of(rows), rows["point"].to_numpy()
    weights = rows["precision"].to_numpy() ** -2
    weights /= np.bincount(point_of, weights, len(points))[point_of]
    values, covariance = np.zeros(points.shape), np.zeros((*points.shape, points.shape[1]))
    np.add.at(values, point_of, weights[:, None] * single.values)
    np.add.at(covariance, point_of, weights[:, None, None] ** 2 * single.covariance)
    unread = np.bincount(point_of, minlength=len(points)) == 0
    values[unread] = covariance[unread] = np.nan
    return pd.DataFrame(columns_of(points, values, covariance))


def of_the_result(plan: Plan) -> pd.DataFrame:
    """Select the readings that were taken in the same way as the pooled ones, from either start."""
    kept = plan.kept
    plain = (kept["replica"] < FIRST_CHECK) | (kept["replica"] == START_CHECK)
    return kept[plain & (kept["meter_exponent"] == plan.spec.meter.exponent)]


def taken_by(plan: Plan, series: Series) -> Taken:
    """Collect the readings of one series, both singly and pooled by point."""
    kept = plan.kept
    rows = kept[(kept["meter_exponent"] == series.exponent) & (kept["replica"] == series.number)]
    singles = _located(points_of(plan.spec), rows[rows["status"] == OK])
    return Taken(series, pool_any(plan, rows), singles)


def pool_any(plan: Plan, rows: pd.DataFrame) -> pd.DataFrame:
    """Pool any readings by point. A point is sound if one of its readings is."""
    points = points_of(plan.spec)
    rows = _located(points, rows)
    sound = rows[rows["status"] == OK]
    statuses = np.full(len(points), str(PENDING), object)
    for part in (rows.sort_values("status"), sound):
        statuses[part["point"]] = part["status"]
    return with_codes(_combined(points, sound).assign(status=statuses))


def pool(plan: Plan, exponent: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return one meter's pooled readings, and the sound single readings that they come from."""
    points, kept = points_of(plan.spec), plan.kept
    wanted = (kept["meter_exponent"] == exponent) & (kept["replica"] < FIRST_CHECK)
    rows = _located(points, kept[wanted & (kept["status"] == OK)])
    point_of = rows["point"].to_numpy()

    configuration = configuration_of(plan.spec)
    replicas = plan.replicas(exponent)
    chi2, dof = scatter(Readings.of(rows, configuration.population.origin), point_of)
    apart = set(np.flatnonzero(chdtrc(np.maximum(dof, 1), chi2) < _FAR).tolist())

    def status_of(number: int, point: list[float]) -> Status:
        found = (plan.status(series, tuple(point)) for series in replicas)
        worst = min(found, key=lambda status: (status.sound, status == PENDING))
        if worst.sound and number in apart:
            return _INCONSISTENT.advised(configuration.wording.advice)
        return worst

    statuses = [str(status_of(*one)) for one in enumerate(points.tolist())]
    table = _combined(points, rows).assign(
        status=pd.Series(statuses, dtype=str),
        encounters=np.bincount(point_of, rows["encounters"], len(points)).astype(np.int64),
    )
    return table, rows.drop(columns="point").reset_index(drop=True)
