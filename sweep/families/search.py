"""`[boundary]`: the search for the value of a parameter at which a departure passes a size."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

from analysis.estimators.bracketing import Bracket, Lattice, Probe, brackets, next_probe
from analysis.words import listed
from sweep.families.boundary import UNMEASURED, probe_of, row_of
from sweep.families.vary import Setting, Variant, searched_value, short_names, variant_at, written
from sweep.results.analysing import analyse_run
from sweep.spec.schema import Spec, steering_of
from sweep.spec.sections import SOUND
from sweep.spec.steering_state import SteeringState
from sweep.steering.plan import steered_plan_of
from sweep.steering.rounds import Rounds, Say, labelled, together
from sweep.steering.run import rounds_of
from sweep.steering.tolerance import LEAST_GROWTH, MOST_GROWTH, effort_reached
from sweep.store.run import Store

_SCAN, _CLOSER_SCAN = 5, 9  # values at first, and before it says that there is no crossing
# The most effort for a value that is in doubt but outside any bracket. Its departure may be just
# the size that counts, and then no effort would tell.
_PATIENCE = 16.0

Wishes = dict[float, float]  # the values to measure, each with its effort


class Search:
    """The search at one combination of `[vary]`. `join` gives a variant's run, ready to measure."""

    def __init__(self, spec: Spec, settings: dict[str, Setting]) -> None:
        assert spec.boundary
        self._spec, self._settings, self._asked = spec, settings, spec.boundary
        self._name = short_names([*settings, self._asked.key])[self._asked.key]
        numbers = (*self._asked.between, searched_value(spec, self._asked.key))
        self._whole = self._asked.within >= 1 and all(
            isinstance(x, int) or (k < 2 and x.is_integer()) for k, x in enumerate(numbers)
        )
        self._lattice = Lattice.of(self._asked.within, self._whole)
        self._stores: dict[float, Store] = {}
        self._probes: dict[float, Probe] = {}
        self._signs: dict[float, float] = {}  # each departure, with its own sign
        self._widths: list[float] = []  # of the bracket, after each round
        self.course = SteeringState()

    def _variant(self, x: float) -> Variant:
        value = int(x) if self._whole else x
        return variant_at(self._spec, self._settings | {self._asked.key: value})

    def _scan(self, points: int) -> list[float]:
        low, high = self._asked.between
        return [x for x in self._lattice.scan(low, high, points) if x not in self._probes]

    def first(self) -> list[Variant]:
        return [self._variant(x) for x in self._scan(_SCAN)]

    def members(self) -> list[tuple[Variant, Store]]:
        return [(self._variant(x), self._stores[x]) for x in sorted(self._stores)]

    def row(self) -> dict[str, Any]:
        found = row_of(self._asked, self._name, sorted(self._probes.values()), self.course)
        return self._settings | found

    def rounds(self, join: Callable[[Variant], Store], say: Say) -> Rounds:
        wishes = dict.fromkeys(self._scan(_SCAN), 1.0)
        while not self.course.stopped:
            stores = [self._asking(x, effort, join) for x, effort in wishes.items()]
            says = (labelled(say, self._values({x: 1.0})) for x in wishes)
            yield from together(map(rounds_of, stores, says))
            for x in wishes:
                self._look_at(x)
            wishes, words = self._next()
            if wishes and self.course.round >= self._spec.run.most_rounds:
                wishes, words = {}, "run.rounds allows no more"
            self.course = self.course.then(words) if wishes else self.course.stop(words)
            say(self.course.lines[-1])

    def _asking(self, x: float, effort: float, join: Callable[[Variant], Store]) -> Store:
        test, effort = self._asked.test, float(f"{effort:.2g}")
        if x not in self._stores:
            self._stores[x] = join(self._variant(x))
            course = SteeringState(efforts={test: effort} if effort > 1 else {})
        else:
            course = steering_of(self._stores[x].spec) or SteeringState()
            decision = f"measures more for {test}, as the search for a boundary asks"
            course = course.then(decision, efforts=course.efforts | {test: effort})
        self._stores[x].steer(course)
        return self._stores[x]

    def _look_at(self, x: float) -> None:
        store, test = self._stores[x], self._asked.test
        probe, self._signs[x] = probe_of(x, analyse_run(store), self._asked)
        plan, course = steered_plan_of(store), steering_of(store.spec) or SteeringState()
        if probe.side == 0 and plan.is_short(test):
            probe = probe._replace(side=None)
        self._probes[x] = probe._replace(effort=effort_reached(plan, course, test))

    def _values(self, wishes: Wishes) -> str:
        return f"{self._name} = {listed([written(x) for x in sorted(wishes)])}"

    def _next(self) -> tuple[Wishes, str]:
        """What to measure and why, or else nothing and why not."""
        probes = sorted(self._probes.values())
        found = brackets(probes)
        if len(found) > 1:
            return {}, "there is more than one crossing"
        if found and not self._lattice.closes(found[0]):
            return self._narrowing(probes, found[0])
        outside = [p for p in probes if not any(x.low.x < p.x < x.high.x for x in found)]
        doubted = {p.x: 4 * p.effort for p in outside if p.side == 0 and p.effort < _PATIENCE}
        if doubted:
            return doubted, f"measures more at {self._values(doubted)}, where the side is in doubt"
        dips = self._dips(probes)
        if dips:
            return dips, f"tries {self._values(dips)}, where the departure changes its sign"
        if found:
            return {}, "the interval is as narrow as was asked"
        if all(probe.side is None for probe in probes):
            return {}, self._why_unjudged("the test could not be made")
        closer = dict.fromkeys(self._scan(_CLOSER_SCAN), 1.0)
        if closer:
            return closer, f"tries {self._values(closer)}, as no crossing has shown"
        return {}, self._why_unjudged("no crossing has shown")

    def _why_unjudged(self, otherwise: str) -> str:
        unjudged = any(probe.side is None for probe in self._probes.values())
        return UNMEASURED if unjudged and self._asked.test == SOUND else otherwise

    def _dips(self, probes: list[Probe]) -> Wishes:
        """A departure that is large one way, and then the other, must be small in between."""
        wishes: Wishes = {}
        for low, high in pairwise(probes):
            first, second = self._signs[low.x], self._signs[high.x]
            if low.side == high.side == 1 and first * second < 0:
                x = self._lattice.near(low.x + (high.x - low.x) * first / (first - second))
                wishes |= {x: 1.0} if low.x < x < high.x else {}
        return wishes

    def _narrowing(self, probes: list[Probe], bracket: Bracket) -> tuple[Wishes, str]:
        self._widths.append(bracket.width)
        slow = len(self._widths) > 2 and 2 * bracket.width > self._widths[-3]
        wish = next_probe(probes, bracket, self._lattice, bisect=slow)
        if not wish:
            return {}, self._why_unjudged(
                "no value inside the interval can be judged, or none within run.budget"
            )
        (x, effort), known = wish, self._probes.get(wish[0])
        effort = min(effort, MOST_GROWTH * max(probe.effort for probe in probes))
        wishes = {x: max(effort, LEAST_GROWTH * known.effort) if known else effort}
        span = f"between {written(bracket.low.x)} and {written(bracket.high.x)}"
        verb = "measures more at" if known else "tries"
        return wishes, f"{verb} {self._values(wishes)}, as the crossing lies {span}"
