"""Where the misfit lies: the sum of the increments around each square of the grid."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from analysis.arrays import Floats
from analysis.fit.grid import Grid
from analysis.fit.system import Fit
from analysis.readings import total_name


def misfit_map(
    grid: Grid, fit: Fit, has_errors: bool, origin: Floats | float = 0.0
) -> pd.DataFrame:
    """A row per square of the grid: its lowest corner, its plane, and the sum around it."""
    edges, graph = fit.edges, fit.edges.graph
    if len(grid.axes) < 2:
        return no_misfit()
    sides = graph.squares
    rows = np.repeat(np.arange(len(sides)), 4)
    entries = np.tile([1.0, 1, -1, -1], len(sides)), (rows, sides.ravel())
    around = csr_array(entries, shape=(len(sides), len(edges)))
    loop = around @ edges.increments
    noise = (around @ edges.noise).power(2).sum(axis=1) if has_errors else np.nan
    names = np.array([total_name(k) for k in range(grid.totals.shape[1])], object)
    corners = grid.totals[graph.tail[sides[:, 0]]] + origin
    columns = {total_name(k): corners[:, k] for k in grid.axes} | {
        "plane": pd.Series(
            names[graph.axis[sides[:, 0]]] + "-" + names[graph.axis[sides[:, 1]]], dtype=str
        ),
        "loop": loop,
        "noise": np.sqrt(noise),
        "integration_error": np.sqrt(abs(around) @ edges.smooth_truncation),
        "z": loop / np.sqrt(noise + abs(around) @ (edges.smooth_truncation + fit.floor)),
    }
    return pd.DataFrame(columns)


def no_misfit() -> pd.DataFrame:
    numbers = {name: np.empty(0) for name in ("loop", "noise", "integration_error", "z")}
    return pd.DataFrame({"plane": pd.Series(dtype=str)} | numbers)
