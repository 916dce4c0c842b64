"""Where the misfit lies: the sum of the increments around each square of the grid."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from analysis.fit.grid import Grid
from analysis.fit.system import Fit
from analysis.readings import total_name


def misfit_map(grid: Grid, fit: Fit, has_errors: bool) -> pd.DataFrame:
    """A row per square of the grid: its lowest corner, its plane, and the sum around it."""
    edges, frames = fit.edges, []
    leaving = np.full((grid.totals.shape[1], len(grid) + 1), -1)
    leaving[edges.axis, edges.tail] = np.arange(len(edges))
    heads = np.r_[edges.head, len(grid)]  # no edge leads to no point, which no edge leaves
    for across, up in combinations(grid.axes, 2):
        bottom, left = leaving[across, :-1], leaving[up, :-1]
        sides = np.column_stack(
            [bottom, leaving[up, heads[bottom]], leaving[across, heads[left]], left]
        )
        corners = np.flatnonzero((sides >= 0).all(axis=1))
        rows = np.repeat(np.arange(len(corners)), 4)
        entries = np.tile([1.0, 1, -1, -1], len(corners)), (rows, sides[corners].ravel())
        around = csr_array(entries, shape=(len(corners), len(edges)))
        loop = around @ edges.increments
        noise = (around @ edges.noise).power(2).sum(axis=1) if has_errors else np.nan
        columns = {total_name(k): grid.totals[corners, k] for k in grid.axes} | {
            "plane": f"{total_name(across)}-{total_name(up)}",
            "loop": loop,
            "noise": np.sqrt(noise),
            "integration_error": np.sqrt(abs(around) @ edges.truncation),
            "z": loop / np.sqrt(noise + abs(around) @ fit.own_variance),
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True) if frames else no_misfit()


def no_misfit() -> pd.DataFrame:
    numbers = {name: np.empty(0) for name in ("loop", "noise", "integration_error", "z")}
    return pd.DataFrame({"plane": pd.Series(dtype=str)} | numbers)
