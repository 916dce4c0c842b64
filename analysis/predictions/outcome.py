"""The economies at a maximum of their total entropy, with errors."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from analysis.arrays import Floats
from analysis.interpolation.surface import Local, Surface
from analysis.predictions.maxima import Landscape, slopes
from analysis.readings import ROUNDING, total_name

_LOOSE = 0.1  # an error of this share of a grid's width leaves the outcome open


class EndState(NamedTuple):
    sharing: Floats
    slack: Floats  # its errors if the economies shared none; NaN if the readings have no errors
    loose: bool
    ends: list[Local]
    rows: list[dict[str, float]]


def _value_errors(surfaces: Sequence[Surface], ends: list[Local]) -> list[Floats]:
    """Each economy's errors as a matrix on common draws; economies on one surface share them."""
    columns: dict[tuple[int, int], int] = {}
    places = [
        [columns.setdefault((id(surface), draw), len(columns)) for draw in end.draws.tolist()]
        for surface, end in zip(surfaces, ends, strict=True)
    ]
    spreads = (np.sqrt(end.truncation + (100 * ROUNDING * end.values) ** 2) for end in ends)
    own = block_diag(*(np.diag(np.nan_to_num(spread)) for spread in spreads))
    errors, row = [], 0
    for end, place in zip(ends, places, strict=True):
        shared = np.zeros((len(end.values), len(columns)))
        shared[:, place] = end.noise
        errors.append(np.hstack([shared, own[row : row + len(shared)]]))
        row += len(shared)
    return errors


def _values_inside(land: Landscape, economy: int, totals: Floats) -> Floats:
    states = land.states(economy, totals)
    values = land.surfaces[economy].cells.read(states)[1]
    return np.where((states[:, land.goods] == totals).all(axis=1, keepdims=True), values, np.nan)


def _gradient(land: Landscape, economy: int, totals: Floats, noise: Floats) -> Floats:
    """d values / d totals, over steps long enough that noise does not pass for a slope."""
    width, own = land.width[economy], (land.goods, np.arange(len(totals)))
    values, steps = partial(_values_inside, land, economy), np.minimum(totals, width) / 100
    found, errors = slopes(values, totals, steps), np.linalg.norm(noise[land.goods], axis=1)
    least = np.maximum(3 * errors, 1e-5 * land.bend[economy] * width)
    while (short := (np.abs(found[own]) * steps < least) & (steps < width / 4)).any():
        steps = steps * (1 + short)
        wider = slopes(values, totals, steps)
        found = np.where(wider.any(axis=0), wider, found)  # unless both ends lack readings
    return found * (3 * np.abs(found[own]) * steps > least)


def gain(
    surfaces: Sequence[Surface], starts: list[Local], ends: list[Local]
) -> tuple[float, float]:
    """With its error. At a maximum, an error in where the economies end does not change it."""
    terms: dict[Surface, list[tuple[float, Local]]] = {}
    for surface, start, end in zip(surfaces, starts, ends, strict=True):
        terms.setdefault(surface, []).extend([(1, end), (-1, start)])
    total = sum(sign * local.entropy for own in terms.values() for sign, local in own)
    variance = sum(surface.entropy_variance(own) for surface, own in terms.items())
    return total, float(np.sqrt(variance)) if all(s.has_errors for s in surfaces) else np.nan


def outcome_at(land: Landscape, sharing: Floats) -> EndState:
    surfaces, goods = land.surfaces, land.goods
    states = [land.states(k, row[None])[0] for k, row in enumerate(sharing)]
    ends = [surface.at(state) for surface, state in zip(surfaces, states, strict=True)]
    errors = _value_errors(surfaces, ends)
    gradients = [_gradient(land, k, state[goods], ends[k].noise) for k, state in enumerate(states)]

    # To first order, slope @ shift + error is the same for all, and the shifts sum to zero.
    stack = np.tile(np.eye(len(goods)), (len(surfaces), 1))
    bends = block_diag(*(slope[goods] for slope in gradients)) - 1e-9 * np.diag(land.bend.ravel())
    system = np.block([[bends, -stack], [stack.T, np.zeros((len(goods),) * 2)]])

    def respond(pushes: Floats) -> Floats:
        shifts = np.linalg.solve(system, -np.pad(pushes, ((0, len(goods)), (0, 0))))
        return shifts[: -len(goods)].reshape(*sharing.shape, -1)

    known = 1.0 if all(surface.has_errors for surface in surfaces) else np.nan
    pushes = [error[goods] for error in errors]
    shifts, apart = respond(np.vstack(pushes)), respond(block_diag(*pushes))
    slack = known * np.minimum(np.linalg.norm(apart, axis=2), land.width)
    # Errors that copies of one economy share cancel only if there is a clear maximum.
    loose = slack > _LOOSE * land.width
    spread = np.where(loose, slack, known * np.linalg.norm(shifts, axis=2))
    rows = []
    for k, surface in enumerate(surfaces):
        error = known * (errors[k] + gradients[k] @ shifts[k])
        row = surface.report(states[k], ends[k].values, error @ error.T)
        rows.append(
            row | {f"{total_name(g)}_err": e for g, e in zip(goods, spread[k], strict=True)}
        )
    return EndState(sharing, slack, bool(loose.any()), ends, rows)
