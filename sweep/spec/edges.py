"""The form in which a spec holds a graph: a weighted list of pairs of agents."""

import hashlib

import numpy as np

from analysis.arrays import Floats

GRAPH_KEYS = ("graph", "comparisons")  # the keys of `[economy]` that may hold an edge list
COLUMNS = ("source", "target", "weight")


class EdgeList:
    """A list of undirected edges, with a row (agent, agent, weight) for each.

    The rows are in one canonical order, so that their order in a file changes nothing.
    """

    def __init__(self, rows: Floats) -> None:
        self.rows = rows

    def to_csv(self) -> str:
        lines = (f"{i:.0f},{j:.0f},{weight!r}\n" for i, j, weight in self.rows.tolist())
        return ",".join(COLUMNS) + "\n" + "".join(lines)

    def __repr__(self) -> str:
        digest = hashlib.sha256(self.rows.astype("<f8").tobytes()).hexdigest()[:16]
        return f"{len(self.rows)} edges (digest {digest})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, EdgeList) and np.array_equal(self.rows, other.rows)
