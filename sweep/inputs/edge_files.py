"""Read edge lists as programs write them: under many headers or none, or as NetworkX does."""

import ast
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.errors import InputError
from sweep.inputs.cells import is_number, unmistakable
from sweep.inputs.columns import Columns, Header, bare, log
from sweep.inputs.delimited import read_delimited
from sweep.spec.edges import COLUMNS

NAMES = list(COLUMNS)
NUMBERED = "agents are numbered from 0, group after group, so give their numbers and not names"
_AGENT = re.compile(
    r"(source|src|target|tgt|dst|dest|destination|origin|from|to|node|vertex|agent|ego|alter"
    r"|sender|receiver|buyer|seller){1,2}(id)?[12abij]?|[ijuv]"
)
_WEIGHT = re.compile(
    r"(edge|link|encounter|meeting|trade)?"
    r"(weight|rate|strength|intensity|freq|frequency|prob|probability|count|value|data|wt|w|k)s?"
    r"(ij|uv|of.+)?"
)
_ATTRIBUTES = re.compile(r"^([^#\n{]*?([ ,;\t|]))(\{.*\})[ \t]*(?:#.*)?$", re.MULTILINE)


@dataclass(frozen=True)
class EdgeColumns(Columns):
    surely_weighted: bool = False  # as where NetworkX wrote its attributes

    def interpret(self, header: Header, source: object) -> dict[int, str] | None:
        """Name the columns by our own names if they settle it, or else by what others suggest."""
        known = self.known(header)
        spaced = header.delimiter == " "
        prose = spaced or header.commented  # so it may be a title
        if {*known.values()} >= {*(NAMES if spaced else NAMES[:2])}:
            return known
        cells = {k: name for k, cell in enumerate(header.cells) if (name := bare(cell))}
        if _are_places(list(cells.values())) and 2 <= len(cells) <= 3:
            if len(cells) == 3 and header.line and not header.cells[-1].isdigit():
                log.warning("%s: taking the columns as %s", source, ", ".join(NAMES))
            return dict(zip(cells, NAMES, strict=False))
        weights = [k for k, name in cells.items() if _WEIGHT.fullmatch(name)]
        weights = [k for k in weights if len(cells) > 2 or len(cells[k]) > 1]  # k and l are agents
        ends = [k for k, name in cells.items() if _AGENT.fullmatch(name)]
        if len(ends) != 2:
            ends = [k for k in cells if k not in weights]
            terse = sum(len(cells[k]) <= 2 for k in ends) == 2
            if prose and header.cells[0] and weights != [2] and not terse:
                if header.commented or not weights:
                    return None
                ends = []
        if header.line and any(map(is_number, header.cells)):
            return None
        if len(ends) == 2 and (len(weights) == 1 or len(cells) == 2):
            return dict(zip(ends + weights, NAMES, strict=False))
        raise InputError(
            f"{source}: the header {header.delimiter.join(header.cells)!r} leaves open which "
            "columns are the agents and the weight; name them source, target and weight, and "
            "remove any others"
        )

    def reviewed(
        self, table: pd.DataFrame, header: Header, unread: Iterable[list[Any]], source: object
    ) -> pd.DataFrame:
        """Warn if a table with no header may be an index and two agents, and have no weights."""
        unnamed = not (header.written or self.surely_weighted)
        if unnamed and len(header.cells) == 3 == table.shape[1] and len(table) > 1:
            first, second, third = table[NAMES].to_numpy().T
            agents = (third % 1 == 0).all() and (second != third).all()
            agents &= len(table) > 2 or third.max() < 4  # two edges join four agents at most
            if agents and (np.diff(first) > 0).all():
                log.warning(
                    "%s: taking the columns as source, target and weight, though the first counts "
                    "up as an index does; if it is one, add the header index,source,target",
                    source,
                )
        return table

    def lacking(self, source: object) -> InputError:
        return InputError(f"{source} has no row such as 0,1 or 0,1,2.5; {NUMBERED}")


def _are_places(names: list[str]) -> bool:
    """Tell whether names are only what a program gives to unnamed columns, such as V1, V2, V3."""
    return any(
        names == [f"{stem}{start + k}" for k in range(len(names))]
        for stem in ("", "v", "x", "f", "col", "column", "var")
        for start in (0, 1)
    )


EDGES = EdgeColumns(
    NAMES,
    aliases={
        **dict.fromkeys(["from", "i", "agent1", "u"], "source"),
        **dict.fromkeys(["to", "j", "agent2", "v"], "target"),
        **dict.fromkeys(["rate", "w", "k"], "weight"),
    },
    fixes=dict.fromkeys(NAMES[:2], NUMBERED),
    headless=True,
)


def weights_of(attributes: Iterable[Mapping[Any, Any]], source: object) -> list[Any]:
    """Take the weight from each of NetworkX's tables of an edge's attributes. The default is 1."""
    attributes = list(attributes)
    others = sorted({repr(key) for edge in attributes for key in edge if key != "weight"})
    if others:
        log.warning("%s: ignoring the attributes %s", source, ", ".join(others))
    return [edge.get("weight", 1) for edge in attributes]


def _attributes(text: str) -> dict[Any, str]:
    """Parse a printed dict, and give its values as cells. Nothing in it is run."""
    try:
        table = ast.parse(text, mode="eval").body
        assert isinstance(table, ast.Dict)
        keys = [ast.literal_eval(key or "") for key in table.keys]
        values = (re.sub(r"^np\.\w+\((.*)\)$", r"\1", ast.unparse(v)) for v in table.values)
        return {key: value.strip("'") for key, value in zip(keys, values, strict=True)}
    except (AssertionError, RecursionError, SyntaxError, TypeError, ValueError):
        return {"weight": text}  # to be refused, with its line


def read_edge_text(text: str, columns: Columns, source: object) -> pd.DataFrame:
    found = _ATTRIBUTES.findall(text) if "{" in text else []
    if found:
        weights = iter(weights_of((_attributes(edge[2]) for edge in found), source))
        text = _ATTRIBUTES.sub(lambda edge: edge[1] + unmistakable(next(weights)), text)
        return read_delimited(text, replace(EDGES, surely_weighted=True), source)
    return _less_pandas_header(read_delimited(text, columns, source), text, source)


def _less_pandas_header(table: pd.DataFrame, text: str, source: object) -> pd.DataFrame:
    """Drop a first row 0,1,2 if it is pandas' header for unnamed columns, and not an edge."""
    first, _, rest = text.replace('"', "").partition("\n")
    if table.index[0] != 1 or not re.fullmatch(r"0([,;\t| ])1(?:\1)2|0[,;\t|]1", first.strip()):
        return table
    others = table.iloc[1:]
    twin = others[others["source"] + others["target"] == 1]
    if len(twin) and ("weight" not in table or (twin["weight"] == 2).all()):
        return table  # the same edges either way
    if len(twin) or 0 < len(others) == len(re.findall(r"(?m)^\d+\.0\b", rest)):  # as floats
        log.warning("%s: taking line 1, %r, as pandas' header and not as an edge", source, first)
        return others
    log.warning(
        "%s: taking line 1, %r, as an edge; if it is pandas' header, replace it with %s",
        *(source, first, ",".join(table)),
    )
    return table
