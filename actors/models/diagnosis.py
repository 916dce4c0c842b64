"""Whose fault it is when a model cannot be run: the spec's, the model's, or that of our writing.

Each question is put to a new model, which has holdings of its own if it can make them.
"""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from actors.models import proposals
from actors.models.adapter import Adapter
from actors.models.faults import BelowFloor, Fault, Leak, checked
from actors.models.making import Misfit, NoStep, OfAnArray, Recipe, method_of, parameters_of
from actors.models.places import Places, Unusable, places_in
from actors.models.records import RECORDS
from actors.models.seeds import reseed_module
from analysis.arrays import Floats

_FEWEST_STEPS, _MOST_STEPS = 16, 256  # of a model that is left alone
_OF_HOLDINGS = "it takes holdings and rng, and economy.parameters must name the rest"
_OURS = "which it does not do with its own holdings, so those that we wrote are the cause"


@dataclass(frozen=True)
class Diagnosis:
    maker: Any
    recipe: Recipe
    start: Floats | None
    seed: np.random.SeedSequence
    feed: Callable[[], None]  # the watchdog

    def _made(self) -> Adapter:
        adapter = Adapter(self.maker, self.recipe, self.start, self.seed)
        reseed_module(self.maker, self.seed)
        return adapter

    def _stepper(self, adapter: Adapter) -> Callable[[], None] | None:
        """Its step, or else the method that is likeliest to be that."""
        step: Callable[[], Any] | None = None
        with suppress(Exception):
            try:
                step = adapter.stepper()
            except NoStep:
                step = method_of(adapter.model, proposals.steps_of(adapter.model)[0])
        return step and (lambda: self.feed() or step())  # type: ignore[func-returns-value]

    def _holdings_fix(self, wrong: str, width: int) -> str:
        adapter = self._made()
        given = adapter.model, self._stepper(adapter), self.recipe.holdings, wrong, width
        return proposals.holdings_line(*given) or proposals.holdings_choice(adapter.model)

    def _as_its_own(self, width: int) -> str | None:
        """The lines for a model that turns out to make its own holdings."""
        alone = replace(self, start=None)
        with suppress(Exception):
            adapter, fix = alone._made(), alone._holdings_fix("", width)
            try:
                adapter.stepper()
            except NoStep:
                return f"{fix}, and {proposals.step_line(adapter.model)}"
            return fix
        return None

    def _takes_holdings(self, width: int) -> bool:
        start = np.ones((2, width))
        with suppress(Exception):
            if not inspect.isclass(self.maker):
                OfAnArray(self.maker, start, None, self.recipe)
                return True
            return list(parameters_of(self.maker))[1] == "rng"
        return False

    def nothing_said(self, width: int) -> Fault:
        """The spec gives neither the places of the holdings nor the number of agents."""
        if fix := self._as_its_own(width):
            return Fault("economy.holdings is missing", "", fix)
        if self._takes_holdings(width):
            fix = "give the number of agents, as in agents = 200"
            return Fault("economy.agents is missing, and the model is given its holdings", "", fix)
        replace(self, start=None)._made()  # which raises what is in the way
        return Fault("economy.holdings is missing", "", 'name their place, as in ["wealth"]')

    def of_the_spec(self, wrong: Exception) -> tuple[str, str]:
        """The cause, and the line that would work."""
        width = len(self.recipe.holdings) if self.start is None else self.start.shape[1]
        if isinstance(wrong, Unusable):
            return str(wrong), self._holdings_fix(wrong.text, width)
        assert isinstance(wrong, Fault)
        if not isinstance(wrong, Misfit):
            return wrong.cause, proposals.step_line(self._made().model)
        if not self.recipe.holdings:
            own = _OF_HOLDINGS if inspect.isclass(self.maker) else wrong.fix
            return wrong.cause, self._as_its_own(width) or own
        if not inspect.isclass(self.maker) and self._takes_holdings(width):
            fix = "if it takes the holdings, write agents = 200 in place of economy.holdings"
            return wrong.cause, f"{wrong.fix}, or {fix}"
        return wrong.cause, wrong.fix

    def other_holdings(self) -> str | None:
        """The line that names holdings which move and keep their total, if the spec's do not."""
        for wrong in self.recipe.holdings:
            with suppress(Exception):
                adapter = self._made()
                step, first = self._stepper(adapter), proposals.first_of(wrong)
                found = proposals.conserved_in(adapter.model, step) if step else []
                others = [text for text in found if text not in self.recipe.holdings]
                others.sort(key=lambda text: first not in text)
                if wrong not in found and others:
                    return proposals.line(
                        [others[0] if x == wrong else x for x in self.recipe.holdings]
                    )
        return None

    def _left_alone(self, steps: int) -> Floats:
        """Its holdings after these steps. Raises whatever goes wrong."""
        adapter = self._made()
        places, step = adapter.places(), adapter.stepper()
        totals, held = places.read().sum(axis=0), places.read()
        floors = np.zeros(held.shape) + self.recipe.floor
        for _ in range(steps):
            step()
            self.feed()
        return checked(places.read(), floors, totals)

    def whose(self, fault: Fault, steps: int) -> Fault:
        """A fault that came soon after we wrote its holdings, with its true cause and fix."""
        try:
            own = self._left_alone(max(2 * steps, _FEWEST_STEPS))
        except BaseException as error:
            line = self.other_holdings() if isinstance(error, Leak | BelowFloor) else None
            return Fault(fault.cause, fault.where, line) if line else fault
        try:
            self.check_copies()
        except Fault as copied:
            return copied
        fix = (
            f"choose totals nearer to its own, which are {own.sum(axis=0).round(6).tolist()}, set "
            "economy.unit if it needs whole amounts, and let it work out as it runs whatever "
            "follows from the holdings"
        )
        where = ", ".join(filter(None, [fault.where, _OURS]))
        return Fault(fault.cause, where, fault.fix if isinstance(fault, BelowFloor) else fix)

    def _after(self, steps: int, start: Floats, emptied: str = "") -> tuple[Any, Floats]:
        """The model and its holdings. First, half of the agents lose what `emptied` names."""
        adapter = self._made()
        (places := adapter.places()).write(start)
        if emptied:
            other = places_in(adapter.model, [emptied])
            other.write(other.read() * (np.arange(len(start))[:, None] % 2))
        step = adapter.stepper()
        for _ in range(steps):
            step()
            self.feed()
        return adapter.model, places.read()

    def _copies(self) -> tuple[int, Floats, list[list[str]]]:
        """The steps in which it trades every good by itself, its holdings then, and for each good
        the other places that hold the same."""
        adapter, steps = self._made(), 0
        places, step = adapter.places(), adapter.stepper()
        assert isinstance(places, Places)
        first = held = places.read()
        while steps < _MOST_STEPS and (held != first).mean(axis=0).min() < 0.25:
            step()
            self.feed()
            steps, held = steps + 1, places.read()
        columns = proposals.columns_in(adapter.model, proposals.candidates_in(adapter.model))
        others = {k: x for k, x in columns.items() if k not in self.recipe.holdings}
        return steps, held, [[k for k, x in others.items() if _same(x, one)] for one in held.T]

    def check_copies(self) -> None:
        """Write, step and read back. Raises Fault if the model trades with a copy instead."""
        try:
            steps, own, copies = self._copies()
            start = np.minimum(own, np.roll(own, 1, axis=0))  # amounts that it can surely hold
            model, held = self._after(steps, start)
        except Exception:
            return
        for good, text in enumerate(self.recipe.holdings):
            now_held, its_own, written = (x[:, good].sum() for x in (held, own, start))
            undone = abs(now_held - its_own) < 1e-3 * abs(written - its_own)
            now = proposals.columns_in(model, copies[good])
            stale = [copy for copy, x in now.items() if undone or not _same(x, held[:, good])]
            for copy in filter(lambda copy: self._matters(copy, steps, start, held), stale):
                lines = [copy if x == text else x for x in self.recipe.holdings]
                cause = f"the model trades with its own copy of {text!r}, in {copy!r}"
                raise Fault(f"{cause}, and not with what we write", "", proposals.line(lines))
            if undone:
                cause = (
                    f"the model keeps its own copy of {text!r}, with which it undid what we wrote"
                )
                raise Fault(cause, "", "name that copy in economy.holdings")

    def _matters(self, copy: str, steps: int, start: Floats, held: Floats) -> bool:
        try:
            return not np.array_equal(held, self._after(steps, start, copy)[1])
        except Unusable:
            return False
        except Exception:
            return True

    def once_misread(self) -> str:
        """What a release before 0.4 did to this model that changed it, if anything."""
        with suppress(Exception):
            adapter = self._made()
            if adapter.made.simulator:
                return "fired none of its scheduled events"
            if adapter.made.guessed:
                return "gave it another scenario"
            if getattr(adapter.places(), "bystanders", False):
                return "gave holdings to agents whose own are None"
            if RECORDS.read:
                whole, RECORDS.heeded = self._left_alone(_MOST_STEPS), False
                with suppress(Exception):
                    if np.array_equal(whole, self._left_alone(_MOST_STEPS)):
                        return ""
                return "trimmed a data collector that it reads"
        return ""


def _same(first: Floats, second: Floats) -> bool:
    """In any order, and not merely because nothing has happened."""
    return (
        first.shape == second.shape
        and bool(np.ptp(second))
        and np.allclose(np.sort(first), np.sort(second), 1e-6, 0)
    )
