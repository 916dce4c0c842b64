"""A measured entropy surface, which can be read at any state inside its grid."""

from collections.abc import Mapping
from functools import cached_property
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Floats, Indices
from analysis.errors import InputError
from analysis.fit.fitted import FittedGrid
from analysis.interpolation.cells import Cells
from analysis.readings import describe, temperature_and_prices, total_name, value_name

_TOLERANCE = 1e-9  # A total that is outside the grid by this share is on its border.


class Stencil(NamedTuple):
    """Weights on nearby points that interpolate at a state."""

    points: Indices
    weights: Floats


class Local(NamedTuple):
    """The surface at a state."""

    stencil: Stencil
    entropy: float
    entropy_noise: Floats  # the readings' errors reach S through the fit, and directly by this
    linear: Stencil  # the part of `entropy` that comes from S at the points
    entropy_truncation: float  # the interpolation's squared error
    values: Floats
    noise: Floats  # [good, draw]: the values' errors from the readings'
    draws: Indices  # which of the surface's normal draws those are
    truncation: Floats


class Surface(FittedGrid):
    """States are counted from the readings' origin, and only `state` and `report` know of it."""

    @cached_property
    def cells(self) -> Cells:
        assert self.fit
        return Cells(self.grid, self.readings, self.fit)

    def bounds(self, good: int) -> tuple[float, float]:
        totals = self.readings.totals[:, good]
        return totals.min(), totals.max()

    def totals(self, state: Floats) -> Floats:
        return state + self.readings.origin

    def check_measured(self) -> None:
        if self.fit is None:
            raise InputError(
                f"{self.name} has no surface; measure at least two neighbouring points"
            )

    def state(self, totals: Mapping[str, float]) -> Floats:
        """Named totals as an array, checked against the grid. A fixed total may be left out."""
        self.check_measured()
        totals, state = dict(totals), self.readings.totals[0].copy()
        names = [total_name(k) for k in range(len(state))]
        for name in totals:
            if name not in names or np.isnan(state[names.index(name)]):
                known = ", ".join(n for n, x in zip(names, state, strict=True) if not np.isnan(x))
                raise InputError(f"{name}: {self.name} has no such total; it has {known}")
            if not isinstance(totals[name], Real):
                raise InputError(f"{name}: got {totals[name]!r}; give a number")
        for k, (name, origin) in enumerate(
            zip(names, self.totals(np.zeros(len(names))), strict=True)
        ):
            low, high = self.bounds(k) + origin
            if name in totals:
                if not low - _TOLERANCE * abs(low) <= totals[name] <= high + _TOLERANCE * abs(high):
                    span = f"from {low:g} to {high:g}" if low < high else f"at {low:g} alone"
                    raise InputError(
                        f"{name} = {totals[name]:g} is outside the grid: {self.name} was measured "
                        f"{span}; extend the grid to predict there"
                    )
                state[k] = np.clip(totals[name] - origin, *self.bounds(k))
            elif low < high:
                raise InputError(
                    f"{name}: the state lacks it; give a total from {low:g} to {high:g}"
                )
        return state

    def at(self, state: Floats) -> Local:
        (entropy,), (values,) = self.cells.read(state[None])
        if np.isnan(entropy):
            raise InputError(
                f"{self.name} has no sound readings around {describe(self.totals(state))}; "
                "measure them first"
            )
        patch, totals = self.cells.patch(state), np.nan_to_num(state, nan=1.0)
        readings = self.readings[patch.points]
        roots = np.nan_to_num(readings.totals, nan=1.0)[:, :, None] * readings.noise()
        noise = np.einsum("p,pgd,g->gdp", patch.scaled, roots, 1 / totals).reshape(len(state), -1)
        draws = (np.arange(len(state))[:, None] * len(self.grid) + patch.points).ravel()
        if self._mixing is not None:
            noise, draws = noise @ self._mixing[draws], np.arange(self._mixing.shape[1])
        return Local(
            stencil=Stencil(patch.points, patch.scaled),
            entropy=float(entropy),
            entropy_noise=np.einsum("pg,pgd->pd", patch.curved, roots),
            linear=Stencil(patch.points, patch.linear),
            entropy_truncation=patch.entropy_truncation,
            values=values,
            noise=noise,
            draws=draws,
            truncation=patch.truncation / totals**2,
        )

    @property
    def draws(self) -> int:
        """How many independent normal draws the readings' errors are made of."""
        return self.readings.values.size if self._mixing is None else self._mixing.shape[1]

    def entropy_variance(self, terms: list[tuple[float, Local]]) -> float:
        """The variance of a weighted sum of S at several states."""
        assert self.fit
        weights, direct = np.zeros((len(self.grid), 1)), np.zeros(self.readings.values.shape)
        for factor, local in terms:
            weights[local.linear.points, 0] += factor * local.linear.weights
            direct[local.linear.points] += factor * local.entropy_noise
        own = sum(factor**2 * local.entropy_truncation for factor, local in terms)
        on_draws = direct.T.reshape(-1, 1)
        on_draws = on_draws if self._mixing is None else self._mixing.T @ on_draws
        return float(self.fit.variance_of(weights, on_draws)[0]) + own

    def report(self, state: Floats, values: Floats, covariance: Floats) -> dict[str, float]:
        """Totals, values, temperature and prices by name. Errors are NaN if none were given."""
        blank = np.where(np.isnan(np.diag(self.readings.covariance[0])), np.nan, 1.0)
        covariance = covariance * np.outer(blank, blank)
        row = {
            total_name(k): total
            for k, total in enumerate(self.totals(state))
            if not np.isnan(total)
        }
        for k in np.flatnonzero(np.isfinite(values)).tolist():
            row |= {value_name(k): values[k], f"{value_name(k)}_err": np.sqrt(covariance[k, k])}
        if "beta" in row:
            row |= temperature_and_prices(values, covariance)
        return {name: float(number) for name, number in row.items()}

    def predict(self, totals: Mapping[str, float]) -> pd.Series:
        state = self.state(totals)
        local = self.at(state)
        row = self.report(
            state, local.values, local.noise @ local.noise.T + np.diag(local.truncation)
        )
        variance = self.entropy_variance([(1, local)])
        row |= {"S": local.entropy, "S_err": np.sqrt(variance) if self.has_errors else np.nan}
        return pd.Series(row, name=self.name)
