"""The record of the rules of encounter for one pair of groups, and of the encounter in hand.

Compiled code calls one such record `pair`, and an array of them `pair_rules`. Its arrays are
indexed [side, good], where side 0 is the first agent and good 0 is money. A *draw* is a routine
that reads `pair.now`, sets its `share`, and returns one of the codes below. Functions and laws are
held as addresses.
"""

import math
from typing import Any

import numpy as np

WIDTH = 7  # money and up to six goods
MOVE, STAY, FAILED, BIASED = 1.0, 0.0, math.nan, -1.0

_BOTH = (2, WIDTH)


def _record(*fields: tuple[Any, ...]) -> np.dtype[Any]:
    return np.dtype(list(fields), align=True)


ENCOUNTER = _record(
    ("held", float, _BOTH),
    ("anchor", float, _BOTH),
    ("room", float, WIDTH),  # what the two hold above their floors
    ("share", float, WIDTH),  # the first agent's part of the room
    # Each agent's row, if `watch.personal`. For a wave, the address and stride of all the rows.
    *[(name, np.int64, 2) for name in ("agent", "rows", "stride")],
)

# The fields of `Factor`, and the log of any part of a utility that they leave out.
UTILITIES = _record(
    *[(name, float, _BOTH) for name in ("floor", "exponent", "slope", "p", "q")],
    *[(name, np.int64, _BOTH) for name in ("acceptance", "log_weight")],
    ("envelope", np.int64, 2),
    ("rest", np.int64, 2),
    # `Group.numbers`: the agent in row k has those at numbers + k * numbers_stride.
    *[(name, np.int64, 2) for name in ("numbers", "numbers_stride")],
)

# What an agent looks at beside the outcome: what it held, or `reach` neighbours on each side, on a
# ring of the rows from `ring_start`. A sparse matrix of weights, if any, takes the ring's place.
WATCH = _record(
    ("anchored", np.int64),  # whether either utility has an anchor, or is personal
    ("personal", np.int64),  # whether the draw must know which agents meet
    *[(name, np.int64, 2) for name in ("compares", "averages", "reach", "ring_start", "ring_size")],
    *[(name, np.int64, 2) for name in ("indptr", "indices", "weights")],
)

# The prices at which the first agent may [buy, sell].
BAND = _record(("applies", np.bool_), ("low", float, 2), ("high", float, 2), ("softness", float))

# How outcomes are proposed and rejected.
SAMPLER = _record(
    ("law", np.int64, WIDTH),  # the Beta law of the two power laws
    ("proposed", float, _BOTH),  # the exponents of `law`
    ("weighted", np.int64, WIDTH),  # whether the good is more than those
    # Two envelopes multiply to four terms, each with a Beta law per good and an integral.
    ("term_law", np.int64, (4, 2)),
    ("term_mass", float, 4),
    ("own_law", np.int64, 2),  # for a kind's `LikePairDraw`
    ("quick_trials", np.int64),
    ("adaptive", np.int64),  # `draw_adaptively`, for when the quick trials have failed
    # Only where a user's function takes part: see `outcome.custom`.
    *[(name, np.int64) for name in ("state", "exponential", "chain")],
)

SCRATCH = _record(
    *[(name, np.int64) for name in ("cells", "wave")],
    ("amounts", float, _BOTH),
    ("expected", float, WIDTH),
)

PAIR_RULES = _record(
    ("width", np.int64),
    ("draw", np.int64),
    ("uniform", np.int64),  # the law of uniform draws
    ("traded", np.int64, WIDTH),
    ("now", ENCOUNTER),
    ("utility", UTILITIES),
    ("watch", WATCH),
    ("band", BAND),
    ("sampler", SAMPLER),
    ("scratch", SCRATCH),
)
