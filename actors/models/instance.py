"""One instance of a user's model: made from a start, stepped, and checked whenever it is read."""

import inspect
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from actors.code.child import Child
from actors.code.place import fix_for
from actors.models.adapter import Adapter, Table
from actors.models.diagnosis import Diagnosis
from actors.models.faults import Fault, checked, culprit
from actors.models.making import Misfit, NoStep, OfAnArray, Recipe
from actors.models.places import Places, Unusable
from actors.models.records import RECORDS
from actors.models.seeds import reseed, reseed_module, seed_globals, stage_of
from analysis.arrays import Floats

_AN_ARRAY = (
    "it is given the holdings as a NumPy array; if it needs agents or a list, write a class that "
    "keeps those and calls it"
)
_EARLY = 256  # steps, after which a fault is not put down to the start that we wrote


class Instance(Child):
    _totals: Floats  # that it must keep

    def _prepare(self, recipe: Recipe, start: Floats | None, seed: np.random.SeedSequence) -> None:
        self._recipe, self._seed, self._steps, self._sound_steps = Recipe(*recipe), seed, 0, 0
        self._start = None if start is None else start + self._recipe.floor
        self._adapter: Adapter | None = None
        self._repeatable = True  # from its start and its seed alone
        traits = self._recipe.traits
        self._first_seed = seed if traits is None else np.random.SeedSequence(traits)
        seed_globals(stage_of(self._first_seed, 0))
        self.load()
        given = self.loaded, self._recipe, self._start, self._first_seed
        self._diagnosis = Diagnosis(*given, self.watchdog.feed)

    def count(self, recipe: Recipe, start: Floats, known: bool) -> int:
        """The agents of a model that makes its own. It may use `start` if their number is known."""
        self._prepare(recipe, start if known else None, np.random.SeedSequence(0))
        with self._blamed():
            if not self._recipe.holdings:
                raise self._diagnosis.nothing_said(start.shape[1])
            self._open()
            return len(self._places.read())

    def make(
        self,
        start: Floats,
        floors: Floats,
        recipe: Recipe,
        seed: np.random.SeedSequence,
        written: bool = True,
    ) -> Floats:
        """Gives the holdings that the new model has. Unless `written`, those are its own."""
        self._prepare(recipe, start, seed)
        self._floors, self._written = floors + self._recipe.floor, written
        with self._blamed():
            self._make()
            self._holdings = self._read()
        return self._holdings

    def advance(self, runs: Sequence[int]) -> Floats:
        """The holdings after each of these numbers of further steps."""
        taken = np.empty((len(runs), *self._holdings.shape))
        with self._blamed():
            for row, steps in enumerate(runs):
                if steps:
                    self._step(steps)
                    self._holdings = self._read()
                taken[row] = self._holdings
        return taken

    def transfer(self, amounts: Floats) -> Floats:
        """Add these to the holdings, from outside. Gives the holdings that the model then has."""
        self._totals, self._repeatable = self._totals + amounts.sum(axis=0), False
        with self._blamed():
            try:
                self._places.write(self._holdings + self._recipe.floor + amounts)
            except Unusable as why:
                fix = "let them be the array that it trades with, or give them a setter"
                raise Fault(str(why), self._place_of("holdings"), fix) from None
            self._holdings = self._read()
        return self._holdings

    def warnings(self) -> list[str]:
        return self._adapter.warnings() if self._adapter else []

    def proposal(self) -> str | None:
        """Other holdings to name, for a model that left these as they were."""
        return self._diagnosis.other_holdings()

    def check_writing(self) -> str:
        """Raises Fault if the model keeps its own copy of what we write. Otherwise gives anything
        that a release before 0.4 did to it that changed it."""
        self.watchdog.start()
        self._diagnosis.check_copies()
        return self._diagnosis.once_misread()

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        self.watchdog.start()
        try:
            yield
        except BaseException as error:
            if not isinstance(fault := error, Fault):
                self.audit.suspect(error)
                cause = f"the model raised {self.place.blame(error)}"
                function = self._adapter and isinstance(self._adapter.model, OfAnArray)
                ours = function and self._steps == 1 and isinstance(error, AttributeError)
                fault = Fault(cause, "", _AN_ARRAY if ours else fix_for(error, "fix the model"))
            if self._recipe.holdings and 0 < self._steps <= _EARLY and self._written:
                fault = self._diagnosis.whose(fault, self._steps)
            raise fault from None

    def _open(self) -> Adapter:
        """Make the model, and find its step and its holdings."""
        try:
            self._adapter = Adapter(self.loaded, self._recipe, self._start, self._first_seed)
            self._one_step = self._adapter.stepper()
            self._places: Places | Table = self._adapter.places()
        except (Misfit, NoStep, Unusable) as wrong:
            cause, fix = self._diagnosis.of_the_spec(wrong)
            raise Fault(cause, self._place_of("__init__"), fix) from None
        return self._adapter

    def _make(self) -> None:
        assert self._start is not None
        self._steps, adapter = 0, self._open()
        if self._recipe.holdings and self._written:
            if (count := len(self._places.read())) != len(self._start):
                cause = f"the model has {count} agents, and not {len(self._start)}"
                raise Fault(cause, "", "make it the same number for every seed")
            try:
                self._places.write(self._start)
            except Unusable as wrong:
                cause, fix = self._diagnosis.of_the_spec(wrong)
                raise Fault(cause, "", fix) from None
        self._totals = (self._start if self._written else self._places.read()).sum(axis=0)
        self.watchdog.feed()
        if self._recipe.traits is not None:
            reseed([adapter.made.generator, adapter.model], self._seed)
        reseed_module(self.loaded, self._seed)

    def _step(self, steps: int) -> None:
        step, feed = self._one_step, self.watchdog.feed
        for _ in range(steps):
            self._steps += 1
            try:
                step()
            except Exception:
                if not RECORDS.missed:
                    raise
            if RECORDS.missed:
                self._step_again()
                step = self._one_step
            feed()

    def _step_again(self) -> None:
        """It has looked back at records that were trimmed. This time they will be spared."""
        if not self._repeatable:
            cause = f"the model first read its data collector at step {self._steps}, in contact"
            raise Fault(cause, "", "set economy.warmup to more steps than that")
        steps = self._steps
        self._make()
        self._step(steps)

    def _read(self) -> Floats:
        try:
            holdings = checked(self._places.read(), self._floors, self._totals)
        except Fault as fault:
            raise fault.at(self._trace()) from None
        self._sound_steps = self._steps
        return holdings - self._recipe.floor

    def _sound(self) -> bool:
        self.watchdog.feed()
        try:
            checked(self._places.read(), self._floors, self._totals)
        except Exception:
            return False
        return True

    def _trace(self) -> str:
        """Run it again, a step at a time, to find the step and line that spoilt the holdings."""
        stepped = self._recipe.step.partition("(")[0] or "step"
        if not (last := self._steps):
            return self._place_of("holdings") or self._place_of("__init__")
        if self._repeatable:
            self._make()
            self._step(self._sound_steps)
            while self._steps < last and self._sound():
                self._step(1)
        if not self._repeatable or self._sound():
            return " ".join(filter(None, [f"by step {last}", self._place_of(stepped)]))
        spoiling = self._steps
        self._make()
        self._step(max(spoiling - 1, 0))
        line = culprit(self.place, self._one_step, self._sound, self._floors.size)
        self._steps, where = spoiling, f"from {line}" if line else self._place_of(stepped)
        return ", ".join(filter(None, [f"at step {spoiling}", where]))

    def _place_of(self, name: str) -> str:
        """Where a method or property is defined, or else the function that makes the model."""
        model: Any = self._adapter and self._adapter.model
        holder = self.loaded if model is None or isinstance(model, OfAnArray) else type(model)
        found = inspect.getattr_static(holder, name, None)
        places = [
            traceback.FrameSummary(code.co_filename, code.co_firstlineno, "")
            for function in (self.loaded, getattr(found, "fget", found))
            if (code := getattr(function, "__code__", None))
        ]
        return f"in {where}" if (where := self.place.where(places)) else ""
