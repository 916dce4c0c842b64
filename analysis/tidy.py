"""Check a table of readings, and put it in the one form that the analysis takes."""

from itertools import combinations

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.fit.grid import varying
from analysis.readings import (
    OK,
    Readings,
    covariance_name,
    describe,
    goods_in,
    total_name,
    value_name,
)

MISSING = "missing: the table has no value or no error here; fill it in or drop the row"


def tidy(table: pd.DataFrame) -> pd.DataFrame:
    """The table in grid order, with a status for every row. Raises InputError if it is unusable."""
    totals = [name for k in range(goods_in(table) + 1) if (name := total_name(k)) in table]
    if not totals or table.empty:
        raise InputError("the table has no rows, or no column of totals; add M, G1, G2, ...")
    for name in totals:
        if len(bad := table[name][~((table[name] > 0) & np.isfinite(table[name]))]):
            where = f"{table.index.name or 'row'} {bad.index[0]}"
            raise InputError(
                f"{name}, {where}: {bad.iloc[0]} is not a total; give a number above 0"
            )
    table = table.copy()
    table[totals] = table[totals].apply(_merge_twins)
    table = table.sort_values(totals, ignore_index=True)
    readings = Readings.of(table)
    if (twice := table.duplicated(totals).to_numpy()).any():
        raise InputError(
            f"the point {describe(readings.totals[twice][0])} has more than one row; pool its "
            "readings, or add the column of totals that tells them apart"
        )

    axes = varying(readings.totals)
    needed = [value_name(k) for k in axes]
    for k, name in zip(axes, needed, strict=True):
        if name not in table:
            raise InputError(f"{total_name(k)} varies but there is no column {name}; add it")
    _check_errors(table, readings)
    errors = [f"{name}_err" for name in needed]
    if all(name in table and table[name].notna().any() for name in errors):
        needed += errors
    status = table["status"].fillna("").astype(str).str.strip() if "status" in table else OK
    table["status"] = status
    table.loc[table["status"].str.lower() == OK, "status"] = OK
    table.loc[table["status"] == "", "status"] = "missing: the status is blank; write ok if it is"
    table.loc[(table["status"] == OK) & ~np.isfinite(table[needed]).all(axis=1), "status"] = MISSING
    return table


def _merge_twins(totals: pd.Series) -> np.ndarray:
    """Totals that differ by rounding alone are one line of the grid."""
    levels, level_of = np.unique(totals.to_numpy(float), return_inverse=True)
    new = np.r_[True, np.diff(levels) > 1e-12 * levels[1:]]
    return levels[new][np.cumsum(new) - 1][level_of]


def _check_errors(table: pd.DataFrame, readings: Readings) -> None:
    goods, covariance = range(readings.totals.shape[1]), readings.covariance
    for name in (f"{value_name(k)}_err" for k in goods):
        if name in table and (table[name] < 0).any():
            raise InputError(f"{name}: {table[name].min()} is negative; give a standard error")
    for j, k in combinations(goods, 2):
        bad = covariance[:, j, k] ** 2 > 1.01 * covariance[:, j, j] * covariance[:, k, k]
        if bad.any():
            raise InputError(
                f"{covariance_name(j, k)} at {describe(readings.totals[bad][0])} exceeds the "
                "product of the two errors; mend it or drop the column"
            )
