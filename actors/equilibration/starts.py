"""Where an economy starts: from equal shares, or from a very unequal state.

Replicas that share a start get stuck in the same way, so their agreement would prove little.
"""

import numpy as np

from actors.economies.design import Design
from actors.economies.graph import group_numbers
from analysis.arrays import Flags, Floats

_MOST_REPAIRS = 600  # rounds of transfers
_POOREST = 0.1  # of an equal share; from far less, Metropolis steps are slow to lift an agent
_LARGEST_GIFT = 0.9  # of a holding, so that one transfer leaves no agent with nothing
_PUMPS = 40  # rounds of transfers for each good


def _admitted(design: Design, holdings: Floats) -> Flags:
    parts = np.split(holdings, np.cumsum([group.count for group in design.groups])[:-1])
    return np.concatenate([g.admits(part) for g, part in zip(design.groups, parts, strict=True)])


class _Transfers:
    """Moves goods between pairs, unless that leaves fewer of the two with a utility above zero."""

    def __init__(self, design: Design, holdings: Floats, most: float = np.inf) -> None:
        self.design, self.holdings = design, holdings
        self.admitted = _admitted(design, holdings)
        floors = design.floors[group_numbers(design.groups)]
        self._floors = floors + _POOREST * (holdings - floors)
        self._ceilings = np.maximum(most * holdings.mean(axis=0), holdings.max(axis=0))

    def make(self, good: int, order: np.ndarray, shares: Floats) -> None:
        """Agents pair off in this order, and each first gives a share of what it can spare."""
        givers, takers = order[: len(order) // 2 * 2].reshape(-1, 2).T
        gift = (self.holdings - self._floors)[givers, good] * shares[: len(givers)]
        after = self.holdings.copy()
        after[givers, good] -= gift
        after[takers, good] += gift
        admitted = _admitted(self.design, after) & (after[:, good] <= self._ceilings[good])
        change = admitted.astype(int) - self.admitted
        kept = np.r_[givers, takers][np.tile(change[givers] + change[takers] >= 0, 2)]
        self.holdings[kept], self.admitted[kept] = after[kept], admitted[kept]


def equal_start(design: Design, totals: Floats, random: np.random.Generator) -> Floats:
    """Equal shares above the floors, shuffled about only if some utility is zero there."""
    transfers = _Transfers(design, design.shared_out(totals))
    for turn in range(_MOST_REPAIRS):
        if transfers.admitted.all():
            break
        order = random.permutation(design.agents)
        transfers.make(turn % len(totals), order, random.random(design.agents))
    return transfers.holdings


def _rich(design: Design, random: np.random.Generator) -> np.ndarray:
    """One agent, or one of each group where bands alone must break the fortune up. They do that
    very slowly, and the groups' shares are then watched by `share_autocorrelation`."""
    apart = design.banded and not design.free_mixing
    counts = np.array([group.count for group in design.groups] if apart else [design.agents])
    return np.cumsum(counts) - 1 - random.integers(counts)


def unequal_start(
    design: Design, totals: Floats, random: np.random.Generator, most: float = np.inf
) -> Floats:
    """Half of everything goes to one agent, and the rest is spread widely.

    Every group, and every part of the economy that no one has declared, then starts with either
    half of its equal share or far more than that share.

    Where a utility forbids that, or no one may hold over `most` times the mean, the poorer of two
    agents next in rank give to the richer, as far as is allowed.
    """
    shares = random.exponential(size=(design.agents, len(totals))) + 2 * _POOREST
    rich = _rich(design, random)
    shares[rich] += shares.sum(axis=0) / len(rich)
    holdings = design.shared_out(totals, design.floors[group_numbers(design.groups)] + shares)
    if most == np.inf and _admitted(design, holdings).all():
        return holdings
    transfers = _Transfers(design, equal_start(design, totals, random), most)
    for turn in range(_PUMPS * len(totals)):
        good, shuffled = turn % len(totals), random.permutation(design.agents)
        order = shuffled[np.argsort(transfers.holdings[shuffled, good], kind="stable")]
        skipped = random.integers(2) if design.agents > 2 else 0
        gifts = _LARGEST_GIFT * np.sqrt(random.random(design.agents))
        transfers.make(good, order[skipped:], gifts)
    return transfers.holdings


def bounded_start(
    design: Design, totals: Floats, highest: Floats, random: np.random.Generator
) -> Floats:
    """Some agents hold `highest`, and the rest next to nothing.

    The rich are a random half of a run of rows, so that parts of the economy start far apart
    whether they lie in blocks of rows or in turn.
    """
    equal, agents = design.shared_out(totals), design.agents
    floors = design.floors[group_numbers(design.groups)]
    poor = floors + _POOREST * (equal - floors)
    order = np.roll(np.arange(agents), random.integers(agents))
    order = order[np.argsort(random.random(agents) < 0.5, kind="stable")]
    room = (np.maximum(highest, equal) - poor)[order]
    filled = np.minimum(room.cumsum(axis=0), totals - poor.sum(axis=0))
    poor[order] += np.diff(filled, axis=0, prepend=0)
    return design.rounded(poor)
