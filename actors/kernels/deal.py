"""A deal: the rules of encounter for one pair of groups, with room for the encounter in hand.

Arrays are indexed [side, good], where side 0 is the first agent and good 0 is money. A *draw* is a
routine that reads `room`, `anchor` and `held`, sets `share`, and returns one of the codes below.
"""

import math

import numpy as np

WIDTH = 7  # money and up to six goods
MOVE, STAY, FAILED = 1.0, 0.0, math.nan

_BOTH = (2, WIDTH)
DEAL = np.dtype(
    [
        ("width", np.int64),
        ("draw", np.int64),
        ("uniform", np.int64),  # the law of uniform draws
        ("held", float, _BOTH),
        ("anchored", np.int64),  # whether either utility has an anchor
        ("anchor", float, _BOTH),
        ("room", float, WIDTH),  # what the two hold above their floors
        ("share", float, WIDTH),  # the first agent's part of the room
        ("traded", np.int64, WIDTH),
        ("weighted", np.int64, WIDTH),  # whether the good is more than a pair of power laws
        ("law", np.int64, WIDTH),  # the Beta law of those power laws
        # The fields of `Factor`, with functions as addresses.
        *[(name, float, _BOTH) for name in ("floor", "exponent", "slope", "p", "q")],
        *[(name, np.int64, _BOTH) for name in ("chance", "log_weight")],
        ("cover", np.int64, 2),
        # Two covers multiply to four terms, each with a Beta law per good and an integral.
        ("term_law", np.int64, (4, 2)),
        ("term_mass", float, 4),
        ("own_law", np.int64, 2),  # for a kind's `Shortcut`
        ("quick_trials", np.int64),
        ("refine", np.int64),
        ("cells", np.int64),
        ("custom", np.int64, 2),
        ("amounts", float, _BOTH),  # scratch
        ("expected", float, WIDTH),  # scratch for the balance meter
        # Comparison with `reach` neighbours on each side, on a ring of the rows from `ring_start`.
        ("compares", np.int64, 2),
        *[(name, np.int64, 2) for name in ("reach", "ring_start", "ring_size")],
        # The prices at which the first agent may [buy, sell].
        ("banded", np.bool_),
        ("low", float, 2),
        ("high", float, 2),
        ("softness", float),
    ],
    align=True,
)
