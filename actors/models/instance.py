"""One instance of a user's model: made from a start, stepped, and checked whenever it is read."""

import inspect
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np

from actors.code.child import Child
from actors.code.place import fix_for
from actors.models.adapter import Adapter, HoldingsArray
from actors.models.advice import Advisor, Trouble
from actors.models.diagnosis import Diagnosis
from actors.models.effort import Effort, Spent
from actors.models.factories import Home
from actors.models.faults import Fault, Misfit, NoStep, checked, culprit
from actors.models.making import OfAnArray, Recipe
from actors.models.places import Places, Unusable
from actors.models.records import RECORDS
from actors.models.seeds import reseed, reseed_module, seed_globals, stage_of
from analysis.arrays import Floats

_EARLY = 256  # steps, after which a fault is not put down to the start that we wrote


class Instance(Child):
    """An instance holds a user's model in its own process. `Running` calls it through a proxy."""

    _totals: Floats  # that it must keep
    _trouble: Trouble | None = None  # its last fault, if another spec might avoid that
    _effort: Effort | None = None

    def _prepare(self, recipe: Recipe, start: Floats | None, seed: np.random.SeedSequence) -> None:
        self._recipe = Recipe(*recipe)
        self._seed = seed
        self._steps = 0
        self._sound_steps = 0  # after which its holdings were last found to be sound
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
        """Count the agents of a model that makes its own. It gets `start` if that is `known`."""
        self._prepare(recipe, start if known else None, np.random.SeedSequence(0))
        self._width = start.shape[1]
        with self._blamed():
            if not self._recipe.holdings:
                raise Unusable("", "economy.holdings is missing")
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
        """Make the model, and return its holdings. Unless `written`, those are its own."""
        self._prepare(recipe, start, seed)
        self._floors = floors + self._recipe.floor
        self._written = written
        self._width = start.shape[1]
        with self._blamed():
            self._make()
            self._holdings = self._read()
        return self._holdings

    def advance(self, runs: Sequence[int]) -> Floats:
        """Step the model on, and return the holdings after each of these numbers of steps."""
        taken = np.empty((len(runs), *self._holdings.shape))
        with self._blamed():
            for row, steps in enumerate(runs):
                if steps:
                    self._step(steps)
                    self._holdings = self._read()
                taken[row] = self._holdings
        return taken

    def transfer(self, amounts: Floats) -> Floats:
        """Add these amounts from outside, and return the holdings that the model then has."""
        self._totals = self._totals + amounts.sum(axis=0)
        self._repeatable = False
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

    def count_lines(self, most: float) -> None:
        """From now on, count the lines that it runs. It is at fault if they pass `most`."""
        self._effort = Effort(most, self.watchdog.feed)

    def lines_run(self) -> int:
        return self._effort.lines if self._effort else 0

    def advice(self, home: Home, guessing: bool, frozen: str = "") -> str | None:
        """Return the cause of its last fault and what would work instead, if anything is known to.

        `frozen` is the cause if it had no fault, but never traded. Only with `guessing` are any
        methods called that the spec does not name.
        """
        trouble = Trouble(frozen, None) if frozen else self._trouble
        if trouble is None:
            return None
        self.watchdog.start()
        return Advisor(self._diagnosis, self._width, self.place, Home(*home), guessing).on(trouble)

    def check_set_up(self, home: Home) -> None:
        """Raise Fault if the model trades differently after a call that nothing makes."""
        self.watchdog.start()
        Advisor(self._diagnosis, self._width, self.place, Home(*home), True).check_set_up()

    def check_writing(self) -> None:
        """Raise Fault if the model keeps its own copy of what we write."""
        self.watchdog.start()
        self._diagnosis.check_copies()

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        """Turn any error in a `with` block into a Fault that names its likeliest cause."""
        self.watchdog.start()
        try:
            with self._effort.counted(self.loaded) if self._effort else nullcontext():
                yield
        except Spent:
            raise Fault("the model ran too many lines", "", "fix the loop") from None
        except BaseException as error:
            fault = blamed = self._fault_of(error)
            if self._recipe.holdings and 0 < self._steps <= _EARLY and self._written:
                blamed = fault if self._effort else self._diagnosis.whose(fault, self._steps)
            cause = ", ".join(filter(None, [fault.cause, fault.where]))
            self._trouble = Trouble(cause, error) if blamed is fault else None
            raise blamed from None

    def _fault_of(self, error: BaseException) -> Fault:
        if isinstance(error, Unusable):
            return Fault(str(error), "", "name the place of each agent's money and goods")
        if isinstance(error, Misfit | NoStep):
            return error.at(self._place_of("__init__"))
        if isinstance(error, Fault):
            return error
        self.audit.suspect(error)
        cause = f"the model raised {self.place.blame(error)}"
        return Fault(cause, "", fix_for(error, "fix the model"))

    def _open(self) -> Adapter:
        """Make the model, and find its step and its holdings."""
        self._adapter = Adapter(self.loaded, self._recipe, self._start, self._first_seed)
        self._one_step = self._adapter.stepper()
        self._places: Places | HoldingsArray = self._adapter.places()
        return self._adapter

    def _make(self) -> None:
        assert self._start is not None
        self._steps = 0
        adapter = self._open()
        if self._recipe.holdings and self._written:
            count = len(self._places.read())
            if count != len(self._start):
                cause = f"the model has {count} agents, and not {len(self._start)}"
                raise Fault(cause, "", "make it the same number for every seed")
            self._places.write(self._start)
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
        """Run the model again, as it read records that were trimmed. They are now spared."""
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
        last = self._steps
        if not last:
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
        self._steps = spoiling
        where = f"from {line}" if line else self._place_of(stepped)
        return ", ".join(filter(None, [f"at step {spoiling}", where]))

    def _place_of(self, name: str) -> str:
        """Say where a method or property is defined, or else the function that makes the model."""
        model: Any = self._adapter and self._adapter.model
        holder = self.loaded if model is None or isinstance(model, OfAnArray) else type(model)
        found = inspect.getattr_static(holder, name, None)
        member = found.fget if isinstance(found, property) else found
        codes = [one.__code__ for one in (self.loaded, member) if inspect.isfunction(one)]
        places = [
            traceback.FrameSummary(code.co_filename, code.co_firstlineno, "") for code in codes
        ]
        where = self.place.where(places)
        return f"in {where}" if where else ""
