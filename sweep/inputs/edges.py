"""Read a user's weighted list of who can meet whom."""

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
from sweep.inputs.columns import log
from sweep.inputs.edge_files import EDGES, NAMES, NUMBERED, read_edge_text, weights_of
from sweep.inputs.tables import read_columns
from sweep.spec.edges import EdgeList

_FORM = "write each edge as [agent, agent, weight]"


def _has_columns(given: Any) -> bool:
    """Tell whether edges come as a table whose columns have names, and not as rows."""
    if isinstance(given, list) and given:
        return isinstance(given[0], Mapping) or hasattr(given[0], "_fields")
    if isinstance(given, np.ndarray):
        return given.dtype.names is not None
    return isinstance(given, Path | pd.DataFrame | dict)


def _rows_of(given: Any) -> Floats:
    """Make rows of (agent, agent, weight) from pairs, triples, or a NetworkX graph or its edges."""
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


def edge_list(given: Any) -> EdgeList:
    """Read edges from a file, a table, a NetworkX graph, or rows of two agents and any weight."""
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
    are_agents = (ends >= 0) & (ends < limits.AGENTS) & (ends == np.floor(ends))
    for wrong, fix in (
        (~are_agents.all(axis=1), "does not join two agents; number them 0, 1, 2, ..."),
        (ends[:, 0] == ends[:, 1], "joins an agent to itself; remove it"),
        (~((weights >= 0) & (weights < 1e100)), "has a bad weight; give a number, 0 or more"),
    ):
        if wrong.any():
            where = "" if lines is None else f"{given}, line {lines[wrong][0]}: "
            edge = ", ".join(f"{x:.15g}" for x in rows[wrong][0])
            raise InputError(f"{where}the edge {edge} {fix}")
    distinct = np.unique(np.column_stack([ends, weights]), axis=0)
    twice = (np.diff(distinct[:, :2], axis=0) == 0).all(axis=1)
    if twice.any():
        i, j, _ = distinct[1:][twice][0]
        raise InputError(f"agents {i:.0f} and {j:.0f} are joined with two weights; keep one")
    return EdgeList(distinct)


def read_graph(given: str | Iterable[Any], folder: Path) -> EdgeList:
    """Read a graph that a spec in this folder names or lists."""
    if not isinstance(given, str):
        return edge_list(given)
    path = folder / os.path.expanduser(given)  # noqa: PTH111
    if not path.exists():
        raise InputError(f'there is no file {given!r}; give "complete", "ring" or a file')
    return edge_list(path)
