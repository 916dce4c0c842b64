"""Which agents are interchangeable, and whose holdings move together."""

from functools import cached_property

import numpy as np
from scipy import sparse

from analysis.arrays import Indices

MOST_LINKS = 40_000_000  # between agents, which bounds the memory
NOBODY = np.empty((2, 0), int)  # watches anyone
_STEPS = 3  # links between two agents whose covariance is still counted
_WIDEST = 32  # agents in a neighbourhood, on average; wider ones add more noise than they find
_WIDEST_SHARE = 1 / 8  # of all agents, likewise
_MOST_LOST = 0.5  # of a neighbourhood's covariance, to the means that are taken out


class Dependence:
    """The groups of agents, and who watches whom.

    Parameters
    ----------
    counts : the number of agents in each group
    interchangeable : whether every agent has the same mean holdings as the rest of its group
    watching : array of shape (2, pairs), the agents whose holdings move together because one
        watches the other; None if there are too many to list
    """

    def __init__(
        self, counts: list[int], interchangeable: bool = False, watching: Indices | None = NOBODY
    ) -> None:
        self.counts, self.interchangeable, self._watching = counts, interchangeable, watching
        self.agents = sum(counts)
        # The parts whose means are taken out of their agents' holdings.
        self.strata = np.array(counts if interchangeable else [self.agents])

    @cached_property
    def neighbourhoods(self) -> list[sparse.csr_array | None] | None:
        """Matrices that sum over the agents near each agent, for the two widest reaches of use.

        The list is empty if nobody watches, and None stands in it for an agent alone. There is no
        list if neighbourhoods take in most of the economy. Taking out the means of the strata
        costs every pair in one a little covariance, and the weights make that good.
        """
        if self._watching is None or not self._watching.size:
            return None if self._watching is None else []
        stratum_of, weighted = np.repeat(np.arange(len(self.strata)), self.strata), []
        for near in _within_reach(self._watching, self.agents)[-2:]:
            first, second = near.nonzero()
            pairs = (stratum_of[first] == stratum_of[second]) & (first != second)
            lost = float((1 / (self.strata[stratum_of[first][pairs]] - 1)).sum()) / self.agents
            if lost > _MOST_LOST:
                return None
            weighted.append(near.astype(np.float32) / np.float32(1 - lost))
        return [None, *weighted][-2:]


def _within_reach(pairs: Indices, agents: int) -> list[sparse.csr_array]:
    """Who is within one link of each agent, within two, and so on while that is worth counting."""
    links = sparse.csr_array((np.ones(pairs.shape[1], bool), tuple(pairs)), (agents, agents))
    found = [links + links.T + sparse.eye_array(agents, dtype=bool, format="csr")]
    most = min(agents * min(_WIDEST, _WIDEST_SHARE * agents), MOST_LINKS)
    # The paths are counted first, so that a product far too large is never formed.
    while len(found) < _STEPS and (found[-1] @ np.diff(found[0].indptr)).sum() <= 4 * most:
        wider = found[-1] @ found[0]
        if wider.nnz > most:
            break
        found.append(wider)
    return found
