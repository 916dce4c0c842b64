"""The rounds of one run."""

from analysis.outcomes import Outcome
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
    store: Store, course: SteeringState, result: Result, before: Result | None
) -> SteeringState:
    """The grid comes first, as its spacing can limit a test, and its new points add power."""
    spec, stops = store.spec, []
    tests = result.tests.values()
    failed = [test.name for test in tests if test.outcome is Outcome.FAILS and test.role.decisive]
    if spec.run.tolerance and failed:
        return course.stop(f"the failure of {listed(failed)} is beyond doubt")
    if spec.refine:
        following = refined(spec, course, result)
        if not following.stopped:
            return following
        stops.append(following.stopped)
    if spec.run.tolerance:
        following = tightened(steered_plan_of(store), course, result, before)
        if not following.stopped:
            return following
        stops.append(following.stopped)
    return course.stop(", and ".join(stops))


def rounds_of(store: Store, say: Say) -> Rounds:
    """Yield the rounds of a run, going on from any course that the store's spec is on."""
    if not is_steered(store.spec):
        yield [store]
        return
    course, before = steering_of(store.spec) or SteeringState(), None
    store.steer(course)
    while not course.stopped:
        yield [store]
        result = analyse_run(store)
        following = _next(store, course, result, before)
        if following.round > store.spec.run.most_rounds:
            more = following.decisions[-1]
            following = course.stop(f"run.rounds allows no more; the next is one that {more}")
        course = following
        store.steer(course)
        say(course.lines[-1])
        before = result
