"""A *wave*: encounters between two groups that do not depend on each other, and are drawn together.

Outcomes that are proposed for them stand in *lanes*, so that the loops that weigh them vectorise.
Arrays are indexed [side, good, encounter] or [side, good, lane]. A user's compiled function takes
(wave, side, count), and adds to the weights of that many lanes the log of its utility times the
`powers` of the amounts. It has mostly taken their logs already.
"""

import numpy as np

from actors.kernels.jit import viewer
from actors.kernels.pair_rules import WIDTH

SIZE = 64  # encounters
LANES = 5 * SIZE + 16

WAVE = np.dtype(
    [
        ("amounts", float, (2, WIDTH, LANES)),  # above the floors
        ("weights", float, LANES),
        ("encounter", np.uint32, LANES),  # that each lane is for
        # What the agents hold, which the outcomes replace, and the means of those that they watch.
        *[(name, float, (2, WIDTH, SIZE)) for name in ("held", "neighbours")],
        ("room", float, (WIDTH, SIZE)),  # what the two hold above their floors
        ("kept", float, (WIDTH, SIZE)),  # the first agent's part of it, if they have `moved`
        ("moved", np.int64, SIZE),
        ("level", float, SIZE),  # the weight that a lane is judged against
        # The lane last accepted, or 0, which no proposal has. The last place takes the refused.
        ("chosen", np.uint64, SIZE + 1),
        ("pending", np.uint32, SIZE),  # the encounters that have no outcome yet
        ("agent", np.uint32, (2, SIZE)),
        ("count", np.uint64),
        ("witness", np.int64),  # whose outcome rose highest above its pilots, or -1
        ("rise", float),  # by how much
        *[(name, float, (2, WIDTH)) for name in ("average", "powers")],
        *[(name, np.int64, 2) for name in ("numbers", "numbers_stride")],  # as in `UTILITIES`
    ],
    align=True,
)
wave_at = viewer(WAVE)
