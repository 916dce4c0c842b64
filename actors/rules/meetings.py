"""Take pairs of agents through a compiled rule, and explain any meeting that goes wrong."""

import sys
import traceback
from types import FrameType
from typing import Any, NamedTuple

import numpy as np

from actors.code.copies import place_of
from actors.code.owners import is_library
from actors.processes.crashes import CodeError
from actors.rules.compiled import ROUNDING, WHOLE, Rule, Side, adapted, loop_for
from analysis.arrays import Floats

_TRIES = 2000  # of a meeting in Python, to see it go wrong again
_FORM = "return what each of the two agents then holds, in the form in which it is given"


def name_of(good: int) -> str:
    return f"good {good}" if good else "money"


def _shown(amounts: Floats) -> str:
    listed = ", ".join(f"{amount:.10g}" for amount in amounts)
    return listed if len(amounts) == 1 else f"[{listed}]"


class Meeting(NamedTuple):
    """One meeting, as the rule sees it, for plain Python."""

    rule: Rule
    held: Floats  # [side, good]
    traits: Floats  # [side, trait]
    shared: Floats
    average: Floats

    def __str__(self) -> str:
        named = [f"a = {_shown(self.held[0])}", f"b = {_shown(self.held[1])}"]
        for name, (of_a, of_b) in zip(self.rule.traits, self.traits.T, strict=True):
            named += [f"{name}_a = {of_a:g}", f"{name}_b = {of_b:g}"]
        return ", ".join(named)

    def outcome(self, function: Any, rng: np.random.Generator) -> Any:
        """Return what the rule returns, where `function` is the rule as `adapted` for Python."""
        a, b = self.held.astype(self.rule.number)
        if self.rule.width == 1:
            a, b = a[0], b[0]
        with np.errstate(all="ignore"):
            return function(a, b, rng, *self.traits, self.shared, self.average)

    def fault_in(self, outcome: Any) -> tuple[str, str] | None:
        """Say what is wrong with an outcome, and give the fix."""
        shape = (2,) if self.rule.width == 1 else self.held.shape
        try:
            after = np.array(outcome, float)
        except (TypeError, ValueError):
            after = np.empty(0)
        if after.shape != shape:
            return f"returned {outcome!r:.60}", _FORM
        after, zero, units = after.reshape(2, -1), np.array(self.rule.zero), self.rule.units
        slack = ROUNDING * ((self.held - zero).sum(axis=0) + np.abs(zero))
        gave = f"as it returned {_shown(after[0])} and {_shown(after[1])}"
        for good, unit in enumerate(units):
            name, (mine, theirs) = name_of(good), after[:, good]
            if not np.isfinite(mine + theirs):
                return f"gave no number for {name}, {gave}", "look for 0 / 0 or an overflow"
            if abs(mine + theirs - self.held[:, good].sum()) > slack[good]:
                return f"does not conserve {name}, {gave}", "let one get whatever the other gives"
            if min(mine, theirs) < zero[good] - slack[good]:
                return (
                    f"left an agent below the floor of {zero[good]:g} in {name}, {gave}",
                    "let no one pay more than they have, or allow debt by economy.floor",
                )
            moved = (mine - self.held[0, good]) / unit if unit else 0.0
            if abs(moved - round(moved)) > WHOLE * (1 + abs(moved)):
                return f"split a whole unit of {name}, {gave}", f"move whole units, of {unit:g}"
        return None

    def fault(self, function: Any, rng: np.random.Generator) -> str | None:
        """Hold the meeting once in Python. If it goes wrong, say how, where, and the fix."""
        code, lines = self.rule.code, []

        def note_returns(frame: FrameType, event: str, _: Any) -> Any:
            file = frame.f_code.co_filename
            if event == "return" and frame.f_code.co_name != "<lambda>" and not is_library(file):
                lines.append(traceback.FrameSummary(file, frame.f_lineno, ""))

        tracer = sys.getprofile()
        sys.setprofile(note_returns)
        try:
            outcome = self.outcome(function, rng)
        except Exception as error:
            blamed = place_of(code).blame(error)
            return f"{code.short_reference} raised an error ({blamed}) for {self}; fix that line"
        finally:
            sys.setprofile(tracer)
        found = self.fault_in(outcome)
        if found is None:
            return None
        line = place_of(code).where(lines)
        where = f", at {line}" if line else ""
        return f"{code.short_reference} {found[0]} for {self}{where}; {found[1]}"


class Meetings:
    """A rule, with the values of the parameters that are the same for all."""

    def __init__(self, rule: Rule, shared: Floats) -> None:
        self.rule, self.shared = rule, shared
        self._reached = np.zeros(2, np.int64)  # the round and the meeting in hand

    def hold(
        self,
        first: Side,
        second: Side,
        rounds: int,
        average: Floats,
        rng: np.random.Generator,
        snapshots: Floats | None = None,
    ) -> Floats:
        """Hold some rounds of meetings, and return the money that the first side gains in each.

        With `snapshots` the agents keep their outcomes, and the first side's holdings are copied
        there after each round. Without, no holding changes. `average` counts from the floor.

        Raises CodeError for a meeting that goes wrong.
        """
        if snapshots is None:
            snapshots = np.empty((0, 0, 0))
        loop, gains, seen = loop_for(self.rule), np.empty(rounds), average + self.rule.zero
        try:
            sound = loop(first, second, self.shared, seen, rng, snapshots, gains, self._reached)
        except Exception:  # of the rule's own, such as an index that is out of range
            sound = False
        if not sound:
            raise CodeError(self._explained(self.in_hand(first, second, average)))
        return gains

    def in_hand(self, first: Side, second: Side, average: Floats) -> Meeting:
        """Return the meeting that the loop has reached, among these sides."""
        turn, place = self._reached
        held, traits = [], []
        for side in (first, second):
            agent = side.agents[turn % len(side.agents), place]
            held.append(side.holdings[turn % len(side.holdings), agent] + self.rule.zero)
            traits.append(side.traits[agent])
        seen = average + self.rule.zero
        return Meeting(self.rule, np.array(held), np.array(traits), self.shared, seen)

    def _explained(self, meeting: Meeting) -> str:
        """Compiled code knows no lines, so the meeting is held again in Python until it fails."""
        function, rng = adapted(self.rule, False), np.random.default_rng(0)
        faults = (meeting.fault(function, rng) for _ in range(_TRIES))
        return next(filter(None, faults), None) or (
            f"{self.rule.code.short_reference} lost money, went below the floor or raised an error "
            f"for {meeting}; look for a rare branch that does so"
        )
