"""`grid.refine`: the totals to add."""

import math
from collections.abc import Iterator

import numpy as np

from analysis.battery import PATH
from analysis.fit.refinement import steps_to_halve
from analysis.holdings.population import Population
from analysis.outcomes import Outcome
from analysis.readings import Readings, describe, total_name, with_codes
from analysis.result import Analysis
from analysis.reweighting.battery import ONE_LAW
from analysis.surfaces import origin_of, shape_of
from analysis.words import counted, listed
from sweep import limits
from sweep.spec.schema import Spec, axes_of, configuration_of, stated_axes
from sweep.spec.steering_state import SteeringState

# A level adds a whole line of points, so a kink that slants across the grid could take any number.
_GROWTH, _ALWAYS = 10, 200  # the most points are so many times those stated, or else so many
_NAMED = 6  # totals in a line of text
_APART, _ENDS = "holdings do not overlap", "two totals cannot show a bend"
_CAUSES = {False: "integration error outweighs noise", True: "a kink may lie"}


def _gaps(spec: Spec, result: Analysis) -> Iterator[tuple[int, float, float, str]]:
    """Yield an axis, two of its levels, and why there should be one between, the worst first."""
    one_law = result.tests.get(ONE_LAW.name)
    for first, second in one_law.numbers["gaps"] if one_law else ():
        for axis in np.flatnonzero(np.not_equal(first, second)).tolist():
            yield axis, first[axis], second[axis], _APART
    for axis, levels in enumerate(axes_of(spec)):
        if len(levels) == 2:
            yield axis, levels[0], levels[1], _ENDS
    worst, origin = result.tests[PATH.name].outcome is Outcome.NOT_JUDGED, origin_of(result)
    for axis, low, high, kinked in steps_to_halve(shape_of(result), worst):
        yield axis, low + origin[axis], high + origin[axis], _CAUSES[kinked]


def _middle(population: Population, axis: int, *ends: float) -> float:
    """The geometric middle of two totals above the floor, in whole units or to a few figures."""
    least, unit = float(population.least[axis]), float(population.units[axis])
    low, high = sorted(end - least for end in ends)
    middle = math.sqrt(low * high)
    unit = unit or 10.0 ** math.floor(math.log10((middle - low) / 10))
    return float(f"{round((least + middle) / unit) * unit:.12g}")


def _in_words(added: dict[str, list[float]]) -> str:
    return listed(
        [
            f"{name} = {', '.join(f'{x:.12g}' for x in sorted(levels))}"
            if len(levels) <= _NAMED
            else f"{len(levels)} totals of {name}"
            for name, levels in sorted(added.items(), key=lambda pair: (pair[0] != "M", pair[0]))
        ]
    )


def _why_no_more(result: Analysis, obstacle: str) -> str:
    """The fit passes over an unsound point, so its errors do not show that the grid will do."""
    reasons = [obstacle] if obstacle else []
    unsound = with_codes(result.unsound)
    if len(unsound):
        first = f"{unsound['code'].iloc[0]} at {describe(Readings.of(unsound).totals[0])}"
        reasons.insert(
            0,
            f"the failure of {counted(len(unsound), 'point')} ({first}) keeps the grid from being "
            "refined there",
        )
    return ", and ".join(reasons) or "the grid needs no more totals"


def refined(spec: Spec, course: SteeringState, result: Analysis) -> SteeringState:
    """Plan the next round, or say why there is none."""
    population, axes = configuration_of(spec).population, [set(x.tolist()) for x in axes_of(spec)]
    most = max(_ALWAYS, _GROWTH * math.prod(map(len, stated_axes(spec))))
    most = min(most, limits.POINTS if spec.meter.reads_one_state else limits.REWEIGHTED_POINTS)
    added: dict[str, list[float]] = {}
    causes, why = [], ""
    for axis, low, high, cause in _gaps(spec, result):
        level = _middle(population, axis, low, high)
        if level in axes[axis]:
            why = f"there is no new total to try where {cause}"
        elif math.prod(len(x) + (k == axis) for k, x in enumerate(axes)) > most:
            why = (
                f"the grid may not grow past {most:,} points, though there are places where {cause}"
            )
        else:
            axes[axis].add(level)
            added.setdefault(total_name(axis), []).append(level)
            causes.append(cause)
    if not added:
        return course.stop(_why_no_more(result, why))
    levels = {name: sorted(course.levels.get(name, []) + new) for name, new in added.items()}
    decision = f"adds {_in_words(added)}, where {' or '.join(dict.fromkeys(causes))}"
    return course.then(decision, levels=course.levels | levels)
