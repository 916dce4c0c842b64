"""Try a user's function before any work: it must end, give numbers, and mean what Python means."""

import math
import re
from functools import partial
from typing import NamedTuple

import numpy as np

from actors.code.copies import place_of
from actors.kernels.loops.evaluate import evaluate
from actors.kernels.wave import WAVE
from actors.utilities.arguments import SURROUNDINGS
from actors.utilities.compiled import Utility, adapted, address_of
from actors.utilities.functions import run_watched, watched
from analysis.arrays import Floats

_CASES, _MOST_CASES = 4096, 65536
_TOLERANCE = 1e-5  # constants in single precision round differently
_OUT_OF_DOMAIN = re.compile("math domain error|expected a .* (input|range)")


class Cases(NamedTuple):
    holdings: Floats
    numbers: Floats
    before: Floats
    neighbours: Floats
    average: Floats


def _cases(typical: Floats, numbers: Floats) -> Cases:
    """Make the cases to try: typical holdings first, and then holdings far from those.

    Every agent's parameters are tried, unless there are very many.
    """
    random = np.random.default_rng(0)
    shape = len(typical) + min(max(_CASES, len(numbers)), _MOST_CASES), typical.shape[1]
    average = np.resize(typical, shape)
    holdings, before, neighbours = average * np.exp(random.uniform(-7, 3, (3, *shape)))
    holdings[: len(typical)] = typical
    before[::3], neighbours[::5] = holdings[::3], average[::5]
    numbers = np.resize(random.permutation(numbers), (shape[0], numbers.shape[1]))
    return Cases(holdings, numbers, before, neighbours, average)


def _describe(utility: Utility, cases: Cases, k: int) -> str:
    def shown(name: str) -> str:
        return f"{name} [{', '.join(f'{x:.5g}' for x in getattr(cases, name)[k])}]"

    arrays = [shown(name) for name in ("holdings", *utility.surroundings)]
    numbers = [f"{n} = {x:g}" for n, x in zip(utility.numbers, cases.numbers[k], strict=False)]
    return ", ".join(arrays + numbers)


def _in_python(utility: Utility, cases: Cases, count: int) -> list[float | Exception]:
    function = adapted(utility, False)
    results: list[float | Exception] = []
    copies = Cases(*(array[:count].copy() for array in cases))

    def at(k: int) -> float:
        """Parameters arrive as floats, but Python wants one that counts to be whole."""
        holdings, numbers, *around = (array[k] for array in copies)
        try:
            return float(function(holdings, numbers, *around))
        except TypeError:
            whole = [int(x) if x.is_integer() else x for x in numbers.tolist()]
            return float(function(cases.holdings[k].copy(), whole, *around))

    def doing() -> str:
        where = _describe(utility, cases, min(len(results), count - 1))
        return f"trying {utility.code.reference} at {where}"

    with watched(utility.code, doing), np.errstate(all="ignore"):
        for k in range(count):
            try:
                results.append(at(k))
            except Exception as error:
                results.append(error)
    for name in SURROUNDINGS:
        if not np.array_equal(getattr(copies, name), getattr(cases, name)[:count]):
            raise ValueError(
                f"log_utility: {utility.code.reference} changes `{name}`; work on a copy"
            )
    return results


def _compiled(utility: Utility, cases: Cases) -> Floats:
    """Return what the compiled function gives in each case."""
    address = address_of(utility)
    done = np.zeros(1, np.int64)
    logs = np.empty(len(cases.holdings))
    given = address, np.empty(1, WAVE), *cases
    evaluate(*given, logs[:0], done)

    def doing() -> str:
        return f"trying {utility.code.reference}, compiled, at {_describe(utility, cases, done[0])}"

    run_watched(utility.code, doing, partial(evaluate, *given, logs, done))
    return logs


def try_out(utility: Utility, typical: Floats, numbers: Floats) -> None:
    """Raise ValueError, as "key: cause; fix", at the first fault."""
    name = f"log_utility: {utility.code.reference}"
    cases = _cases(typical, numbers)
    address_of(utility)
    blame = place_of(utility.code).blame
    plain = _in_python(utility, cases, _CASES)
    logs = _compiled(utility, cases)
    faulty = np.flatnonzero(~(logs < np.inf))
    if len(faulty):
        k = int(faulty[0])
        (alone,) = _in_python(utility, Cases(*(array[k:] for array in cases)), 1)
        cause = f" ({blame(alone)})" if isinstance(alone, Exception) else ""
        raise ValueError(
            f"{name} returns NaN or +inf, or raises an error, at {_describe(utility, cases, k)}"
            f"{cause}; return -math.inf where the utility is zero"
        )
    for k, (meant, found) in enumerate(zip(plain, logs, strict=False)):
        if isinstance(meant, ArithmeticError) or _OUT_OF_DOMAIN.match(str(meant)):
            continue  # at the log of 0 or an overflow, compiled code goes on with an infinity
        if isinstance(meant, Exception):
            raise ValueError(
                f"{name} raises an error at {_describe(utility, cases, k)} "
                f"({blame(meant)}); fix that line"
            )
        if not math.isclose(meant, found, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE):
            raise ValueError(
                f"{name} gives {meant:.7g} in Python but {found:.7g} compiled, at "
                f"{_describe(utility, cases, k)}; compiled whole numbers overflow and have no "
                "negative powers, so write 2.0 for 2, and use no random numbers"
            )
    if not np.isfinite(logs).any():
        raise ValueError(
            f"{name} is -inf at every holding tried; make it finite near the grid's totals per "
            "agent"
        )
