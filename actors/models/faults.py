"""What can be wrong with a model's holdings, and which of its lines made them so."""

import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from itertools import chain
from types import FrameType
from typing import Any

import numpy as np

from actors.code.owners import is_library
from actors.code.place import CodePlace
from analysis.arrays import Floats

LEAK = 1e-6  # of a total; single precision stays within this
_ROUNDING = 1e-12  # of a mean holding
_MOST_VALUES = 2e7  # of holdings to look at while tracing a step


class Fault(ValueError):
    """A user's model or rule cannot be run. The message gives the cause, the place and the fix."""

    def __init__(self, cause: str, where: str, fix: str) -> None:
        super().__init__(f"{cause}{f', {where}' if where else ''}; {fix}")
        self.cause, self.where, self.fix = cause, where, fix

    def at(self, where: str) -> "Fault":
        return type(self)(self.cause, where, self.fix)


class Misfit(Fault):
    """The model's arguments are not those of the form that the spec gives it."""


class NoStep(Fault):
    """The spec does not say what takes the model's step."""


class Leak(Fault):
    """A total has changed."""


class BelowFloor(Fault):
    """A holding is below its floor."""


def name_of(good: int) -> str:
    return f"good {good}" if good else "money"


def _quickly(given: Any) -> Floats:
    """Copy holdings to an array. NumPy is slow at a list of lists, which most models give."""
    plain = type(given) is list and {list, tuple}.issuperset(map(type, given))
    widths = set(map(len, given)) if plain else set()
    if len(widths) == 1:
        with suppress(TypeError, ValueError):
            return np.fromiter(chain.from_iterable(given), float).reshape(len(given), *widths)
    return np.array(given, float, order="C")


def as_array(given: Any, shape: tuple[int, ...]) -> Floats:
    """Copy what a model gives as its holdings to an array, or raise a Fault with no place."""
    fix = "give a row for each agent, with money first and then each good"
    try:
        holdings = _quickly(given)
    except (TypeError, ValueError):
        raise Fault("the model's holdings are not an array of numbers", "", fix) from None
    if holdings.shape != shape:
        raise Fault(f"the model's holdings have shape {holdings.shape}, not {shape}", "", fix)
    return holdings


def checked(holdings: Floats, floors: Floats, totals: Floats) -> Floats:
    """Check that holdings are finite, above their floors and conserved, and return them.

    Any rounding below the floors is mended in place. Anything worse raises a Fault with no place.
    """
    spare = totals - np.minimum(floors, 0).sum(axis=0)
    sound = np.isfinite(holdings) & (holdings >= floors - _ROUNDING * spare / len(floors))
    if not sound.all():
        agent, good = np.argwhere(~sound)[0]
        amount, least = holdings[agent, good], floors[agent, good]
        cause = f"the model left agent {agent} with {amount:.3g} of {name_of(good)}"
        if not np.isfinite(amount):
            raise Fault(cause.replace(" nan ", " NaN "), "", "look for 0 / 0 or an overflow")
        below = f"below its floor of {least:g}" if least else "a negative holding"
        raise BelowFloor(
            f"{cause}, {below}", "", "let no one pay more than they have, or set economy.floor"
        )
    sums = np.ones(len(holdings)) @ holdings
    leaking = np.flatnonzero(np.abs(sums - totals) > LEAK * spare).tolist()
    if leaking:
        good = leaking[0]
        raise Leak(
            f"the model does not conserve {name_of(good)}: its total went from "
            f"{totals[good]:.8g} to {sums[good]:.8g}",
            "",
            "by the end of each step, others must get whatever one agent gives, so make any "
            "treasury or bank an agent too",
        )
    return np.maximum(holdings, floors, out=holdings)


def culprit(place: CodePlace, call: Callable[[], Any], sound: Callable[[], bool], size: int) -> str:
    """Make the call, and name the line since which the holdings have not been sound.

    Halfway through any trade the totals are wrong, so a lapse that is made good does not count.
    """
    allowed = _MOST_VALUES / max(size, 1000)
    last: tuple[str, int] | None = None
    since = None

    def trace(frame: FrameType, event: str, _: Any) -> Any:
        nonlocal last, since, allowed
        if allowed < 0 or is_library(frame.f_code.co_filename):
            return None
        if event != "call":
            allowed -= 1
            if sound():
                since = None
            elif since is None:
                since = last
            here = frame.f_back if event == "return" else frame
            if here and not is_library(here.f_code.co_filename):
                last = here.f_code.co_filename, here.f_lineno
        return trace

    theirs = sys.gettrace()
    sys.settrace(trace)
    try:
        call()
    finally:
        sys.settrace(theirs)
    return place.where([traceback.FrameSummary(*since, "")]) if since else ""
