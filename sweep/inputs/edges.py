"""A user's weighted list of who can meet whom."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from analysis.errors import InputError
from sweep import limits
from sweep.errors import under
from sweep.inputs.delimited import read_delimited
from sweep.inputs.text import read_text

GRAPH_KEYS = ("graph", "comparisons")
_NAMES = ["source", "target", "weight"]
_COLUMNS = {
    **dict.fromkeys(["source", "from", "i", "agent1", "u"], "source"),
    **dict.fromkeys(["target", "to", "j", "agent2", "v"], "target"),
    **dict.fromkeys(["weight", "rate", "w", "k"], "weight"),
}


class EdgeList:
    """Undirected edges in one canonical order, so that the order of the rows changes nothing."""

    def __init__(self, given: Any) -> None:
        try:
            rows = np.array([[*row, 1][:3] if len(row) == 2 else row for row in given], float)
            rows = rows.reshape(len(rows), 3)
        except (TypeError, ValueError):
            raise InputError("write each edge as [agent, agent, weight]") from None
        if not len(rows):
            raise InputError("the list has no edges; add them, or leave the key out")
        ends, weights = np.sort(rows[:, :2], axis=1), rows[:, 2]
        for wrong, mend in (
            (~((ends >= 0) & (ends < limits.AGENTS) & (ends == np.floor(ends))).all(axis=1),
             "does not join two agents; number them 0, 1, 2, ..."),
            (ends[:, 0] == ends[:, 1], "joins an agent to itself; remove it"),
            (~((weights >= 0) & (weights < 1e100)), "has a bad weight; give a number, 0 or more"),
        ):  # fmt: skip
            if wrong.any():
                raise InputError(f"the edge {', '.join(f'{x:g}' for x in rows[wrong][0])} {mend}")
        self.rows = np.unique(np.column_stack([ends, weights]), axis=0)
        if (twice := (np.diff(self.rows[:, :2], axis=0) == 0).all(axis=1)).any():
            i, j, _ = self.rows[1:][twice][0]
            raise InputError(f"agents {i:.0f} and {j:.0f} are joined with two weights; keep one")

    @classmethod
    def read(cls, path: Path) -> "EdgeList":
        text = read_text(path, limits.TABLE_BYTES)
        table = read_delimited(text, path, _COLUMNS.get, "source and target", _NAMES)
        if not {"source", "target"} <= set(table):
            raise InputError(f"{path} lacks a column; name them source, target and weight")
        return cls(table.reindex(columns=_NAMES, fill_value=1.0).to_numpy(float))

    def to_csv(self) -> str:
        lines = (f"{i:.0f},{j:.0f},{weight!r}\n" for i, j, weight in self.rows.tolist())
        return ",".join(_NAMES) + "\n" + "".join(lines)

    def __repr__(self) -> str:
        digest = hashlib.sha256(self.rows.astype("<f8").tobytes()).hexdigest()[:16]
        return f"{len(self.rows)} edges (digest {digest})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, EdgeList) and np.array_equal(self.rows, other.rows)


def read_graphs(economy: dict[str, Any], folder: Path) -> None:
    """Turn each graph in a spec's `economy` into a standard graph's name or an `EdgeList`."""
    for key in GRAPH_KEYS:
        with under(f"{key}: "):
            graph = economy.get(key)
            if isinstance(graph, list):
                economy[key] = EdgeList(graph)
            elif isinstance(graph, str) and graph.strip().lower() in ("complete", "ring"):
                economy[key] = graph.strip().lower()
            elif isinstance(graph, str):
                if not (folder / graph).exists():
                    raise InputError(
                        f'there is no file {graph!r}; give "complete", "ring" or a file'
                    )
                economy[key] = EdgeList.read(folder / graph)
