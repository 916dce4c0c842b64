"""Concavity: whether the Hessian of S has a positive curvature, in any direction, beyond error.

The Hessian comes from differences of the values. It is scaled by the totals, which keeps the sign
of every curvature: x_a x_b S_ab = d(x_a v_a) / d log x_b - [a = b] x_a v_a.
"""

import numpy as np
from scipy import sparse
from scipy.special import chdtri

from analysis.fit import stencils
from analysis.fit.grid import Grid
from analysis.readings import ROUNDING, Floats, Readings, describe
from analysis.verdicts.base import LEVEL, Evidence, Finding, Test

_FEWEST_LEVELS = 5  # left on an axis at the widest stride


def _slopes(grid: Grid, axis: int, stride: int, size: int) -> sparse.csr_array:
    """d / d log(total), as rows over points. A point with no neighbour has an empty row."""
    runs, logs = grid.runs(axis, stride), np.log(grid.totals[:, axis])
    at = np.argsort(runs.points)
    step = np.full(len(at), stride * np.ptp(logs) / len(grid.levels[axis]))
    sizes = np.minimum(runs.stop[at] - runs.start[at], size)
    return stencils.along(runs, logs, at, step, stencils.slope, sizes) / step[0]


def _curvatures(grid: Grid, readings: Readings, stride: int) -> tuple[Floats, Floats, Floats]:
    """At each point: the top curvature, its error, and the size of the Hessian. NaN if unknown."""
    axes, eye = grid.axes, np.eye(len(grid.axes))
    totals = grid.totals[:, axes]
    worth = totals * readings.values[:, axes]
    roots = totals[:, :, None] * readings.noise()[:, axes]
    strides = [min(stride, max(1, len(grid.levels[axis]) // _FEWEST_LEVELS)) for axis in axes]
    short, long = (
        [_slopes(grid, axis, s, size) for axis, s in zip(axes, strides, strict=True)]
        for size in (3, 5)
    )
    hessian = np.stack([slope @ worth for slope in short], axis=2) - worth[:, :, None] * eye
    curvatures, directions = np.linalg.eigh((hessian + hessian.transpose(0, 2, 1)) / 2)
    w = directions[:, :, -1]

    def along_top(slopes: list[sparse.csr_array], diagonal: float) -> tuple[Floats, Floats]:
        """The curvature along w by these rules, and its variance."""
        turning = sum(sparse.diags_array(w[:, b]) @ slope for b, slope in enumerate(slopes))
        maps = [
            sparse.diags_array(w[:, a]) @ (turning - sparse.diags_array(diagonal * w[:, a]))
            for a in range(len(axes))
        ]
        variance = np.zeros(len(grid))
        for k in range(roots.shape[2]):
            parts = [m @ sparse.diags_array(roots[:, a, k]) for a, m in enumerate(maps)]
            variance += sum(parts[1:], parts[0]).power(2).sum(axis=1)
        return np.sum([m @ worth[:, a] for a, m in enumerate(maps)], axis=0), variance

    _, variance = along_top(short, 1.0)
    gap, gap_variance = along_top([a - b for a, b in zip(short, long, strict=True)], 0.0)
    size = np.maximum(np.abs(curvatures).max(axis=1), 1e-3 * np.abs(worth).max(axis=1))
    variance += stencils.beyond_noise(gap, gap_variance) + (100 * ROUNDING * size) ** 2
    if not readings.has_errors(axes):  # the gap between the rules is then the only sign of noise
        variance += np.mean((gap / size) ** 2) * size**2
    for axis, s, slope in zip(axes, strides, long, strict=True):
        # On a run too short for the longer rule, allow the error that a straight S would show.
        runs, x = grid.runs(axis, s), grid.totals[:, axis]
        length = (runs.stop - runs.start)[np.argsort(runs.points)]
        error = (slope @ x / x - 1) * worth[:, axes.index(axis)] * w[:, axes.index(axis)] ** 2
        variance += np.where(length < 4, (error / 3) ** 2, 0.0)
        variance[length < 2] = np.nan
    return curvatures[:, -1], np.sqrt(variance), size


def judge(evidence: Evidence) -> Finding:
    """Wide strides are tried too, because on a fine grid noise swamps neighbouring differences."""
    grid, readings = evidence.surface.grid, evidence.surface.readings
    if not grid.axes:
        return TEST.untested("there is only one sound point, or none")
    longest = max(map(len, grid.levels.values()))
    widest = max(1, longest // _FEWEST_LEVELS)
    strides = {min(4**k, widest) for k in range(10)}
    top, error, size = np.stack([_curvatures(grid, readings, s) for s in strides], axis=1)
    known = np.isfinite(error).any(axis=0)
    if not known.any():
        return TEST.untested("no sound point has a neighbour along every axis")

    # Scheffe's bound covers every direction at a point, and Bonferroni's every point and stride.
    entries = len(grid.axes) * (len(grid.axes) + 1) // 2
    bound = np.sqrt(chdtri(entries, LEVEL / np.isfinite(error).sum()))
    z = np.nan_to_num(top / error)
    judged = "" if readings.has_errors(grid.axes) else ", judged by the readings' smoothness"
    if (convex := (z > bound).any(axis=0)).any():
        where = describe(grid.totals[z.max(axis=0).argmax()])
        return Finding(
            False,
            f"The entropy is not concave: it curves upward beyond the errors{judged} at "
            f"{convex.sum()} of {known.sum()} points, most clearly at {where}.",
            {},
        )
    if np.median(np.nanmin((error / size)[:, known], axis=0)) > 0.25:
        return TEST.untested("the errors are as large as the curvature")
    if np.mean((z > 3).any(axis=0)[known]) > 0.25:
        return TEST.untested("S seems to curve upward, but nowhere beyond doubt")
    return Finding(
        True,
        f"The entropy is concave within the errors{judged}: no direction curves upward at any of "
        f"{known.sum()} points, and every direction clearly curves downward at "
        f"{(z < -2).any(axis=0).sum()} of them.",
        {},
    )


TEST = Test("concavity", judge)
