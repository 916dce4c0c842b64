"""Check a table of readings, and put it in the one form that the analysis takes."""

import logging
from itertools import combinations

import numpy as np
import pandas as pd

from analysis.arrays import Floats, Indices
from analysis.errors import InputError
from analysis.fit.grid import varying
from analysis.readings import (
    OK,
    Readings,
    covariance_name,
    describe,
    difference_name,
    goods_in,
    total_name,
    value_name,
)
from analysis.status import Status, StatusCode

_MISSING = Status(
    StatusCode.MISSING, "the table has no value or no error here", "fill it in or drop the row"
)
_BLANK = Status(StatusCode.MISSING, "the status is blank", "write ok if it is")
_TWINS = 1e-5  # more than float32, or printing six digits, can change a total by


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
    table = table.assign(**_merge_twins(table[totals]))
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
        if difference_name(k) in table and table[name].isna().all():
            raise InputError(
                f"{name} is blank, as reweighting gave no level for it; analyse the folder that "
                "the table came from"
            )
    _check_errors(table, readings)
    errors = [f"{name}_err" for name in needed]
    if all(name in table and table[name].notna().any() for name in errors):
        needed += errors
    status = table["status"].fillna("").astype(str).str.strip() if "status" in table else OK
    table["status"] = status
    table.loc[table["status"].str.lower() == OK, "status"] = OK
    table.loc[table["status"] == "", "status"] = str(_BLANK)
    lacking = (table["status"] == OK) & ~np.isfinite(table[needed]).all(axis=1)
    table.loc[lacking, "status"] = str(_MISSING)
    return table


def _classes(totals: Floats, within: float) -> tuple[Floats, Indices]:
    """The least of each class of totals that lie within a share of each other, and each's class."""
    levels, level_of = np.unique(totals, return_inverse=True)
    new = np.r_[True, np.diff(levels) > within * levels[1:]]
    return levels[new], (np.cumsum(new) - 1)[level_of]


def _merge_twins(totals: pd.DataFrame) -> dict[str, Floats]:
    """Totals that differ by rounding alone are one level of the grid.

    Close totals that stand side by side on most lines of the grid are two levels of a fine grid.
    """
    rough = pd.DataFrame({name: _classes(x.to_numpy(), _TWINS)[1] for name, x in totals.items()})
    merged = {}
    for name in totals:
        levels, level = _classes(totals[name].to_numpy(float), 1e-12)
        line = np.unique(rough.assign(**{name: 0}), axis=0, return_inverse=True)[1].ravel()
        points = np.unique(line * len(levels) + level)
        lines = np.bincount(points % len(levels))
        shared = np.bincount(points % len(levels), np.isin(points + 1, points))[:-1]
        close = np.diff(levels) <= _TWINS * levels[1:]
        twin = close & (2 * shared <= np.maximum(lines[:-1], lines[1:]))
        group = np.cumsum(np.r_[0, ~twin])
        commonest = pd.Series(lines).groupby(group).idxmax().to_numpy()[group]
        if twin.any():
            k = np.flatnonzero(commonest != np.arange(len(levels)))
            logging.getLogger("sweep").warning(
                "%s: taking %s as %s, as they differ by rounding alone%s",
                *(name, levels[k[0]], levels[commonest[k[0]]]),
                f"; likewise {len(k) - 1} more" * (len(k) > 1),
            )
        merged[name] = levels[commonest][level]
    return merged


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
                "product of the two errors; fix it or drop the column"
            )
