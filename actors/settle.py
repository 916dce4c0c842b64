"""Detect that an economy has settled, from its agents' holdings at the two ends of a window.

Windows double until one shows no drift and the agents have forgotten where they began it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from actors import status
from actors.arrays import Floats
from actors.economies.base import Economy
from actors.kernels.generator import BLOCK
from actors.status import Unsound

_DRIFT = 4.0  # standard errors; a false alarm only costs another window
_FORGOTTEN = 0.3  # correlation across a window
_MARGIN = 8  # memories to run on for, once settled
_FEWEST = 20  # agents needed for a statistic
_CONDENSED = 0.3  # one agent's share of a good, among 100 or more


def _by_group(x: Floats, group_of: NDArray[np.uint8]) -> list[Floats]:
    return np.split(x, np.flatnonzero(np.diff(group_of)) + 1)


def drift(before: Floats, after: Floats, group_of: NDArray[np.uint8]) -> float:
    """The largest shift in any group's share, or in its inequality, in standard errors.

    Each agent is paired with itself, so a steady drift shows long before the economy has mixed.
    """

    def shape(x: Floats) -> Floats:
        bounded = x / (x + 1)
        return np.hstack([bounded, bounded[:, :1] * bounded[:, 1:]])

    typical = before.mean(axis=0)
    moved, reshaped = (after - before) / typical, shape(after / typical) - shape(before / typical)
    reshaped -= moved @ np.linalg.lstsq(moved.T @ moved, moved.T @ reshaped, rcond=None)[0]
    changes, worst = np.hstack([moved, reshaped]), 0.0
    for part in [changes, *(_by_group(changes, group_of) if group_of[-1] else [])]:
        if len(part) >= _FEWEST:
            errors = part.std(axis=0, ddof=1) / math.sqrt(len(part))
            worst = max(worst, np.max(np.abs(part.mean(axis=0)) / (errors + 1e-12)))
    return worst


def recall(before: Floats, after: Floats, group_of: NDArray[np.uint8]) -> float:
    """The highest correlation across the window of any blend of holdings, less that of chance."""
    both = np.hstack([before, after]) / np.tile(before.mean(axis=0), 2)
    both = np.vstack([part - part.mean(axis=0) for part in _by_group(both, group_of)])
    width = before.shape[1]
    gram = both.T @ both
    own = gram[:width, :width] + gram[width:, width:] + 1e-30 * np.eye(width)
    across = gram[:width, width:] + gram[width:, :width]
    highest = np.linalg.eigvals(np.linalg.pinv(own) @ across).real.max()
    return float(highest - 2 * math.sqrt(width / len(both)) * (1 - highest**2))


def check_holdings(economy: Economy, before: Floats | None = None) -> None:
    """With small exponents a fortune passes harmlessly from hand to hand, so it counts as condensed
    only if it has stayed put since `before`. Without that, any fortune is taken to explain a fault.
    """
    holdings = economy.holdings
    kept = holdings if before is None else np.minimum(before, holdings)
    shares = kept.max(axis=0) / holdings.sum(axis=0)
    if len(holdings) >= 100 and shares.max() > _CONDENSED:
        raise Unsound(status.condensed(int(shares.argmax()), shares.max()))
    for group, held in zip(
        economy.design.groups, _by_group(holdings, economy.group_of), strict=True
    ):
        if not group.admits(held).all():
            raise Unsound(status.INFEASIBLE)


def _relax(economy: Economy, free: bool, window: int, patience: float, limit: float) -> float:
    """Return the economy's memory in encounters. Past `patience`, a lack of drift is enough."""
    limit += economy.encounters
    while True:
        before = economy.holdings.copy()
        economy.trade(window, free)
        drifting = drift(before, economy.holdings, economy.group_of) > _DRIFT
        correlation = recall(before, economy.holdings, economy.group_of)
        if not drifting and (correlation < _FORGOTTEN or window >= patience):
            return window / -math.log(np.clip(correlation, 0.1, 1 - 1e-6))
        window *= 2
        if economy.encounters + window > limit:
            check_holdings(economy)
            raise Unsound(status.DRIFTING if drifting else status.SLOW)


def _limit(economy: Economy, budget: float) -> float:
    return max(budget / 16, min(budget / 2, 200 * len(economy.holdings)))


def settle_freely(economy: Economy, budget: float) -> float:
    """Settle with everyone meeting and no price bands, which is quick. Returns the memory."""
    window = max(2 * len(economy.holdings), 2 * BLOCK)
    memory = _relax(economy, True, window, math.inf, _limit(economy, budget))
    before = economy.holdings.copy()
    economy.trade(math.ceil(_MARGIN * memory), free=True)
    check_holdings(economy, before)
    return memory


def settle_constrained(economy: Economy, precision: float, budget: float) -> float:
    """Go on under the economy's own graph and bands until no drift shows. Returns the memory.

    Wealth can take far longer to mix here than a reading takes. So the economy is watched for a
    time that grows with the precision, and the error bars allow for what has not mixed.
    """
    limit = _limit(economy, budget)
    window = math.ceil(min(len(economy.holdings) * max(8 / precision, 2000), limit / 4))
    return _relax(economy, False, window, window, limit)
