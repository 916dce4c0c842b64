"""Who watches whom, at first hand and at a few removes. Such agents' holdings move together."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from actors.economies.design import Design

_REMOVES = 3
_WIDEST = 32  # agents in a circle, on average; wider ones add more noise than they find
_MOST_LINKS = 40_000_000


def _pairs(design: Design) -> NDArray[np.int64] | None:
    if design.watched is not None:
        return np.array(design.watched.nonzero(), np.int64)
    agents, reach = design.agents, max(group.reach for group in design.groups)
    if 2 * agents * reach > _MOST_LINKS:
        return None
    first = np.repeat(np.arange(agents), reach)
    return np.array([first, (first + np.tile(np.arange(1, reach + 1), agents)) % agents])


def circles(design: Design, counts: NDArray[np.int64]) -> list[sparse.csr_array | None] | None:
    """Matrices that sum over each agent's circle, for the two widest circles that are of use.

    The list is empty if nobody watches, and None stands in it for an agent alone. There is no list
    if circles take in most of the economy. Holdings are taken about the means of groups of these
    `counts`, which costs every pair in a group a little covariance: the weights make that good.
    """
    agents = design.agents
    watching = design.comparisons is not None or any(group.reach for group in design.groups)
    if design.reversible or not watching:  # what they see then sways no draw
        return []
    if (pairs := _pairs(design)) is None:
        return None
    links = sparse.csr_array((np.ones(pairs.shape[1], bool), tuple(pairs)), (agents, agents))
    found = [links + links.T + sparse.eye_array(agents, dtype=bool, format="csr")]
    most = min(agents * min(_WIDEST, agents / 8), _MOST_LINKS)
    while len(found) < _REMOVES and (found[-1] @ np.diff(found[0].indptr)).sum() <= 4 * most:
        if (wider := found[-1] @ found[0]).nnz > most:
            break
        found.append(wider)

    group_of, weighted = np.repeat(np.arange(len(counts)), counts), []
    for circle in found[-2:]:
        first, second = circle.nonzero()
        inside = group_of[first][(group_of[first] == group_of[second]) & (first != second)]
        if (lost := float((1 / (counts[inside] - 1)).sum()) / agents) > 0.5:
            return None
        weighted.append(circle.astype(np.float32) / np.float32(1 - lost))
    return [None, *weighted][-2:]
