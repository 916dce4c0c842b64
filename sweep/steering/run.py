"""The rounds of one run."""

from analysis.summary import Summary
from analysis.words import listed
from sweep.results.analysing import analyse_run
from sweep.results.result import Result
from sweep.spec.schema import is_steered, steering_of
from sweep.spec.steering_state import SteeringState
from sweep.steering.plan import steered_plan_of
from sweep.steering.refine import refined
from sweep.steering.rounds import Rounds, Say
from sweep.steering.tolerance import tightened
from sweep.store.run import Store


def _next(
    store: Store, course: SteeringState, result: Result, before: Summary | None
) -> SteeringState:
    """The grid comes first, as its spacing can limit a test, and its new points add power."""
    spec, stops = store.spec, []
    failed = [test for test, outcome in result.summary["outcomes"].items() if outcome == "fails"]
    if spec.run.tolerance and failed:
        return course.stop(f"the failure of {listed(failed)} is beyond doubt")
    if spec.refine:
        if not (following := refined(spec, course, result)).stopped:
            return following
        stops.append(following.stopped)
    if spec.run.tolerance:
        if not (
            following := tightened(steered_plan_of(store), course, result.summary, before)
        ).stopped:
            return following
        stops.append(following.stopped)
    return course.stop(", and ".join(stops))


def rounds_of(store: Store, say: Say) -> Rounds:
    """It goes on from any course that the store's spec is on."""
    if not is_steered(store.spec):
        yield [store]
        return
    course, before = steering_of(store.spec) or SteeringState(), None
    store.steer(course)
    while not course.stopped:
        yield [store]
        following = _next(store, course, result := analyse_run(store), before)
        if following.round > store.spec.run.most_rounds:
            more = following.decisions[-1]
            following = course.stop(f"run.rounds allows no more; the next is one that {more}")
        store.steer(course := following)
        say(course.lines[-1])
        before = result.summary
