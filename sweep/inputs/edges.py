"""A user's weighted list of who can meet whom."""

import hashlib
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.errors import InputError
from sweep import limits
from sweep.errors import under
from sweep.inputs.columns import log
from sweep.inputs.edge_files import EDGES, NAMES, NUMBERED, read_edge_text, weights_of
from sweep.inputs.tables import read_columns

GRAPH_KEYS = ("graph", "comparisons")
_FORM = "write each edge as [agent, agent, weight]"


def _has_columns(given: Any) -> bool:
    """Whether edges come as a table whose columns have names, and not as rows."""
    if isinstance(given, list) and given:
        return isinstance(given[0], Mapping) or hasattr(given[0], "_fields")
    if isinstance(given, np.ndarray):
        return given.dtype.names is not None
    return isinstance(given, Path | pd.DataFrame | dict)


def _rows_of(given: Any) -> Floats:
    """From pairs, triples, or a NetworkX graph or its edges."""
    if hasattr(given, "edges") and hasattr(given, "is_directed"):
        if given.is_directed():
            log.warning("the graph is directed; taking each of its edges both ways")
        given = given.edges(data=True)
    elif isinstance(given, list | np.ndarray):
        with suppress(TypeError, ValueError):  # the quick way, for rows of three numbers
            return np.array(given, float).reshape(len(given), 3)
    try:
        edges = [(*row, 1) if len(row) == 2 else tuple(row) for row in given]
    except TypeError:
        raise InputError(_FORM) from None
    if any(len(edge) != 3 for edge in edges):
        raise InputError(_FORM)
    attributes = (w if isinstance(w, Mapping) else {"weight": w} for *_, w in edges)
    weights = weights_of(attributes, "the graph")
    try:
        ends = np.array([edge[:2] for edge in edges], float).reshape(len(edges), 2)
    except (TypeError, ValueError):
        raise InputError(NUMBERED) from None
    try:
        return np.column_stack([ends, np.array(weights, float).reshape(len(edges))])
    except (TypeError, ValueError):
        raise InputError(f"a weight is not a number; {_FORM}") from None


class EdgeList:
    """Undirected edges in one canonical order, so that the order of the rows changes nothing."""

    def __init__(self, given: Any) -> None:
        """From a file, a table, a NetworkX graph, or rows of two agents and perhaps a weight."""
        lines = None
        if _has_columns(given):
            table = read_columns(given, EDGES, limits.TABLE_BYTES, read_edge_text)
            rows = table.reindex(columns=NAMES, fill_value=1.0).to_numpy(float)
            lines = table.index if table.index.name == "line" else None
        else:
            rows = _rows_of(given)
        if not len(rows):
            raise InputError("the list has no edges; add them, or leave the key out")
        ends, weights = np.sort(rows[:, :2], axis=1), rows[:, 2]
        for wrong, fix in (
            (~((ends >= 0) & (ends < limits.AGENTS) & (ends == np.floor(ends))).all(axis=1),
             "does not join two agents; number them 0, 1, 2, ..."),
            (ends[:, 0] == ends[:, 1], "joins an agent to itself; remove it"),
            (~((weights >= 0) & (weights < 1e100)), "has a bad weight; give a number, 0 or more"),
        ):  # fmt: skip
            if wrong.any():
                where = "" if lines is None else f"{given}, line {lines[wrong][0]}: "
                edge = ", ".join(f"{x:.15g}" for x in rows[wrong][0])
                raise InputError(f"{where}the edge {edge} {fix}")
        self.rows = np.unique(np.column_stack([ends, weights]), axis=0)
        if (twice := (np.diff(self.rows[:, :2], axis=0) == 0).all(axis=1)).any():
            i, j, _ = self.rows[1:][twice][0]
            raise InputError(f"agents {i:.0f} and {j:.0f} are joined with two weights; keep one")

    @classmethod
    def read(cls, path: Path) -> "EdgeList":
        return cls(path)

    def to_csv(self) -> str:
        lines = (f"{i:.0f},{j:.0f},{weight!r}\n" for i, j, weight in self.rows.tolist())
        return ",".join(NAMES) + "\n" + "".join(lines)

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
            if isinstance(graph, str) and graph.strip().lower() in ("complete", "ring"):
                economy[key] = graph.strip().lower()
            elif isinstance(graph, str):
                if not (path := folder / os.path.expanduser(graph)).exists():  # noqa: PTH111
                    raise InputError(
                        f'there is no file {graph!r}; give "complete", "ring" or a file'
                    )
                economy[key] = EdgeList.read(path)
            elif isinstance(graph, Iterable):
                economy[key] = EdgeList(graph)
