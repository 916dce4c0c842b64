"""A user's model from a worker's side, and the length of its step in encounters.

The model itself is in a process of its own.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from actors.code.bundle import Code
from actors.code.proxy import Proxy
from actors.models.faults import name_of
from actors.models.instance import Instance
from actors.models.making import Recipe
from analysis.arrays import Floats
from analysis.holdings import steady_state
from analysis.status import Status, StatusCode, Unsound, unsettled

_EVERY_COLUMN = "make it trade every column of the holdings"
_ENOUGH_CHANGED = 100  # agents whose holdings have changed
# Every good must move within this many steps, and within this many encounters for each agent.
MOST_STEPS = 4000
_MOST_SWEEPS = 200
# A good that did move has stopped after those sweeps and so many steps, which outlast a year of
# days. A share of a holding as small as this is rounding.
_STILL_STEPS, _STILL = 1000, 1e-9
_ALL = 0.99  # of a good, with which one agent leaves the rest nothing to trade
_MOST_PER_AGENT = 2.0  # encounters for each agent; a step that leaves no trace counts as no more


class Model(NamedTuple):
    code: Code
    recipe: Recipe
    step_seconds: float
    warmup: int = 0  # steps

    def proxy(self, code: Code | None = None, **options: Any) -> Proxy:
        return Proxy(code or self.code, Instance, self.step_seconds, **options)


class Running:
    """This is a model that is running in another process. Its faults raise CodeError.

    Unless `written`, it keeps the holdings that it made for itself, and is not given `start`.
    """

    def __init__(
        self,
        proxy: Proxy,
        model: Model,
        start: Floats,
        floors: Floats,
        seed: np.random.SeedSequence,
        written: bool = True,
    ) -> None:
        self._proxy, self.steps = proxy, 0
        self.holdings = proxy.call("make", start, floors, model.recipe, seed, written)

    def advance(self, runs: Sequence[int]) -> Floats:
        """Step the model on, and return the holdings after each of these numbers of steps."""
        taken = self._proxy.call("advance", runs)
        self.holdings = taken[-1]
        self.steps += sum(runs)
        return taken

    def transfer(self, amounts: Floats) -> None:
        self.holdings = self._proxy.call("transfer", amounts)


class Frozen(Unsound):
    """Some good, or every good, did not move in so many steps of a model."""

    def __init__(self, steps: int, moved: np.ndarray) -> None:
        self.steps = steps
        self.wholly = not moved.any()
        self._moved = moved
        if self.wholly:
            cause = f"{steps} steps of the model changed no holdings"
            fix = "make step() update `holdings`"
        else:
            cause = f"{steps} steps of the model moved no {name_of(int(moved.argmin()))}"
            fix = _EVERY_COLUMN
        self.message = cause, fix
        super().__init__(unsettled(StatusCode.FROZEN, f"as {cause}", fix))

    def after(self, steps: int) -> Status:
        return stopped(self._moved, steps)


def stopped(moving: np.ndarray, steps: int) -> Status:
    """Report a model that traded at first and then stopped. `moving` goods are still traded."""
    what = f" {name_of(int(moving.argmin()))}" if moving.any() else ""
    advice = (
        "a model that comes to rest, as barter does at a Pareto optimum, has no entropy, so let "
        "its agents go on trading by chance"
    )
    how = f"as the model stopped trading{what} within {steps} steps"
    return unsettled(StatusCode.FROZEN, how, advice)


class Stillness:
    """This notices when a good stops moving, from the holdings before and after spells of steps."""

    def __init__(self, agents: int, per_step: float, steps: int) -> None:
        self._patience = max(_STILL_STEPS, _MOST_SWEEPS * agents / per_step)
        self._last = np.array(steps)  # by which each good was last seen to move

    def look(self, before: Floats, taken: Floats, steps: int) -> None:
        """Raise Unsound if a good has been still for too long. `steps` counts all steps so far."""
        change = np.maximum(np.abs(taken[-1] - before), np.abs(taken[-1] - taken[len(taken) // 2]))
        moving = change.max(axis=0) > _STILL * before.mean(axis=0)
        self._last = np.where(moving, steps, self._last)
        lately = steps - self._last < self._patience
        if not lately.all():
            fortune = steady_state.condensate_in(taken[-1:])
            if fortune and fortune.share > _ALL:
                raise Unsound(fortune.status)
            raise Unsound(stopped(lately, int(self._last.min())))


def _rank_correlation(before: Floats, after: Floats) -> float:
    """Return the rank correlation of the good that changed least. One fortune does not sway it."""
    middle = (len(before) - 1) / 2
    first, second = (
        held.argsort(axis=0, kind="stable").argsort(axis=0) - middle for held in (before, after)
    )
    return float(((first * second).sum(axis=0) / (first**2).sum(axis=0)).max())


def encounters_per_step(running: Running, most_steps: int = MOST_STEPS) -> float:
    """Step a model on, and estimate how many encounters one of its steps is worth.

    A step may be one trade or thousands. It is judged by how much the holdings change, and never
    by the clock, so that readings are the same on every machine.

    An encounter changes two agents' holdings, and one for each agent leaves 1/e of the order.
    """
    agents, width = running.holdings.shape
    moved = np.zeros(width, bool)
    taken = 0  # steps so far
    steps = 1  # in the next run
    per_step = 0.0
    known = False  # whether enough agents have changed to trust `per_step`
    while not (known and moved.all()):
        if taken >= most_steps or taken * per_step >= _MOST_SWEEPS * agents:
            if moved.all():
                break
            raise Frozen(taken, moved)
        changed = steady_state.moved([running.holdings, running.advance([steps])[0]])
        moved |= changed.any(axis=0)
        count = int(changed.any(axis=1).sum())
        if not known and count:
            per_step = count / 2 / steps
            known = count >= min(_ENOUGH_CHANGED, agents / 4)
        taken += steps
        steps *= 2
    if per_step > agents / 4:  # the count has saturated
        kept = max(_rank_correlation(*running.advance([1, 1])), math.exp(-_MOST_PER_AGENT))
        per_step = max(per_step, -agents * math.log(kept))
    return per_step
