"""Custom utilities against plain Numba loops, and against the built-in kinds that they copy.

Each plain loop has the best simple draw for its economy: an exact one where there is a formula, and
else rejection, good by good, under the known bound.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.cases import AGENTS, METER
from benchmarks.rivals import PlainLoop, beta, jit, uniform
from benchmarks.timing import (
    PRECISION,
    best_of,
    equilibrated,
    flows_needed,
    reading,
    spec_of,
    table,
)
from validation.utilities import HERDING, LOSS_AVERSE, SAVERS, TWINS, own

COBB_DOUGLAS = """
import math
def log_utility(holdings):
    m, g1, g2 = holdings
    return 2 * (math.log(m) + math.log(g1) + math.log(g2))
"""
KEEP = np.linspace(0, 0.9, AGENTS)
AVERSION = 2.0
TOTALS = (1000.0, 1000.0)
SEEDS = range(6)  # the length of a reading varies with its seed
PROJECTED_FROM, TIMED = 8_000_000, 1_000_000


@jit
def _savers(x: Any, y: Any, mine: float, theirs: float) -> Any:
    staked = (1 - mine) * x[0] + (1 - theirs) * y[0]
    return mine * x[0] + staked * uniform(), (x[1] + y[1]) * uniform()


@jit
def _savers_metered(x: Any, y: Any, mine: float, _: float) -> Any:
    """A Beta(1, 2) draw is 1 - sqrt(u)."""
    money = mine * x[0] + ((1 - mine) * x[0] + y[0]) * (1 - math.sqrt(uniform()))
    return money, (x[1] + y[1]) * (1 - math.sqrt(uniform()))


@jit
def _averse(held: float, other: float, exponent: float, also_averse: bool) -> float:
    while True:
        new = (held + other) * beta(3.0, exponent)
        loss = abs(held - new) if also_averse else held - new
        if loss <= 0 or uniform() < math.exp(-AVERSION * loss):
            return new


@jit
def _loss_averse(x: Any, y: Any, _: float, __: float) -> Any:
    return _averse(x[0], y[0], 3.0, True), _averse(x[1], y[1], 3.0, True)


@jit
def _loss_averse_metered(x: Any, y: Any, _: float, __: float) -> Any:
    return _averse(x[0], y[0], METER, False), _averse(x[1], y[1], METER, False)


@jit
def _herding(x: Any, y: Any, alpha: float, _: float) -> Any:
    return (x[0] + y[0]) * beta(3.0, 3.0), (x[1] + y[1]) * beta(alpha, alpha)


@jit
def _herding_metered(x: Any, y: Any, alpha: float, _: float) -> Any:
    return (x[0] + y[0]) * beta(3.0, METER), (x[1] + y[1]) * beta(alpha, METER)


class Case(NamedTuple):
    group: dict[str, Any]
    own: Any
    metered: Any
    trait: Any  # see `PlainLoop`


CASES = {
    "savers": Case(
        own(SAVERS, parameters={"keep": 0.5}), _savers, _savers_metered, jit(lambda held, i: 0.5)
    ),
    "savers who differ": Case(
        own(SAVERS, table=pd.DataFrame({"keep": KEEP})),
        _savers,
        _savers_metered,
        jit(lambda held, i: KEEP[i]),
    ),
    "loss-averse": Case(
        own(LOSS_AVERSE, parameters={"aversion": AVERSION}),
        _loss_averse,
        _loss_averse_metered,
        jit(lambda held, i: 0.0),
    ),
    "herding": Case(
        own(HERDING), _herding, _herding_metered, jit(lambda held, i: 1 + (TOTALS[1] / AGENTS) ** 2)
    ),
}


def _readings(key: str, spec: Any, totals: tuple[float, ...]) -> dict[str, Any]:
    return {f"{key} {seed}": partial(reading, spec, totals, PRECISION, seed) for seed in SEEDS}


def _mean(times: dict[str, float], key: str) -> float:
    return float(np.mean([times[f"{key} {seed}"] for seed in SEEDS]))


def _against_plain(name: str) -> list[str]:
    case = CASES[name]
    economy = equilibrated(spec := spec_of(case.group, TOTALS))
    rival = PlainLoop(economy.holdings, case.own, case.metered, case.trait)
    needed = flows_needed(rival, PROJECTED_FROM, reading(spec, TOTALS, PRECISION), f"{name}: it")
    times = best_of(5, _readings("ours", spec, TOTALS) | {"plain": partial(rival.read, TIMED)})
    ours, plain = _mean(times, "ours"), times["plain"] / TIMED * needed
    return [name, f"{ours:.2f} s", f"{plain:.1f} s", f"{plain / ours:.1f}x"]


def _against_built_in(name: str, source: str, kind: dict[str, Any], goods: int) -> list[str]:
    totals = (1000.0,) * (goods + 1)
    work = _readings("own", spec_of(own(source), totals), totals)
    times = best_of(5, work | _readings("built in", spec_of(kind, totals), totals))
    custom, built_in = _mean(times, "own"), _mean(times, "built in")
    return [name, f"{custom:.2f} s", f"{built_in:.2f} s", f"{custom / built_in:.1f}x"]


def main() -> None:
    header = ["Time to 0.1%", "entropy-sweep", "plain Numba", "times quicker"]
    table(header, [_against_plain(name) for name in CASES])
    rows = [_against_built_in("Cobb-Douglas", COBB_DOUGLAS, {"kind": "cobb-douglas"}, 2)]
    rows += [_against_built_in(name, *twin, 1) for name, twin in TWINS.items()]
    table(["Time to 0.1%", "as a utility", "built in", "times slower"], rows)
