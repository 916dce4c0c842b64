"""One instance of a user's model: made from a start, stepped, and checked whenever it is read."""

import copy
import inspect
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from actors.code.child import Child
from actors.code.place import fix_for
from actors.models.adapter import Adapter
from actors.models.faults import Fault, checked, culprit
from actors.models.rows import RowOrder
from actors.models.seeds import reseed, seed_globals, stage_of
from analysis.arrays import Floats

_KEPT = 1e-6  # the share of a holding that single precision may lose


class Recipe(NamedTuple):
    """How a model is made."""

    parameters: dict[str, Any]
    attributes: tuple[str, ...] = ()  # of its agents, that are their holdings; else it has its own
    floor: tuple[float, ...] | float = 0.0  # outside this process, holdings are counted from it
    traits: int | None = None  # the seed that it is made with, if that is not its seed for trade


def _write(model: Any, holdings: Floats) -> None:
    """In place if that works, as the model may keep other names for its array or its rows."""
    with suppress(TypeError, ValueError):
        for row, amounts in zip(model.holdings, holdings.tolist(), strict=True):
            row[:] = amounts
    if not np.allclose(np.array(model.holdings, float), holdings, _KEPT, 0):
        with suppress(AttributeError):
            model.holdings = holdings


class Instance(Child):
    def _prepare(self, recipe: Recipe, seed: np.random.SeedSequence) -> None:
        self._recipe, self._seed, self._steps, self._sound_steps = Recipe(*recipe), seed, 0, 0
        self._own: Any = None
        self._repeatable = True  # from its start and its seed alone
        traits = self._recipe.traits
        self._first_seed = seed if traits is None else np.random.SeedSequence(traits)
        seed_globals(stage_of(self._first_seed, 0))
        self.load()

    def count(self, recipe: Recipe, seed: np.random.SeedSequence) -> int:
        """The agents of a model that makes its own."""
        self._prepare(recipe, seed)
        with self._blamed():
            return len(self._adapter().agents)

    def make(
        self, start: Floats, floors: Floats, recipe: Recipe, seed: np.random.SeedSequence
    ) -> Floats:
        """Gives the holdings that the new model has."""
        self._prepare(recipe, seed)
        self._start, self._floors = start + recipe.floor, floors + recipe.floor
        self._totals = self._start.sum(axis=0)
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
        wanted = self._holdings + self._recipe.floor + amounts
        self._totals, self._repeatable = self._totals + amounts.sum(axis=0), False
        with self._blamed():
            write = self._own.write if self._recipe.attributes else partial(_write, self._own)
            write(self._rows.as_the_model_has(wanted))
            try:
                self._holdings = self._read()
                kept = np.allclose(
                    self._holdings + self._recipe.floor,
                    wanted,
                    _KEPT,
                    _KEPT * np.abs(wanted).mean(),
                )
            except Fault:
                kept = False
        if not kept:
            raise Fault(
                "the model's holdings did not keep what was transferred to them",
                self._place_of("holdings"),
                "let them be the array that it trades with, or give them a setter",
            )
        return self._holdings

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        self.watchdog.start()
        try:
            yield
        except Fault:
            raise
        except BaseException as error:
            self.audit.suspect(error)
            cause = f"the model raised {self.place.blame(error)}"
            raise Fault(cause, "", fix_for(error, "fix the model")) from None

    def _adapter(self) -> Adapter:
        seed_globals(stage_of(self._first_seed, 1))  # again, as a file may seed them on import
        parameters, seed = copy.deepcopy(self._recipe.parameters), self._first_seed
        return Adapter(
            self.loaded, parameters, self._recipe.attributes, int(seed.generate_state(1)[0] >> 1)
        )

    def _from_holdings(self, generator: np.random.Generator) -> Any:
        seed_globals(stage_of(self._first_seed, 1))
        given, parameters = (self._start.copy(), generator), copy.deepcopy(self._recipe.parameters)
        try:
            with suppress(ValueError):  # it has no signature
                inspect.signature(self.loaded).bind(*given, **parameters)
        except TypeError as error:
            fix = (
                "it takes holdings and rng, and economy.parameters must name the rest; if it makes "
                "its own agents, name their attributes in economy.holdings"
            )
            cause = f"the model cannot be made ({error})"
            raise Fault(cause, self._place_of("__init__"), fix) from None
        self._own = own = self.loaded(*given, **parameters)
        for name in ("step", "holdings"):
            if name not in dir(own) and not hasattr(own, name):
                cause = f"the model, a {type(own).__name__}, has no `{name}`"
                raise Fault(cause, self._place_of("__init__"), "give it step() and holdings")
        return own

    def _make(self) -> None:
        generator, self._steps = np.random.default_rng(copy.deepcopy(self._first_seed)), 0
        if self._recipe.attributes:
            self._own = self._adapter()
            self._own.write(self._start)
        else:
            self._own = self._from_holdings(generator)
        self.watchdog.feed()
        if self._recipe.traits is not None:
            reseed([generator, self._own], self._seed)
        self._rows = RowOrder(None if self._recipe.attributes else self._own, len(self._start))

    def _step(self, steps: int) -> None:
        own, feed = self._own, self.watchdog.feed
        for _ in range(steps):
            own.step()
            feed()
        self._steps += steps

    def _read(self) -> Floats:
        try:
            holdings = checked(self._own.holdings, self._floors, self._totals, self._rows.in_order)
        except Fault as fault:
            raise Fault(fault.cause, self._trace(), fault.fix) from None
        self._sound_steps = self._steps
        return holdings - self._recipe.floor

    def _sound(self) -> bool:
        self.watchdog.feed()
        try:
            checked(self._own.holdings, self._floors, self._totals, self._rows.in_order)
        except Exception:
            return False
        return True

    def _trace(self) -> str:
        """Run it again, a step at a time, to find the step and line that spoilt the holdings."""
        if not (last := self._steps):
            return self._place_of("holdings") or self._place_of("__init__")
        if self._repeatable:
            self._make()
            self._step(self._sound_steps)
            while self._steps < last and self._sound():
                self._step(1)
        if not self._repeatable or self._sound():
            return " ".join(filter(None, [f"by step {last}", self._place_of("step")]))
        spoiling = self._steps
        self._make()
        self._step(max(spoiling - 1, 0))
        line = culprit(self.place, self._own.step, self._sound, self._floors.size)
        where = f"from {line}" if line else self._place_of("step")
        return ", ".join(filter(None, [f"at step {spoiling}", where]))

    def _place_of(self, name: str) -> str:
        """Where a method or property is defined, or else the function that makes the model."""
        holder = self.loaded if self._own is None or self._recipe.attributes else type(self._own)
        found = inspect.getattr_static(holder, name, None)
        places = [
            traceback.FrameSummary(code.co_filename, code.co_firstlineno, "")
            for function in (self.loaded, getattr(found, "fget", found))
            if (code := getattr(function, "__code__", None))
        ]
        return f"in {where}" if (where := self.place.where(places)) else ""
