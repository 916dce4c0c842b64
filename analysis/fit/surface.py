"""A measured entropy surface, which can be read at any state inside its grid."""

from collections.abc import Iterator, Mapping
from functools import cached_property, reduce
from itertools import islice, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.fit import stencils
from analysis.fit.edges import edges_of
from analysis.fit.grid import Grid
from analysis.fit.system import Fit
from analysis.readings import (
    Floats,
    Indices,
    Readings,
    describe,
    temperature_and_prices,
    total_name,
    value_name,
)

_SLACK = 1e-9


class Blend(NamedTuple):
    """Weights on nearby points that interpolate at a state."""

    points: Indices
    weights: Floats


class Local(NamedTuple):
    """The surface at a state."""

    blend: Blend
    entropy: float
    entropy_truncation: float  # the interpolation's squared error
    values: Floats
    noise: Floats  # [good, point of the blend, draw]: the values' errors from the readings'
    truncation: Floats


class Surface:
    def __init__(self, every: Readings, name: str) -> None:
        self.name = name
        self.readings = every[every.sound]
        self.grid = Grid(self.readings.totals)
        self.has_errors = self.readings.has_errors(self.grid.axes)
        edges = edges_of(self.grid, self.readings) if self.grid.axes else None
        self.fit = Fit(edges, self.has_errors) if edges else None

    @cached_property
    def _lookup(self) -> dict[tuple[int, ...], int]:
        """Finds points by their places on the axes."""
        places = zip(*(place.tolist() for place in self.grid.place.values()), strict=True)
        return {place: point for point, place in enumerate(places)}

    def bounds(self, good: int) -> tuple[float, float]:
        totals = self.readings.totals[:, good]
        return totals.min(), totals.max()

    def state(self, totals: Mapping[str, float]) -> Floats:
        """Named totals as an array, checked against the grid. A fixed total may be left out."""
        if self.fit is None:
            raise InputError(
                f"{self.name} has no surface; measure at least two neighbouring points"
            )
        state = self.readings.totals[0].copy()
        names = [total_name(k) for k in range(len(state))]
        for name in totals:
            if name not in names or np.isnan(state[names.index(name)]):
                known = ", ".join(n for n, x in zip(names, state, strict=True) if not np.isnan(x))
                raise InputError(f"{name}: {self.name} has no such total; it has {known}")
        for k, name in enumerate(names):
            low, high = self.bounds(k)
            if name in totals:
                if not low * (1 - _SLACK) <= totals[name] <= high * (1 + _SLACK):
                    span = f"from {low:g} to {high:g}" if low < high else f"at {low:g} alone"
                    raise InputError(
                        f"{name} = {totals[name]:g} is outside the grid: {self.name} was measured "
                        f"{span}; extend the grid to predict there"
                    )
                state[k] = np.clip(totals[name], low, high)
            elif low < high:
                raise InputError(
                    f"{name}: the state lacks it; give a total from {low:g} to {high:g}"
                )
        return state

    def _blend(self, state: Floats, size: int) -> Blend | None:
        """None if it would need a missing point, or magnify the noise."""
        assert self.fit
        places, weights = [], []
        for axis in self.grid.axes:
            logs, x = np.log(self.grid.levels[axis]), np.log(state[axis])
            cell = int(np.clip(np.searchsorted(logs, x) - 1, 0, len(logs) - 2))
            count = 1 if np.abs(logs - x).min() < 1e-12 else min(size, len(logs))
            first = int(np.clip(cell - (count - 1) // 2, 0, len(logs) - count))
            first = int(np.abs(logs - x).argmin()) if count == 1 else first
            nodes = (logs[first : first + count] - x) / (logs[cell + 1] - logs[cell])
            places.append(range(first, first + count))
            weights.append(stencils.weights(nodes, stencils.height))
        points = np.array([self._lookup.get(place, -1) for place in product(*places)])
        loud = max(np.abs(w).sum() for w in weights) > stencils.MOST_GAIN
        if loud or (points < 0).any() or not self.fit.joined[points].all():
            return None
        return Blend(points, reduce(np.multiply.outer, weights).ravel())

    def _blends(self, state: Floats) -> Iterator[Blend]:
        """The interpolations that the points allow, from the highest order down."""
        points = 0
        for size in range(6 if len(self.grid.axes) <= 3 else 4, 1, -1):
            if (blend := self._blend(state, size)) and len(blend.points) != points:
                points = len(blend.points)
                yield blend
        if not points:
            raise InputError(
                f"{self.name} has no sound readings around {describe(state)}; measure them first"
            )

    def _stretch(self, blend: Blend, state: Floats) -> Floats:
        """It is value times total that is interpolated."""
        return np.nan_to_num(self.readings.totals[blend.points] / state, nan=1.0)

    def values_at(self, state: Floats) -> Floats:
        blend = next(self._blends(state))
        return blend.weights @ (self._stretch(blend, state) * self.readings.values[blend.points])

    def at(self, state: Floats) -> Local:
        """The highest order gives the answer, and the next its error."""
        assert self.fit
        blends = list(islice(self._blends(state), 2))
        best, rough = blends[0], blends[-1]
        readings = self.readings[best.points]
        gap = best.weights.copy()
        gap[np.isin(best.points, rough.points)] -= rough.weights[np.isin(rough.points, best.points)]
        stretch = self._stretch(best, state)
        values, roots = stretch * readings.values, stretch[:, :, None] * readings.noise()
        entropy = self.fit.entropy[best.points]
        gap_variance = self.entropy_variance([Blend(best.points, gap)])
        return Local(
            blend=best,
            entropy=float(best.weights @ entropy),
            entropy_truncation=float(stencils.beyond_noise(gap @ entropy, np.array(gap_variance))),
            values=best.weights @ values,
            noise=(best.weights[:, None, None] * roots).transpose(1, 0, 2),
            truncation=stencils.beyond_noise(gap @ values, gap**2 @ (roots**2).sum(axis=2)),
        )

    def entropy_variance(self, blends: list[Blend]) -> float:
        """The variance of the sum of these blends of S."""
        assert self.fit
        weights = np.zeros((len(self.grid), 1))
        for blend in blends:
            weights[blend.points, 0] += blend.weights
        return float(self.fit.variance_of(weights)[0])

    def report(self, state: Floats, values: Floats, covariance: Floats) -> dict[str, float]:
        """Totals, values, temperature and prices by name. Errors are NaN if none were given."""
        blank = np.where(np.isnan(np.diag(self.readings.covariance[0])), np.nan, 1.0)
        covariance = covariance * np.outer(blank, blank)
        row = {total_name(k): total for k, total in enumerate(state) if not np.isnan(total)}
        for k in np.flatnonzero(np.isfinite(values)).tolist():
            row |= {value_name(k): values[k], f"{value_name(k)}_err": np.sqrt(covariance[k, k])}
        if "beta" in row:
            row |= temperature_and_prices(values, covariance)
        return {name: float(number) for name, number in row.items()}

    def predict(self, totals: Mapping[str, float]) -> pd.Series:
        state = self.state(totals)
        local = self.at(state)
        noise = local.noise.reshape(len(state), -1)
        row = self.report(state, local.values, noise @ noise.T + np.diag(local.truncation))
        variance = self.entropy_variance([local.blend]) + local.entropy_truncation
        row |= {"S": local.entropy, "S_err": np.sqrt(variance) if self.has_errors else np.nan}
        return pd.Series(row, name=self.name)
