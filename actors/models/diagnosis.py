"""Find out why a model failed: by a fault of the spec, of the model, or of what we wrote to it.

Each question is put to a new model, which has holdings of its own if it can make them.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from actors.models import proposals
from actors.models.adapter import Adapter
from actors.models.faults import LEAK, BelowFloor, Fault, checked
from actors.models.making import Recipe
from actors.models.places import Unusable, places_in
from actors.models.seeds import reseed, reseed_module
from analysis.arrays import Floats

_FEWEST_STEPS, _MOST_STEPS = 16, 256  # of a model that is left alone
_ONE_COPY = "let it keep each holding in one place, and name that in economy.holdings"
_OURS = "which it does not do with its own holdings, so those that we wrote are the cause"


@dataclass(frozen=True)
class Diagnosis:
    """A diagnosis makes a model again and again, to test one explanation at a time."""

    maker: Any
    recipe: Recipe
    start: Floats | None
    seed: np.random.SeedSequence
    feed: Callable[[], None]  # the watchdog

    def made(self) -> Adapter:
        adapter = Adapter(self.maker, self.recipe, self.start, self.seed)
        reseed_module(self.maker, self.seed)
        return adapter

    def but(self, **lines: Any) -> "Diagnosis":
        """Return a diagnosis of the same model, under other lines of the spec."""
        return replace(self, recipe=self.recipe._replace(**lines))

    def trades(self) -> bool:
        """Whether every good moves and keeps its total, from its own holdings and from ours."""
        try:
            steps, first, own = self.traded()[1:]
            start = np.roll(own, 1, axis=0)
            held = self._after(max(steps, _FEWEST_STEPS), start)[1]
        except (Exception, SystemExit):
            return False
        rounding = LEAK * np.abs(first).sum(axis=0)
        kept = (np.abs(held.sum(axis=0) - first.sum(axis=0)) <= rounding).all()
        return bool(kept and (own != first).any(axis=0).all() and (held != start).any())

    def works(self) -> bool:
        """Whether it trades, and with what we write. No line is proposed unless this holds."""
        with suppress(Fault):
            if self.trades():
                self.check_copies()
                return True
        return False

    def left_alone(self, steps: int) -> Floats:
        """Return its holdings after these steps with nothing written. Any error is passed on."""
        adapter = self.made()
        places, step = adapter.places(), adapter.stepper()
        totals, held = places.read().sum(axis=0), places.read()
        floors = np.zeros(held.shape) + self.recipe.floor
        for _ in range(steps):
            step()
            self.feed()
        return checked(places.read(), floors, totals)

    def whose(self, fault: Fault, steps: int) -> Fault:
        """Find the true cause and fix of a fault that came soon after we wrote its holdings."""
        try:
            own = self.left_alone(max(2 * steps, _FEWEST_STEPS))
        except BaseException:
            return fault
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
        """Return the model and its holdings after these steps from `start`.

        First, half of the agents lose what the place `emptied` holds.
        """
        adapter = self.made()
        places = adapter.places()
        places.write(start)
        if emptied:
            other = places_in(adapter.model, [emptied])
            other.write(other.read() * (np.arange(len(start))[:, None] % 2))
        step = adapter.stepper()
        for _ in range(steps):
            step()
            self.feed()
        return adapter.model, places.read()

    def traded_afresh(self, steps: int) -> Floats:
        """Return its holdings after these steps, from our start and with new seeds.

        What was drawn in making the model then matters only if it was kept.
        """
        assert self.start is not None
        adapter = self.made()
        places, step = adapter.places(), adapter.stepper()
        places.write(self.start)
        reseed([adapter.model], self.seed)
        reseed_module(type(adapter.model), self.seed)
        for _ in range(steps):
            step()
            self.feed()
        return places.read()

    def traded(self) -> tuple[Adapter, int, Floats, Floats]:
        """Run the model by itself until it has traded every good.

        Returns its adapter, the steps taken, and its holdings before and after those.
        """
        adapter = self.made()
        steps = 0
        places, step = adapter.places(), adapter.stepper()
        first = held = places.read()
        while steps < _MOST_STEPS and (held != first).mean(axis=0).min() < 0.25:
            step()
            self.feed()
            steps += 1
            held = places.read()
        return adapter, steps, first, held

    def _copies(self) -> tuple[int, Floats, list[list[str]]]:
        """Return the steps and holdings of `traded`, and each good's other places that match."""
        adapter, steps, _, held = self.traded()
        columns = proposals.columns_in(adapter.model, proposals.candidates_in(adapter.model))
        others = {k: x for k, x in columns.items() if k not in self.recipe.holdings}
        return steps, held, [[k for k, x in others.items() if _same(x, one)] for one in held.T]

    def check_copies(self) -> None:
        """Write, step and read back. Raises Fault if the model trades with a copy instead."""
        if not self.recipe.holdings:
            return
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
                places = tuple(copy if x == text else x for x in self.recipe.holdings)
                tried = self.but(holdings=places).trades()
                fix = f"write {proposals.line(places)}" if tried else _ONE_COPY
                cause = f"the model trades with its own copy of {text!r}, in {copy!r}"
                raise Fault(f"{cause}, and not with what we write", "", fix)
            if undone:
                cause = (
                    f"the model keeps its own copy of {text!r}, with which it undid what we wrote"
                )
                raise Fault(cause, "", _ONE_COPY)

    def _matters(self, copy: str, steps: int, start: Floats, held: Floats) -> bool:
        try:
            return not np.array_equal(held, self._after(steps, start, copy)[1])
        except Unusable:
            return False
        except Exception:
            return True


def _same(first: Floats, second: Floats) -> bool:
    """Whether two columns hold the same amounts in any order, and those are not all equal."""
    return (
        first.shape == second.shape
        and bool(np.ptp(second))
        and np.allclose(np.sort(first), np.sort(second), 1e-6, 0)
    )
