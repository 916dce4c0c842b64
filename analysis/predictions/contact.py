"""Economies in contact: they share what can move so that the total entropy is greatest.

There the value of each exchanged good is the same in all of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.optimize import least_squares

from analysis.errors import InputError
from analysis.fit.surface import Blend, Local, Surface
from analysis.readings import Floats, total_name


@dataclass(frozen=True)
class Contact:
    """The outcome of contact. The tables have a row per economy."""

    start: pd.DataFrame
    outcome: pd.DataFrame
    entropy_gain: float
    entropy_gain_err: float
    simulated: pd.DataFrame | None = None


def _slopes(surface: Surface, state: Floats, goods: list[int]) -> Floats:
    """d values / d totals of the exchanged goods."""
    columns = []
    for good in goods:
        low, high = state.copy(), state.copy()
        low[good], high[good] = np.clip(state[good] * np.array([0.99, 1.01]), *surface.bounds(good))
        columns.append((surface.values_at(high) - surface.values_at(low)) / (high - low)[good])
    return np.column_stack(columns)


def _settle(surfaces: Sequence[Surface], starts: list[Floats], goods: list[int]) -> list[Floats]:
    held = np.array([start[goods] for start in starts])
    totals = held.sum(axis=0)
    pairs = list(zip(surfaces, starts, strict=True))
    scale = np.max([np.abs(s.values_at(x)[goods] * x[goods]) for s, x in pairs]) / totals

    def states(logs: Floats) -> list[Floats]:
        ends = [start.copy() for start in starts]
        for end, row in zip(ends, np.exp(logs).reshape(held.shape), strict=True):
            end[goods] = row
        return ends

    def imbalance(logs: Floats) -> Floats:
        ends = states(logs)
        values = np.array([s.values_at(x)[goods] for s, x in zip(surfaces, ends, strict=True)])
        excess = np.exp(logs).reshape(held.shape).sum(axis=0) / totals - 1
        return np.r_[((values[1:] - values[0]) / scale).ravel(), excess]

    low, high = np.log([surface.bounds(good) for surface in surfaces for good in goods]).T
    guess = np.clip(np.log(held).ravel(), low + 1e-6 * (high - low), high - 1e-6 * (high - low))
    solution = least_squares(
        imbalance, guess, bounds=(low, high), xtol=1e-14, ftol=1e-14, gtol=1e-14
    )
    if np.abs(solution.fun).max() > 1e-6:
        k = int((np.minimum(solution.x - low, high - solution.x) / (high - low)).argmin())
        raise InputError(
            f"the outcome lies outside the grid of {surfaces[k // len(goods)].name}, beyond "
            f"{total_name(goods[k % len(goods)])} = {np.exp(solution.x[k]):.6g}; extend that grid"
        )
    return states(solution.x)


def _value_errors(surfaces: Sequence[Surface], ends: list[Local]) -> list[Floats]:
    """Each economy's errors as a matrix on common draws; economies on one surface share them."""
    columns: dict[tuple[int, int, int], int] = {}
    places = [
        [
            columns.setdefault((id(surface), point, draw), len(columns))
            for point in end.blend.points.tolist()
            for draw in range(len(end.values))
        ]
        for surface, end in zip(surfaces, ends, strict=True)
    ]
    own = block_diag(*(np.diag(np.sqrt(np.nan_to_num(end.truncation))) for end in ends))
    errors, row = [], 0
    for end, place in zip(ends, places, strict=True):
        shared = np.zeros((len(end.values), len(columns)))
        shared[:, place] = end.noise.reshape(len(shared), -1)
        errors.append(np.hstack([shared, own[row : row + len(shared)]]))
        row += len(shared)
    return errors


def _gain(
    surfaces: Sequence[Surface], starts: list[Local], ends: list[Local]
) -> tuple[float, float]:
    """At a maximum, an error in where the economies end does not change the gain."""
    blends: dict[Surface, list[Blend]] = {}
    gain = variance = 0.0
    for surface, start, end in zip(surfaces, starts, ends, strict=True):
        gain += end.entropy - start.entropy
        variance += start.entropy_truncation + end.entropy_truncation
        lost = Blend(start.blend.points, -start.blend.weights)
        blends.setdefault(surface, []).extend([end.blend, lost])
    variance += sum(surface.entropy_variance(own) for surface, own in blends.items())
    return gain, float(np.sqrt(variance))


def contact(surfaces: Sequence[Surface], starts: list[Floats], goods: list[int]) -> Contact:
    for surface in surfaces:
        for good in goods:
            if good not in surface.grid.axes:
                raise InputError(
                    f"{total_name(good)} is not an axis of {surface.name}, so it cannot be "
                    f"exchanged; measure a range of {total_name(good)}"
                )
    states = _settle(surfaces, starts, goods)
    before = [surface.at(start) for surface, start in zip(surfaces, starts, strict=True)]
    ends = [surface.at(state) for surface, state in zip(surfaces, states, strict=True)]
    slopes = [
        _slopes(surface, state, goods) for surface, state in zip(surfaces, states, strict=True)
    ]
    errors = _value_errors(surfaces, ends)

    # To first order, slope @ shift + error is the same for all, and the shifts sum to zero.
    stack = np.tile(np.eye(len(goods)), (len(surfaces), 1))
    bends = block_diag(*(slope[goods] for slope in slopes))
    system = np.block([[bends, -stack], [stack.T, np.zeros((len(goods),) * 2)]])
    pushes = np.vstack([*(-error[goods] for error in errors), 0 * errors[0][goods]])
    shifts = np.split(np.linalg.solve(system, pushes), len(surfaces) + 1)

    known = 1.0 if all(surface.has_errors for surface in surfaces) else np.nan
    rows = []
    for k, surface in enumerate(surfaces):
        error = known * (errors[k] + slopes[k] @ shifts[k])
        row = surface.report(states[k], ends[k].values, error @ error.T)
        for good, shift in zip(goods, shifts[k], strict=True):
            row[f"{total_name(good)}_err"] = known * float(np.linalg.norm(shift))
        rows.append(row)
    gain, gain_error = _gain(surfaces, before, ends)
    names = pd.Index([surface.name for surface in surfaces], name="economy")
    start = [{total_name(k): x for k, x in enumerate(s) if not np.isnan(x)} for s in starts]
    return Contact(pd.DataFrame(start, names), pd.DataFrame(rows, names), gain, known * gain_error)
