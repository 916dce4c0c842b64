"""How unequal a start can be made for a model of which nothing is known.

Half of everything in one agent's hands is the best test of a start. But a model with an upper limit
on holdings may never move that fortune, and one that moves a coin at a time takes an age to.
"""

from contextlib import suppress

import numpy as np

from actors.code.hosted import CodeError
from actors.economies.base import Economy
from actors.status import Unsound
from analysis.arrays import Floats

_LOOKS = 4


def reach_of(economy: Economy, time: float) -> Floats:
    """The highest holding of each good in an economy at rest, over a few autocorrelation times."""
    return economy.snapshots(_LOOKS, int(time / 2) + 1).max(axis=(0, 1))


def is_telling(twin: Economy, start: Floats, reach: Floats, rested: Economy) -> bool:
    """Whether a great fortune dissolves, or else grows, in the time that `rested` has run."""
    if twin.design.fortunes:
        with suppress(CodeError, Unsound):  # the model may refuse such holdings
            twin.start(start, rested.seed)
            twin.trade(rested.encounters)
            left, fortune = twin.holdings.max(axis=0), start.max(axis=0)
            return bool(np.all(left < np.minimum(2 * reach, fortune)) or np.any(left > fortune))
    return False
