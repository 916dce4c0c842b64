"""How an economy responds: its money capacity dM/dT at fixed goods, and its flexibility dG_i/dp_j
at fixed S.

Both come from each good's scaled value, w = x v, and its slopes over log(total), as these give the
scaled Hessian: -x_a x_b S_ab = [a = b] w_a - dw_a / d log x_b.
"""

from itertools import product

import numpy as np
from scipy import sparse

from analysis.arrays import Floats
from analysis.fit.estimates import Estimate
from analysis.fit.fitted import FittedGrid
from analysis.fit.grid import Grid, slope_rule
from analysis.readings import ROUNDING

_NOISE = 0.01  # of the curvature: on a finer grid than gives this, slopes skip points
_FEWEST_LEVELS = 7  # left on an axis that is skipped along
_UNRESOLVED = 30  # a gap between two rules of 1 / this of the curvature counts twice, and so on
_VAGUEST = 0.9  # a curvature's relative error counts up to this, so that a response's stays finite
_CHUNK = 20_000
_NUDGE = 1e-20  # imaginary, which gives derivatives without rounding error


def _rules(grid: Grid, axis: int, noise: float) -> list[sparse.csr_array]:
    """Make the best rule for d / d log(total), and two shorter ones, as rows over the points."""
    levels, step = len(grid.levels[axis]), grid.mean_step(axis)
    stride = max(1, min(round(noise / _NOISE / step), levels // _FEWEST_LEVELS))
    return [
        slope_rule(grid, axis, points, stride, fewer) for points, fewer in ((5, 0), (5, 1), (4, 1))
    ]


def _responses(totals: Floats, terms: Floats, names: list[str]) -> Floats:
    """Work out the responses from `terms`: [state, the scaled value and then each slope, good]."""
    scaled, slopes = terms[:, 0], terms[:, 1:]
    stiffness = scaled[:, None] * np.eye(scaled.shape[1]) - (slopes + slopes.swapaxes(1, 2)) / 2
    capacity = scaled[:, :1] ** 2 / stiffness[:, 0, :1]
    if len(names) == 1:
        return capacity
    # Each column is a change in one good, with the change in money that keeps S the same.
    trades = np.eye(scaled.shape[1], dtype=terms.dtype)[None, :, 1:].repeat(len(scaled), axis=0)
    trades[:, 0] = -scaled[:, 1:] / scaled[:, :1]
    along = np.nan_to_num(trades.swapaxes(1, 2) @ stiffness @ trades)
    flat = np.linalg.det(along.real) == 0
    along[flat] = np.eye(along.shape[1])
    flexibility = -np.linalg.inv(along) * totals[:, 1:, None] * totals[:, None, 1:]
    flexibility[flat] = np.nan
    return np.hstack(
        [capacity, flexibility.reshape(len(scaled), -1) * scaled[:, :1] / totals[:, :1]]
    )


class Responses:
    """The capacity needs M as an axis. The flexibility needs every total as one."""

    def __init__(self, surface: FittedGrid) -> None:
        self._surface, grid, read = surface, surface.grid, surface.readings
        self.names: list[str] = []
        if 0 not in grid.axes or not np.isfinite(read.values[:, 0]).all():
            return
        present = np.flatnonzero(np.isfinite(read.totals[0])).tolist()
        self._goods = goods = grid.axes if grid.axes == present else [0]
        pairs = product(goods[1:], repeat=2)
        self.names = ["money_capacity", *(f"flexibility_{i}_{j}" for i, j in pairs)]
        totals = read.totals[:, goods]
        self._scaled = scaled = totals * read.values[:, goods]
        covariance = np.nan_to_num(read.covariance[:, goods][:, :, goods])
        self._covariance = covariance * totals[:, :, None] * totals[:, None, :]
        variance = np.einsum("pkk->pk", self._covariance)
        noise = np.sqrt(np.median(variance, axis=0)) / (np.abs(scaled).mean(axis=0) + 1e-300)

        self._slopes, truncations = [], []
        for k, axis in enumerate(goods):
            best, *rough = _rules(grid, axis, noise[k])
            gaps = [best - rule for rule in rough]
            gap = np.max(
                [Estimate(g @ scaled, g.power(2) @ variance).squared_bias() for g in gaps], 0
            )
            size = np.abs(scaled[:, k] - best @ scaled[:, k])[:, None] + 1e-300
            truncation = np.sqrt(gap) * (1 + _UNRESOLVED * np.minimum(np.sqrt(gap) / size, 1))
            truncation[abs(best).sum(axis=1) == 0] = np.nan  # a point with no neighbour
            few = np.diff(best.indptr) < 4  # too few to show a third derivative
            truncation[few] += np.abs(best @ scaled)[few] * grid.mean_step(axis) ** 2 / 6
            self._slopes.append(best)
            truncations.append(truncation + 100 * ROUNDING * np.abs(scaled))
        self._truncation = np.stack([np.zeros_like(scaled), *truncations], axis=1)

    def _of(self, totals: Floats, stencils: sparse.csr_array, more: Floats | float) -> Floats:
        """Find [state, response, value or error]. `more` is the stencils' error in each term."""
        rules = [stencils, *(stencils @ slope for slope in self._slopes)]
        terms = np.stack([rule @ self._scaled for rule in rules], axis=1)
        flat = abs(stencils) @ self._truncation.reshape(len(self._scaled), -1)
        truncation = flat.reshape(terms.shape) + more
        nudges = 1j * _NUDGE * np.eye(terms[0].size).reshape(-1, *terms[0].shape)
        with np.errstate(all="ignore"):
            values = _responses(totals, terms, self.names)
            moved = [_responses(totals, terms + nudge, self.names).imag for nudge in nudges]
            slopes = np.stack(moved, axis=-1).reshape(*values.shape, *terms[0].shape) / _NUDGE
            variance = ((slopes * truncation[:, None]) ** 2).sum(axis=(2, 3))
            # A response is one over a curvature, so it grows without bound as that nears zero.
            curvature = terms[:, 0] - np.einsum("skk->sk", terms[:, 1:])
            vague = np.abs(np.einsum("skk->sk", truncation[:, 1:]) / curvature)
            vague = np.where(np.arange(len(self.names)), vague.max(1, keepdims=True), vague[:, :1])
            variance /= (1 - np.minimum(vague, _VAGUEST)) ** 2
            variance += self._noise_variance(rules, slopes)
        values[~np.isfinite(values + variance)] = np.nan
        errors = np.sqrt(np.abs(variance)) + 0 * values
        return np.stack([values, errors if self._surface.has_errors else np.nan * errors], axis=-1)

    def _noise_variance(self, rules: list[sparse.csr_array], slopes: Floats) -> Floats:
        """The variance of each response from noise. `slopes` is [state, response, rule, good]."""
        points, variance = len(self._scaled), np.zeros(slopes.shape[:2])
        noise = self._surface.noise
        if noise is not None:
            scaled = (self._surface.readings.totals[..., None] * noise)[:, self._goods]
            terms = np.stack([rule @ scaled.reshape(points, -1) for rule in rules], axis=1)
            errors = slopes.reshape(*variance.shape, -1) @ terms.reshape(
                len(terms), -1, noise.shape[2]
            )
            return (errors**2).sum(axis=-1)
        for (b, first), (c, second) in product(enumerate(rules), repeat=2):
            shared = first.multiply(second) @ self._covariance.reshape(points, -1)
            shared = shared.reshape(-1, *self._covariance.shape[1:])
            variance += ((slopes[:, :, b] @ shared) * slopes[:, :, c]).sum(axis=-1)
        return variance

    @property
    def _columns(self) -> list[str]:
        return [name + ending for name in self.names for ending in ("", "_err")]

    def at_points(self, sound: np.ndarray) -> dict[str, Floats]:
        """The responses as columns of a table, whose `sound` rows are the surface's points."""
        table, rows = np.full((len(sound), len(self._columns)), np.nan), np.flatnonzero(sound)
        each = sparse.eye_array(len(rows), format="csr")
        for first in range(0, len(rows) if self.names else 0, _CHUNK):
            part = slice(first, min(first + _CHUNK, len(rows)))
            found = self._of(self._surface.grid.totals[part, self._goods], each[part], 0.0)
            table[rows[part]] = found.reshape(len(found), -1)
        return dict(zip(self._columns, table.T, strict=True))
