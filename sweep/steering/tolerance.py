"""`run.tolerance`: which tests to measure more for, and how much more.

It is a group sequential design. The verdict spends alpha over the looks, so this has only to find
the power.
"""

import numpy as np

from analysis.outcomes import Verdict
from analysis.readings import OK, Readings
from analysis.result import Analysis
from analysis.words import listed, percent
from sweep.spec.schema import configuration_of
from sweep.spec.steering_state import SteeringState
from sweep.steering.plan import SteeredPlan

# Factors of effort in a round. A smaller one would be lost in the noise of the errors themselves.
LEAST_GROWTH, MOST_GROWTH = 3.0, 25.0
_MARGIN = 1.3  # on the effort that should just suffice
_STALLED = 0.9  # of the departure that a test could find, if so much is left after a round


def effort_reached(plan: SteeredPlan, course: SteeringState, test: str) -> float:
    """A loose reading is often tighter than was asked, as none may be very brief."""
    rows, asked = plan.rows_for(test), course.efforts.get(test, 1.0)
    rows, population = rows[rows["status"] == OK], configuration_of(plan.spec).population
    read, run = Readings.of(rows, population.origin), plan.spec.run
    scale = np.fmax(np.abs(read.values), population.agents / read.totals)
    variance = (np.einsum("pkk->pk", read.covariance) / scale**2).max(axis=1)
    rows = rows.assign(effort=run.replicas * run.precision**2 / (variance + 1e-300))
    reached = rows.groupby(["meter_exponent", "replica", "round"])["effort"].median()
    least = reached.groupby(level=[0, 1]).max().min()  # of the series; NaN if it reads no values
    return float(np.fmin(np.fmax(least, asked), MOST_GROWTH * asked))


def _stalled(test: str, now: Analysis, before: Analysis | None) -> bool:
    """Whether a round of readings on the same grid left a test hardly any sharper."""
    if before is None or len(now.readings) != len(before.readings):
        return False
    if not (before.summary["wanting"].get(test) and now.summary["wanting"][test]):
        return False
    size, then = now.tests[test].size or 0.0, before.tests[test].size or 0.0
    return size > _STALLED * then


def tightened(
    plan: SteeredPlan, course: SteeringState, now: Analysis, before: Analysis | None
) -> SteeringState:
    """Plan the next round, or say why there is none. `before` is the result of the round before."""
    tolerance, efforts, words = plan.spec.run.tolerance, {}, []
    assert tolerance
    if now.verdict is Verdict.SUPPORTED:
        return course.stop(f"the verdict is decided to within {percent(tolerance)}")
    underpowered = now.summary["wanting"]
    if not underpowered:
        return course.stop("more readings would not decide the verdict")
    for test, left in underpowered.items():
        if plan.is_short(test) and (not left or _stalled(test, now, before)):
            return course.stop(f"run.budget allows no more readings for {test}")
        if _stalled(test, now, before):
            return course.stop(
                f"more readings no longer sharpen {test}, which the spacing of the grid, the "
                "number of agents or the length of a step must be limiting"
            )
        growth = np.clip(_MARGIN * ((left or 0) / tolerance) ** 2, LEAST_GROWTH, MOST_GROWTH)
        efforts[test] = float(f"{growth * effort_reached(plan, course, test):.2g}")
        state = f"leaves {percent(left)} possible" if left else "is not yet judged"
        words.append(f"{test}, which {state}")
    return course.then(f"measures more for {listed(words)}", efforts=course.efforts | efforts)
