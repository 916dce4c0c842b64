"""The economies that are timed, as specs and as the rules that the rival programs follow.

A rule draws by rejection, the way one would write it by hand: shares come from a Beta law, or from
a uniform where the exponents are 1, and are kept with a chance that has the tightest simple bound.
The chances take `xp` for their functions, so that they serve scalars and arrays alike.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

AGENTS = 1000
METER = 2.0
STIFFNESS, FLOOR, BURDEN = 0.3**2 / 0.6, 0.3, 1 / 0.6


class Split(NamedTuple):
    """How one good is shared. chance(share, total, own, near, far) sees both agents' neighbours."""

    a: float
    b: float
    chance: Callable[..., Any] | None = None
    floors: tuple[float, float] = (0.0, 0.0)


class Rule(NamedTuple):
    """`both(g1, g2, total1, total2)` is a chance for goods 1 and 2 together."""

    splits: tuple[Split, ...]
    both: Callable[..., Any] | None = None


class Case(NamedTuple):
    group: dict[str, Any]
    totals: tuple[float, ...]
    own: Rule  # between two of the economy's agents
    metered: Rule  # between one of them and a meter agent


def cases(xp: Any) -> dict[str, Case]:
    exp, least = xp.exp, xp.minimum
    three, two, one = Split(3.0, 3.0), Split(3.0, METER), Split(1.0, METER)
    flat, frac = Split(1.0, 1.0), Split(2.5, 2.5)
    anchored = Split(1.0, 1.0, lambda s, t, own, n, f: ((own / t + s) * (2 - own / t - s)) ** 2)
    anchored_metered = Split(1.0, METER, lambda s, t, own, n, f: ((own + s * t) / (own + t)) ** 2)
    satiable = Split(
        1.0,
        1.0,
        lambda s, t, own, n, f: exp(STIFFNESS / t * (4 - 1 / (s * (1 - s)))),
        (FLOOR, FLOOR),
    )
    satiable_metered = Split(
        1.0,
        METER,
        lambda s, t, own, n, f: exp(STIFFNESS / t * (1 - 1 / s) - BURDEN * s * t),
        (FLOOR, 0.0),
    )
    tanh = three._replace(
        chance=lambda s, t, own, n, f: (
            (0.5 + 1 / (1 + exp(2 * (n - s * t))))
            * (0.5 + 1 / (1 + exp(2 * (f - t + s * t))))
            / 2.25
        )
    )
    tanh_metered = two._replace(
        chance=lambda s, t, own, n, f: (0.5 + 1 / (1 + exp(2 * (n - s * t)))) / 1.5
    )
    even, pair, band = (1000.0,) * 3, (1000.0,) * 2, {"price_band": [0.9, 1.1]}
    return {
        "cobb-douglas": Case({"kind": "cobb-douglas"}, even, Rule((three,) * 3), Rule((two,) * 3)),
        "cobb-douglas 2.5": Case(
            {"kind": "cobb-douglas", "eta": 2.5, "alpha": 2.5},
            even,
            Rule((frac,) * 3),
            Rule((Split(2.5, METER),) * 3),
        ),
        "substitutes": Case(
            {"kind": "substitutes"},
            even,
            Rule(
                (three, flat, flat),
                lambda x, y, a, b: (4 * (x + y) * (a + b - x - y) / (a + b) ** 2) ** 2,
            ),
            Rule((two, one, one), lambda x, y, a, b: ((x + y) / (a + b)) ** 2),
        ),
        "complements": Case(
            {"kind": "complements"},
            even,
            Rule(
                (three, flat, flat),
                lambda x, y, a, b: (4 * least(x, y) * least(a - x, b - y) / least(a, b) ** 2) ** 2,
            ),
            Rule((two, one, one), lambda x, y, a, b: (least(x, y) / least(a, b)) ** 2),
        ),
        "satiable": Case(
            {"kind": "satiable"},
            (1000.0, 700.0, 1000.0),
            Rule((three, satiable, three)),
            Rule((two, satiable_metered, two)),
        ),
        "anchored": Case(
            {"kind": "anchored"}, pair, Rule((anchored,) * 2), Rule((anchored_metered,) * 2)
        ),
        "anchored, band": Case(
            {"kind": "anchored"} | band, pair, Rule((anchored,) * 2), Rule((anchored_metered,) * 2)
        ),
        "cobb-douglas, band": Case(
            {"kind": "cobb-douglas"} | band, pair, Rule((three,) * 2), Rule((two,) * 2)
        ),
        "interdependent exp": Case(
            {"kind": "interdependent"},
            pair,
            Rule((three,) * 2),
            Rule((two, two._replace(chance=lambda s, t, own, n, f: exp((s - 1) * t)))),
        ),
        "interdependent tanh": Case(
            {"kind": "interdependent", "comparison": "tanh"},
            pair,
            Rule((three, tanh)),
            Rule((two, tanh_metered)),
        ),
    }
