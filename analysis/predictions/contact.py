"""Economies in contact share what can move so that the total entropy is greatest.

There the value of each exchanged good is the same in all of them. So it is at any lesser maximum,
and at a minimum.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.interpolation.surface import Surface
from analysis.predictions.maxima import Landscape, Summit, summits
from analysis.predictions.outcome import EndState, gain, outcome_at
from analysis.readings import describe, total_name
from analysis.result import Statement
from analysis.words import with_error

_APART = 3  # errors, between maxima that count as two


@dataclass(frozen=True)
class Contact:
    """The outcome of contact. The tables have a row per economy."""

    start: pd.DataFrame
    outcome: pd.DataFrame
    entropy_gain: float
    entropy_gain_err: float
    simulated: pd.DataFrame | None = None
    maxima: pd.DataFrame | None = None  # those rows for each maximum, `outcome` first
    warnings: tuple[str, ...] = ()
    agreement: Statement | None = None  # of `simulated` with `outcome`
    flow: pd.DataFrame | None = None  # each economy's totals as the simulated contact went on


def _obstacle(land: Landscape, summit: Summit) -> str | None:
    """What keeps a climb from ending at a maximum that was measured."""
    beyond = np.maximum(land.low - summit.sharing, summit.sharing - land.high) / land.width
    states = [land.states(k, row[None])[0] for k, row in enumerate(summit.sharing)]
    if beyond.max() > 1e-9:
        k, column = np.unravel_index(beyond.argmax(), beyond.shape)
        good = land.goods[column]
        return (
            f"outside the grid of {land.surfaces[k].name}, beyond {total_name(good)} = "
            f"{land.surfaces[k].totals(states[k])[good]:.6g}; extend that grid"
        )
    if not summit.reached:
        near = " or ".join(
            f"{s.name} at {describe(s.totals(x))}"
            for s, x in zip(land.surfaces, states, strict=True)
        )
        return f"where there are no sound readings, near {near}; measure them first"
    return None


def _distinct(land: Landscape, found: list[Summit]) -> list[EndState]:
    """Highest first, and of equals the nearest. Noise makes ripples, which do not count."""
    top = max(summit.entropy for summit in found)
    tie = 1e-8 * (land.bend * land.width**2).max()
    outcomes: list[EndState] = []
    for summit in sorted(
        found, key=lambda s: (max(top - s.entropy, tie), np.abs(s.sharing - land.start).sum())
    ):
        new = outcome_at(land, summit.sharing)
        if not any(_same(land, old, new.sharing, new.slack) for old in outcomes):
            outcomes.append(new)
    return outcomes


def _same(land: Landscape, outcome: EndState, sharing: Floats, errors: Floats) -> bool:
    within = np.fmax(_APART * np.minimum(outcome.slack, errors), land.width / 100)
    return bool((np.abs(outcome.sharing - sharing) <= within).all())


def _several(land: Landscape, outcomes: list[EndState], uphill: Summit) -> str:
    best, second = outcomes[:2]
    lead, error = gain(land.surfaces, second.ends, best.ends)
    tied = lead <= np.fmax(_APART * error, 1e-8 * (land.bend * land.width**2).max())
    rank = "the next is as high within the errors" if tied else ""
    stays = not _same(land, best, uphill.sharing, best.slack)
    return (
        f"The total entropy has several maxima, of which {len(outcomes)} were found. The outcome "
        f"is the greatest, and {rank or f'the next is lower by {with_error(lead, error)}'}."
        + " Uphill of the start lies another, where the economies may stay."
        * stays
    )


def table_of_starts(surfaces: Sequence[Surface], starts: list[Floats]) -> pd.DataFrame:
    totals = map(Surface.totals, surfaces, starts)
    rows = [{total_name(k): x for k, x in enumerate(s) if not np.isnan(x)} for s in totals]
    return pd.DataFrame(rows, pd.Index([surface.name for surface in surfaces], name="economy"))


def contact(surfaces: Sequence[Surface], starts: list[Floats], goods: list[int]) -> Contact:
    for surface in surfaces:
        for good in goods:
            if good not in surface.grid.axes:
                raise InputError(
                    f"{total_name(good)} is not an axis of {surface.name}, so it cannot be "
                    f"exchanged; measure a range of {total_name(good)}"
                )
    before = [surface.at(start) for surface, start in zip(surfaces, starts, strict=True)]
    land = Landscape(surfaces, starts, goods)
    found = summits(land)
    if obstacle := _obstacle(land, max(found, key=lambda summit: summit.entropy)):
        raise InputError(f"the outcome lies {obstacle}")
    obstacles = [_obstacle(land, summit) for summit in found]
    outcomes = _distinct(land, [s for s, o in zip(found, obstacles, strict=True) if not o])

    warnings = [_several(land, outcomes, found[0])] if len(outcomes) > 1 else []
    if obstacle := next(
        (o for s, o in zip(found, obstacles, strict=True) if s.reached and o), None
    ):
        warnings.append(f"The total entropy rises again, and may be greater {obstacle}.")
    if outcomes[0].loose:
        warnings.append(
            "The total entropy is flat within its errors around the outcome, so the totals are "
            "loosely fixed; add points there, or tighten the precision."
        )
    start = table_of_starts(surfaces, starts)
    tables = [pd.DataFrame(outcome.rows, start.index) for outcome in outcomes]
    gains = [gain(surfaces, before, outcome.ends) for outcome in outcomes]
    maxima = {
        k + 1: table.assign(entropy_gain=gains[k][0], entropy_gain_err=gains[k][1])
        for k, table in enumerate(tables)
    }
    return Contact(
        start,
        tables[0],
        *gains[0],
        maxima=pd.concat(maxima, names=["maximum"]),
        warnings=tuple(warnings),
    )
