"""Fit a named experiment into a run's grid, and into its agents' price bands."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.experiments import carnot, flexibility, ramp
from analysis.experiments.forecast import Forecast, Step, forecast, terms_at
from analysis.experiments.outcome import Branch, Findings
from analysis.experiments.rest import check_inside
from analysis.interpolation.surface import Surface
from analysis.readings import describe, total_name

_SIZES = [0.8**k for k in range(16)]
_MARGIN = 0.02  # of each total, kept clear of the grid's edges, as replicas scatter
# Where to start, as places along the axis of money and along those of the goods.
_MIDDLE, _LOWER, _CORNER = (0.5, 0.5), (0.5, 0.25), (0.8, 0.12)

Steps = Callable[[Surface, Floats, list[int], float], list[list[Step]]]
Found = TypeVar("Found")


class Named(NamedTuple):
    steps: Steps  # for each branch, given the start, the goods that can be traded, and a size
    findings: Callable[[Surface, list[Branch]], Findings]
    starts: tuple[tuple[float, float], ...] = (_MIDDLE, _LOWER)
    rough_steps: Steps | None = None  # that cover the same ground, and are quicker to follow


WITH_A_TRADER = {
    "ramp": Named(ramp.steps, ramp.findings),
    "carnot": Named(carnot.steps, carnot.findings, (_CORNER, _MIDDLE, _LOWER), carnot.rough_steps),
    "flexibility": Named(flexibility.steps, flexibility.findings),
}


def starts_in(
    surface: Surface, places: tuple[tuple[float, float], ...] = (_MIDDLE, _LOWER)
) -> list[Floats]:
    low, high = surface.readings.totals.min(axis=0), surface.readings.totals.max(axis=0)
    return [low * (high / low) ** np.r_[money, [goods] * (len(low) - 1)] for money, goods in places]


def first_that_works(attempts: Iterator[Callable[[], Found]]) -> Found:
    """If none does, the first one's error stands for all."""
    failures = []
    for attempt in attempts:
        try:
            return attempt()
        except InputError as failure:
            failures.append(failure)
    raise failures[0]


def leaves_band(branches: list[Forecast], band: tuple[float, float]) -> bool:
    """Whether any price that is posted lies outside it."""
    prices = np.vstack([branch.stages[:, 1:] for branch in branches])
    return bool((prices < band[0]).any() or (prices > band[1]).any())


def sized(
    surface: Surface, named: Named, starts: list[Floats], band: tuple[float, float]
) -> list[Forecast]:
    """The largest form of the experiment that fits, from the first start that allows it."""
    goods = [good for good in surface.grid.axes if good]
    if not goods:
        lacking = "measure a range of G1" if len(starts[0]) > 1 else "it has money alone"
        raise InputError(
            f"a trader needs a good whose total is an axis of {surface.name}; {lacking}"
        )

    def followed(steps: Steps, start: Floats, size: float) -> list[Forecast]:
        for good in np.flatnonzero(terms_at(surface, start) <= 0).tolist():
            if good in (0, *goods):
                raise InputError(
                    f"the value of {total_name(good)} is not above 0 at {describe(start)}, so no "
                    "trader can post its price; start where that total is lower"
                )
        branches = [forecast(surface, start, x) for x in steps(surface, start, goods, size)]
        check_inside(surface, np.vstack([b.states for b in branches]), _MARGIN)
        if leaves_band(branches, band):
            raise InputError(
                f"its prices from {describe(start)} lie outside {band[0]:g} to {band[1]:g}, where "
                "all agents would trade; start where the economy's own price is within that band"
            )
        return branches

    def fits(size: float) -> bool:
        rough = named.rough_steps or named.steps
        try:
            first_that_works(partial(followed, rough, start, size) for start in starts)
        except InputError:
            return False
        return True

    def attempt(start: Floats, size: float) -> list[Forecast]:
        if named.rough_steps:
            followed(named.rough_steps, start, size)
        return followed(named.steps, start, size)

    sizes = _SIZES if 0 in surface.grid.axes else _SIZES[:1]  # no size helps if money cannot move
    largest = bisect_left(sizes, True, key=fits)
    sizes = sizes[largest:] or sizes[:1]  # if none fits, the whole size says what to measure
    return first_that_works(partial(attempt, start, size) for size in sizes for start in starts)
