"""Where an economy starts: from equal shares, or from a very unequal state."""

from enum import StrEnum

import numpy as np

from actors.economies.base import Configuration, Mixing
from analysis.arrays import Floats
from analysis.holdings.population import Population

_MOST_REPAIRS = 600  # rounds of transfers, in which to bring every agent's utility above zero
_POOREST = 0.1  # of an equal share; from far less, Metropolis steps are slow to lift an agent
_LARGEST_GIFT = 0.9  # of a holding, so that one transfer leaves no agent with nothing
_PUMPS = 40  # rounds of transfers for each good, from poorer agents to richer ones


class Start(StrEnum):
    """An economy starts from equal shares or from very unequal ones.

    Replicas that share a start get stuck in the same way, so their agreement proves little.
    """

    EQUAL = "equal"
    UNEQUAL = "unequal"


class _Transfers:
    """This moves goods within pairs, unless fewer of the two then have a utility above zero."""

    def __init__(
        self, configuration: Configuration, holdings: Floats, most: float = np.inf
    ) -> None:
        self._admits = configuration.preferences.admits
        self.holdings = holdings
        self.admitted = self._admits(holdings)
        floors = configuration.population.floor_of
        self._floors = floors + _POOREST * (holdings - floors)
        self._ceilings = np.maximum(most * holdings.mean(axis=0), holdings.max(axis=0))

    def make(self, good: int, order: np.ndarray, shares: Floats) -> None:
        """Pair agents off in this order, and have each first give a share of what it can spare."""
        givers, takers = order[: len(order) // 2 * 2].reshape(-1, 2).T
        gift = (self.holdings - self._floors)[givers, good] * shares[: len(givers)]
        after = self.holdings.copy()
        after[givers, good] -= gift
        after[takers, good] += gift
        admitted = self._admits(after) & (after[:, good] <= self._ceilings[good])
        change = admitted.astype(int) - self.admitted
        kept = np.r_[givers, takers][np.tile(change[givers] + change[takers] >= 0, 2)]
        self.holdings[kept], self.admitted[kept] = after[kept], admitted[kept]


def equal_start(
    configuration: Configuration, totals: Floats, random: np.random.Generator
) -> Floats:
    """Return equal shares above the floors, shuffled about only if some utility is zero there."""
    population = configuration.population
    transfers = _Transfers(configuration, population.shared_out(totals))
    for turn in range(_MOST_REPAIRS):
        if transfers.admitted.all():
            break
        order = random.permutation(population.agents)
        transfers.make(turn % len(totals), order, random.random(population.agents))
    return transfers.holdings


def _rich(configuration: Configuration, random: np.random.Generator) -> np.ndarray:
    """Choose one agent to start rich, or one of each group if bands alone break a fortune up.

    Bands do that very slowly, and the groups' shares are then watched by `share_autocorrelation`.
    """
    population = configuration.population
    apart = configuration.preferences.bands and configuration.mixing is Mixing.NEVER
    counts = np.array(population.counts if apart else [population.agents])
    return np.cumsum(counts) - 1 - random.integers(counts)


def unequal_start(
    configuration: Configuration, totals: Floats, random: np.random.Generator, most: float = np.inf
) -> Floats:
    """Return holdings in which one agent has half of everything, and the rest is spread widely.

    Every group, and every part of the economy that no one has declared, then starts with either
    half of its equal share or far more than that share.

    Where a utility forbids that, or no one may hold over `most` times the mean, the poorer of two
    agents next in rank give to the richer, as far as is allowed.
    """
    population = configuration.population
    shares = random.exponential(size=(population.agents, len(totals))) + 2 * _POOREST
    rich = _rich(configuration, random)
    shares[rich] += shares.sum(axis=0) / len(rich)
    holdings = population.shared_out(totals, population.floor_of + shares)
    if most == np.inf and configuration.preferences.admits(holdings).all():
        return holdings
    transfers = _Transfers(configuration, equal_start(configuration, totals, random), most)
    for turn in range(_PUMPS * len(totals)):
        good = turn % len(totals)
        shuffled = random.permutation(population.agents)
        order = shuffled[np.argsort(transfers.holdings[shuffled, good], kind="stable")]
        skipped = random.integers(2) if population.agents > 2 else 0
        gifts = _LARGEST_GIFT * np.sqrt(random.random(population.agents))
        transfers.make(good, order[skipped:], gifts)
    return transfers.holdings


def bounded_start(
    population: Population, totals: Floats, highest: Floats, random: np.random.Generator
) -> Floats:
    """Return holdings in which some agents have `highest`, and the rest next to nothing.

    The rich are a random half of a run of rows, so that parts of the economy start far apart
    whether they lie in blocks of rows or in turn.
    """
    equal = population.shared_out(totals)
    agents = population.agents
    floors = population.floor_of
    poor = floors + _POOREST * (equal - floors)
    order = np.roll(np.arange(agents), random.integers(agents))
    order = order[np.argsort(random.random(agents) < 0.5, kind="stable")]
    room = (np.maximum(highest, equal) - poor)[order]
    filled = np.minimum(room.cumsum(axis=0), totals - poor.sum(axis=0))
    poor[order] += np.diff(filled, axis=0, prepend=0)
    return population.rounded(poor)
