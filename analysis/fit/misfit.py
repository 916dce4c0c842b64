"""The sums of the increments around the grid's loops: their chi-square, and where they lie."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from analysis.arrays import Floats
from analysis.estimators.chi_square import ChiSquare
from analysis.fit.grid import Grid
from analysis.fit.system import Fit, Laplacian, weights_of
from analysis.readings import total_name

# The iteration has converged when its last so many steps add less than this share to the sum.
_LAST_STEPS, _TOLERANCE = 20, 1e-6
_SOLVED = 1e-20  # This share of the first squared residual is rounding error.


def loop_chi_square(fit: Fit, increments: Floats, truncation: Floats) -> ChiSquare:
    """The chi-square c' V^-1 c of the sums c around a basis of loops, whose covariance is V.

    With C the covariance of the increments e, this is the maximum of 2 f'e - f'C f over flows f
    that circulate. Projected conjugate gradients find it with no basis and no inverse: the residual
    of a weighted fit projects each step onto such flows. It is left empty if they do not converge.

    Parameters
    ----------
    truncation : each edge's squared integration error, which is added to the diagonal of C
    """
    noise, laplacian, own_variance = fit.edges.noise, fit.laplacian, truncation + fit.floor
    weights = weights_of(fit.noise_variance + own_variance)
    if not np.array_equal(weights, laplacian.weights):
        laplacian = Laplacian(fit.edges, weights)
    transposed = noise.T.tocsr()
    residual = laplacian.residual(increments)
    direction = laplacian.weights * residual
    first = size = residual @ direction
    gains: list[float] = []
    for _ in range(10 * fit.loops + 100):
        if size <= _SOLVED * first or sum(gains[-_LAST_STEPS:]) < _TOLERANCE * sum(gains):
            return ChiSquare.of(sum(gains), fit.loops)
        product = noise @ (transposed @ direction) + own_variance * direction
        step = size / (direction @ product)
        gains.append(step * size)
        residual = residual - step * product
        residual -= laplacian.incidence @ laplacian.fit(residual)
        before, size = size, residual @ (laplacian.weights * residual)
        direction = laplacian.weights * residual + size / before * direction
    return ChiSquare()


def misfit_map(
    grid: Grid, fit: Fit, has_errors: bool, origin: Floats | float = 0.0
) -> pd.DataFrame:
    """Tabulate each square of the grid: its lowest corner, its plane, and the sum around it."""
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
