"""Detect that an economy has settled, from its agents' holdings at the ends of a window.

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
_ROWS = 200  # pairs of holdings needed for a correlation; few agents make them up over time
_OWN_MEAN = 11  # windows from which to take each agent's own mean
_CONDENSED, _MANY = 0.3, 100  # one agent's share of a good, among so many or more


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


def recall(path: Floats, group_of: NDArray[np.uint8], uniform: bool) -> float:
    """The highest correlation from one snapshot to the next of any blend of holdings, less that of
    chance. Agents who may differ are each taken about their own mean."""
    path = path / path[0].mean(axis=0)
    if uniform:
        parts = np.split(path, np.flatnonzero(np.diff(group_of)) + 1, axis=1)
        path = np.concatenate([part - part.mean(axis=(0, 1)) for part in parts], axis=1)
    else:
        path = path - path.mean(axis=0)
    width = path.shape[2]
    both = np.concatenate([path[:-1], path[1:]], axis=2).reshape(-1, 2 * width)
    gram = both.T @ both
    own = gram[:width, :width] + gram[width:, width:] + 1e-30 * np.eye(width)
    across = gram[:width, width:] + gram[width:, :width]
    highest = np.linalg.eigvals(np.linalg.pinv(own) @ across).real.max()
    if not uniform:  # an agent's own mean takes up some of the correlation
        highest = min((highest * len(path) + 1) / (len(path) - 3), 1.0)
    return float(highest - 2 * math.sqrt(width / len(both)) * (1 - highest**2))


def _dissolving(before: Floats, after: Floats) -> bool:
    """Whether a few great fortunes are still breaking up, which a mean over agents would miss."""
    return len(before) >= _MANY and bool(
        ((before**2).sum(axis=0) > 2 * (after**2).sum(axis=0)).any()
    )


def check_holdings(economy: Economy, before: Floats | None = None) -> None:
    """With small exponents a fortune passes harmlessly from hand to hand, so it counts as condensed
    only if it has stayed put since `before`. Without that, any fortune is taken to explain a fault.
    """
    holdings = economy.holdings
    kept = holdings if before is None else np.minimum(before, holdings)
    shares = kept.max(axis=0) / holdings.sum(axis=0)
    if len(holdings) >= _MANY and shares.max() > _CONDENSED:
        raise Unsound(status.condensed(int(shares.argmax()), shares.max()))
    for group, held in zip(
        economy.design.groups, _by_group(holdings, economy.group_of), strict=True
    ):
        if not group.admits(held).all():
            raise Unsound(status.INFEASIBLE)


def _relax(economy: Economy, free: bool, window: int, patience: float, limit: float) -> float:
    """Return the economy's memory in encounters. Past `patience`, a lack of drift is enough."""
    limit += economy.encounters
    count = max(_ROWS // len(economy.holdings), 1 if economy.uniform else _OWN_MEAN)
    while True:
        step = window if free else -(-window // count)  # a long watch is shared out
        path = np.concatenate([economy.holdings[None].copy(), economy.snapshots(count, step, free)])
        drifting = drift(path[0], path[-1], economy.group_of) > _DRIFT
        correlation = recall(path, economy.group_of, economy.uniform)
        forgotten = correlation < _FORGOTTEN and not _dissolving(path[0], path[-1])
        if not drifting and (forgotten or window >= patience):
            return step / -math.log(np.clip(correlation, 0.1, 1 - 1e-6))
        window *= 2
        if economy.encounters + 2 * count * step > limit:
            check_holdings(economy)
            raise Unsound(status.DRIFTING if drifting else status.SLOW)


def _limit(economy: Economy, budget: float) -> float:
    return max(budget / 16, min(budget / 2, 200 * len(economy.holdings)))


def settle_freely(economy: Economy, budget: float, far: bool = False) -> float:
    """Settle with everyone meeting and no price bands, which is quick. Returns the memory.

    From a `far` start, the first search for the memory finds how long the way back was instead.
    """
    window = max(2 * len(economy.holdings), 2 * BLOCK)
    for _ in range(1 + far):
        memory = _relax(economy, True, window, math.inf, _limit(economy, budget))
    before = economy.holdings.copy()
    economy.trade(math.ceil(_MARGIN * memory), free=True)
    check_holdings(economy, before)
    return memory


def watch_constrained(economy: Economy, precision: float, budget: float) -> float:
    """Go on under the economy's own graph and bands until no drift shows. Returns the memory.

    Wealth can take far longer to mix here than a reading takes. So the economy is watched for a
    time that grows with the precision, and the error bars allow for what has not mixed.
    """
    limit = _limit(economy, budget)
    window = math.ceil(min(len(economy.holdings) * max(8 / precision, 2000), limit / 4))
    return _relax(economy, False, window, window, limit)
