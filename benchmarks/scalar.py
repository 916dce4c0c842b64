"""One encounter at a time: the code that the Mesa model interprets and the plain loop compiles."""

from collections.abc import Callable
from typing import Any

from benchmarks.cases import Rule, Split


def outcome_of(rule: Rule, jit: Any, beta: Any, uniform: Any) -> Callable[..., Any]:
    """A function of two agents' holdings and neighbours' means, giving the first's new holdings."""

    def splitter(split: Split) -> Any:
        a, b, flat = split.a, split.b, split.a == split.b == 1
        mine, floors, rejects = split.floors[0], sum(split.floors), split.chance is not None
        chance = jit(split.chance or (lambda s, t, own, near, far: 1.0))

        @jit
        def amount(own: float, other: float, near: float, far: float) -> float:
            total = own + other - floors
            while True:
                share = uniform() if flat else beta(a, b)
                if not rejects or uniform() < chance(share, total, own, near, far):
                    return mine + share * total

        return amount

    money, good1, good2 = map(splitter, (*rule.splits, rule.splits[-1])[:3])
    joint, both = rule.both is not None, jit(rule.both or (lambda x, y, a, b: 1.0))

    def one_good(x: Any, y: Any, near: float, far: float) -> Any:
        return money(x[0], y[0], near, far), good1(x[1], y[1], near, far)

    def two_goods(x: Any, y: Any, near: float, far: float) -> Any:
        while True:
            g1, g2 = good1(x[1], y[1], near, far), good2(x[2], y[2], near, far)
            if not joint or uniform() < both(g1, g2, x[1] + y[1], x[2] + y[2]):
                return money(x[0], y[0], near, far), g1, g2

    return jit(one_good if len(rule.splits) == 2 else two_goods)
