"""Path independence: whether the increments around every loop of the grid sum to zero."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from analysis.fit import Fit
from analysis.grid import Grid
from analysis.readings import total_name
from analysis.verdict import ChiSquare, Verdict, untested

TEST = "path independence"


def chi_square(fit: Fit) -> float | None:
    """c' inv(V) c for the sums c around a basis of loops and their true covariance V.

    With C the covariance of the increments e, this is the maximum of 2 f'e - f'C f over flows f
    that circulate. Conjugate gradients find it with no basis and no inverse: the fit's residual
    projects each step onto such flows. None if they do not converge.
    """
    noise, laplacian = fit.edges.noise, fit.laplacian
    back = noise.T.tocsr()
    residual = laplacian.residual(fit.edges.increments)
    direction = laplacian.weights * residual
    first = size = residual @ direction
    gains: list[float] = []
    for _ in range(10 * fit.loops + 100):
        if size <= 1e-20 * first or (len(gains) > 20 and sum(gains[-20:]) < 1e-6 * sum(gains)):
            return float(sum(gains))
        spread = noise @ (back @ direction) + fit.own_variance * direction
        step = size / (direction @ spread)
        gains.append(step * size)
        residual = residual - step * spread
        residual -= laplacian.incidence @ laplacian.fit(residual)
        before, size = size, residual @ (laplacian.weights * residual)
        direction = laplacian.weights * residual + size / before * direction
    return None


def path_independence(fit: Fit | None, has_errors: bool) -> tuple[Verdict, ChiSquare]:
    if fit is None or not fit.loops:
        return untested(TEST, "the sound points form no loop, which takes two axes"), ChiSquare()
    if not has_errors:
        return untested(TEST, "the readings have no errors"), ChiSquare(dof=fit.loops)
    if (chi2 := chi_square(fit)) is None:
        return untested(TEST, "the errors are too uneven to solve for"), ChiSquare(dof=fit.loops)
    test = ChiSquare.of(chi2, fit.loops)
    sentence = (
        f"The entropy is path independent within the errors ({test})"
        if test.holds
        else f"The readings are not path independent, so no entropy fits them ({test})"
    )
    if fit.edges.truncation.sum() > fit.noise_variance.sum():
        sentence += "; the grid's spacing, not noise, limits this test"
    return Verdict(TEST, test.holds, sentence + "."), test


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
