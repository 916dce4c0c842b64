"""What the draws for one pair of groups keep between encounters."""

import numpy as np

from actors.kernels.jit import viewer
from actors.kernels.outcome.custom.change_of_variables import TRANSFORM
from actors.kernels.outcome.pooling import AVERAGES
from actors.kernels.pair_rules import WIDTH

_BOTH = (2, WIDTH)

# The rejection bound: its `height` above the best of the status quo and any more `pilots`, and
# how the draws have fared under it.
_BOUND = np.dtype(
    [("pilots", np.int64)]
    + [(name, float) for name in ("height", "highest", "accepted", "excess", "credit")]
)
# How many Metropolis steps an encounter takes, and how they have fared since that was set.
_METROPOLIS = np.dtype([(name, float) for name in ("steps", "by_chain", "proposed", "refused")])

# All is zero when a stream of random numbers begins.
STATE = np.dtype(
    [
        *AVERAGES,
        *[(name, np.int64) for name in ("draws", "next_tuning")],
        ("allowed_bias", float),
        ("bound", _BOUND),
        ("metropolis", _METROPOLIS),
        # The chain. The log density where it stands is a part for each good, and the rest.
        ("parts", float, WIDTH),
        ("rest", float),
        ("moves", np.int64, WIDTH),  # whether each good is traded, and there is any of it
        ("indifferent", np.int64, 2),
        *[(name, float, _BOTH) for name in ("start", "saved", "coupled")],
        # Its tuning. `cost` is the evaluations that a draw has lately taken.
        *[(name, float) for name in ("evaluations", "cost")],
        *[(name, np.int64) for name in ("unchanged", "tuned_until")],
        *[(name, np.int64, WIDTH) for name in ("passes", "checks")],
        ("misses", float, WIDTH),
        ("transforms", TRANSFORM, WIDTH),
    ],
    align=True,
)
state_at = viewer(STATE)
