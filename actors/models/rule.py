"""A user's rule for a meeting between two economies' agents, checked as a model is."""

import inspect
import traceback
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from actors.code.child import Child
from actors.code.place import fix_for
from actors.models.faults import LEAK, Fault, name_of
from actors.models.seeds import reseed_module, seed_globals, stage_of
from analysis.arrays import Floats
from analysis.holdings.units import in_whole_units

_ROUNDING = 1e-12  # of what the two agents hold
_FORM = "write it as meet(a, b, rng), and return what each of the two then holds"


class Side(NamedTuple):
    """A side is what each of some agents holds of the exchanged goods, and what it may hold."""

    held: Floats
    floors: Floats
    units: Floats


class Rule(Child):
    """This holds a user's rule in its own process, and checks the outcome of every meeting."""

    def begin(self, goods: Sequence[int], seed: np.random.SeedSequence) -> None:
        seed_globals(stage_of(seed, 0))
        self.load()
        seed_globals(stage_of(seed, 1))  # again, as a file may seed them on import
        reseed_module(self.loaded, seed)
        self._goods, self._random = goods, np.random.default_rng(seed)
        try:
            with suppress(ValueError):  # it has no signature
                inspect.signature(self.loaded).bind(None, None, None)
        except TypeError as error:
            raise self._fault(f"cannot be called ({error})", _FORM) from None

    def _fault(self, what: str, fix: str) -> Fault:
        code = getattr(self.loaded, "__code__", None)
        frames = [traceback.FrameSummary(code.co_filename, code.co_firstlineno, "")] if code else []
        where = self.place.where(frames)
        return Fault(f"the rule {what}", f"in {where}" if where else "", fix)

    def meet(self, first: Side, second: Side) -> Floats:
        """Have each pair meet, and return the holdings afterwards, by [side, pair, good]."""
        sides = Side(*first), Side(*second)
        outcomes = []
        self.watchdog.start()
        try:
            for a, b in zip(sides[0].held.copy(), sides[1].held.copy(), strict=True):
                outcome = self.loaded(a, b, self._random)
                outcomes.append((a, b) if outcome is None else outcome)
                self.watchdog.feed()
        except BaseException as error:
            self.audit.suspect(error)
            cause = f"the rule raised {self.place.blame(error)}"
            raise Fault(cause, "", fix_for(error, "fix the rule")) from None
        try:
            rows = [[np.ravel(held) for held in outcome] for outcome in outcomes]
            after = np.array(rows, float).swapaxes(0, 1)
        except (TypeError, ValueError):
            after = np.empty(0)
        if after.shape != (2, *sides[0].held.shape):
            raise self._fault(f"did not give two rows of {len(self._goods)}", _FORM)
        return self._checked(sides, after)

    def _checked(self, sides: tuple[Side, Side], after: Floats) -> Floats:
        before, floors, units = map(np.array, zip(*sides, strict=True))
        spare = (before - np.minimum(floors, 0)).sum(axis=0)

        def refuse(wrong: np.ndarray, what: str, fix: str) -> None:
            for *_, pair, good in np.argwhere(wrong)[:1]:
                was, now = (
                    " and ".join(f"{x:.6g}" for x in y[:, pair, good]) for y in (before, after)
                )
                said = what.format(name_of(self._goods[good]))
                raise self._fault(f"{said}: it turned {was} into {now}", fix)

        refuse(~np.isfinite(after), "gave no number for {}", "look for 0 / 0 or an overflow")
        leak = np.abs((after - before).sum(axis=0)) > LEAK * spare
        refuse(leak, "does not conserve {}", "let one get whatever the other gives")
        low = after < floors - _ROUNDING * spare
        refuse(low, "left an agent below its floor of {}", "let no one pay more than they have")
        part = ~in_whole_units(after - before, units[:, None])
        sizes = " and ".join(dict.fromkeys(f"{unit:g}" for unit in units[units > 0]))
        refuse(part, "split a whole unit of {}", f"let it move whole units, of {sizes}")
        after[1] = before.sum(axis=0) - after[0]  # or rounding would add up over a long run
        return np.maximum(after, floors)
