"""A user's rule, compiled into one loop that takes pairs of agents through it.

The loop serves an economy's own trade, contact between economies, and the flows with a reference.
It checks every meeting, so a rule cannot go wrong unseen after it has passed its trial.
"""

import functools
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import llvmlite.binding
import numba
import numpy as np
from numba import types
from numpy.typing import NDArray

from actors.code.bundle import Code
from actors.rules.kind import AVERAGE, SIDES, further_arguments
from actors.utilities.functions import Calling, not_compiled, wrapped
from analysis.arrays import Floats

ROUNDING = 1e-12  # of what two agents hold; a rule that loses more does not conserve money
WHOLE = 1e-9  # of a unit; an amount that is further from a multiple of it is not whole
CALLING = Calling(
    key="rule",
    signature=("a", "b", "rng", "of_a", "of_b", "shared", AVERAGE),
    leading=("a", "b", "rng"),
    arguments="write it as meet(a, b, rng, ...), and give each further argument in `parameters` or "
    "`table`, a trait by its name without _a or _b",
    returns="what each of the two agents then holds",
)
_compiling = threading.Lock()


class Rule(NamedTuple):
    """All that the compiled loop depends on. The values of traits and parameters are not here."""

    code: Code
    traits: tuple[str, ...]
    shared: tuple[str, ...]
    zero: tuple[float, ...]  # the floor of money and of each good
    units: tuple[float, ...]  # 0 where any amount can be held

    @property
    def width(self) -> int:
        return len(self.zero)

    @property
    def number(self) -> type:
        """The type of the holdings that the rule is given."""
        whole = all(self.units) and not any(x % 1 for x in (*self.units, *self.zero))
        return np.int64 if whole else np.float64


class Side(NamedTuple):
    """One side of many meetings. Its holdings count from the floor."""

    holdings: Floats  # [round, agent, good]; if there are fewer rounds, they are used in turn
    traits: Floats  # [agent, trait]
    agents: NDArray[np.uint32]  # [round, meeting], likewise


def adapted(rule: Rule, compiled: bool) -> Callable[..., Any]:
    """Wrap the rule in the signature of `CALLING`, for Numba if `compiled` and else for Python."""
    takes = further_arguments(rule.code)
    places = {name: f"shared[{k}]" for k, name in enumerate(rule.shared)}
    for k, name in enumerate(rule.traits):
        places |= {name + side: f"of{side}[{k}]" for side in SIDES if name + side in takes}
    if takes.get(AVERAGE) is False and AVERAGE not in places:  # with a default, it is a parameter
        places[AVERAGE] = AVERAGE if rule.width > 1 else f"{AVERAGE}[0]"
    return wrapped(rule.code, CALLING, places, compiled)


def _inlined(function: Callable[..., Any]) -> Any:
    return numba.njit(forceinline=True, error_model="numpy")(function)


def _accessors(rule: Rule) -> tuple[Any, Any, Any]:
    """With money alone a rule takes and returns numbers, and otherwise arrays."""
    zero, number, width = rule.zero, rule.number, rule.width

    def number_held(row: Floats, _scratch: Any) -> Any:
        return number(row[0] + zero[0])

    def array_held(row: Floats, scratch: Any) -> Any:
        for good in range(width):
            scratch[good] = row[good] + zero[good]
        return scratch

    accessors: tuple[Callable[..., Any], ...]
    if width == 1:
        accessors = number_held, lambda held, _good: np.float64(held), lambda _held: True
    else:
        accessors = array_held, lambda held, good: np.float64(held[good]), lambda x: len(x) == width
    held, amount, fits = map(_inlined, accessors)
    return held, amount, fits


def _loop_of(rule: Rule) -> Callable[..., bool]:
    meet, (held, amount, fits) = _inlined(adapted(rule, True)), _accessors(rule)
    zero, units, width, number = rule.zero, rule.units, rule.width, rule.number

    @_inlined
    def is_sound(first: float, second: float, a: float, b: float, good: int) -> bool:
        slack = ROUNDING * (first + second + abs(zero[good]))
        sound = (abs((a + b) - (first + second)) <= slack) & (a >= -slack) & (b >= -slack)
        if units[good]:
            moved = (a - first) / units[good]
            sound &= abs(moved - np.rint(moved)) <= WHOLE * (1 + abs(moved))
        return sound

    @_inlined
    def tidied(holding: float, good: int) -> float:
        """Take off rounding, which could leave an agent just short of a unit or of its floor."""
        return np.rint(holding / units[good]) * units[good] if units[good] else max(holding, 0.0)

    def loop(
        first: Side,
        second: Side,
        shared: Floats,
        average: Floats,
        rng: np.random.Generator,
        snapshots: Floats,
        gains: Floats,
        reached: NDArray[np.int64],
    ) -> bool:
        keeps = len(snapshots) > 0
        for_a: NDArray[Any] = np.empty(width, number)
        for_b = np.empty_like(for_a)
        for turn in range(len(gains)):
            ones = first.holdings[turn % len(first.holdings)]
            others = second.holdings[turn % len(second.holdings)]
            rows = first.agents[turn % len(first.agents)]
            partners = second.agents[turn % len(second.agents)]
            gained, reached[0] = 0.0, turn
            for k in range(len(rows)):
                i, j, reached[1] = rows[k], partners[k], k
                a, b = held(ones[i], for_a), held(others[j], for_b)
                new_a, new_b = meet(a, b, rng, first.traits[i], second.traits[j], shared, average)
                if not (fits(new_a) and fits(new_b)):
                    return False
                for good in range(width):
                    mine, theirs = (
                        amount(new_a, good) - zero[good],
                        amount(new_b, good) - zero[good],
                    )
                    if not is_sound(ones[i, good], others[j, good], mine, theirs, good):
                        return False
                gained += amount(new_a, 0) - zero[0] - ones[i, 0]
                for good in range(width if keeps else 0):
                    ones[i, good] = tidied(amount(new_a, good) - zero[good], good)
                    others[j, good] = tidied(amount(new_b, good) - zero[good], good)
            gains[turn] = gained
            if keeps:
                source, target = ones.flat, snapshots[turn % len(snapshots)].flat
                for place in range(ones.size):
                    target[place] = source[place]
        return True

    return loop


@contextmanager
def _without_branches() -> Iterator[None]:
    """Have LLVM work out both arms of a short `if`, and select one.

    A processor cannot predict a branch on a tossed coin, which costs more than all the rest of an
    encounter. The option belongs to the whole process, so it is put back to its default.
    """
    option = "--two-entry-phi-node-folding-threshold={}"
    llvmlite.binding.set_option("", option.format(40))
    try:
        yield
    finally:
        llvmlite.binding.set_option("", option.format(4))


@functools.cache
def _compile(rule: Rule) -> Callable[..., bool]:
    floats = types.float64
    side = types.NamedTuple((floats[:, :, ::1], floats[:, ::1], types.uint32[:, ::1]), Side)
    given = floats[::1], floats[::1], numba.typeof(np.random.default_rng(0))
    written = floats[:, :, ::1], floats[::1], types.int64[::1]
    loop = _loop_of(rule)
    try:
        with _without_branches():
            signature = types.boolean(side, side, *given, *written)
            return numba.njit(signature, error_model="numpy", nogil=True)(loop)
    except Exception as error:
        raise not_compiled(rule.code, CALLING, error) from None


def loop_for(rule: Rule) -> Callable[..., bool]:
    """Return the compiled loop, which `actors.rules.meetings` calls. Raises ValueError."""
    with _compiling:
        return _compile(rule)
