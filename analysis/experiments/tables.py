"""All that an experiment gives, put together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.experiments import onsager
from analysis.experiments.outcome import Branch, Findings, agreement, path_of, start_of
from analysis.interpolation.surface import Surface
from analysis.readings import total_name


@dataclass(frozen=True, eq=False, repr=False)
class Tables:
    path: pd.DataFrame
    summary: dict[str, Any]
    table: pd.DataFrame | None = None  # of a named experiment
    trace: pd.DataFrame | None = None  # the totals of the first replica, over time


def _numbers(findings: Findings, path: pd.DataFrame) -> dict[str, Any]:
    last = {name: float(path[name].iloc[-1]) for name in ("produced", "produced_err")}
    numbers = findings.numbers | last
    known = {key: None if x != x else x for key, x in numbers.items()}  # JSON has no NaN
    return known | {"sentences": findings.sentences}


def _stacked(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Several branches are told apart by a first column."""
    if len(tables) == 1:
        return tables[0]
    numbered = pd.concat(dict(enumerate(tables, 1)), names=["branch"])
    return numbered.reset_index(level="branch").reset_index(drop=True)


def of_paths(
    surface: Surface,
    branches: list[Branch],
    traces: list[Floats],
    agents: int,
    own: Callable[[Surface, list[Branch]], Findings] | None = None,
) -> Tables:
    """`own` makes a named experiment's own tests, which must hold too if it is to agree."""
    found = agreement(surface, branches, agents)
    if own:
        more = own(surface, branches)
        numbers = found.numbers | more.numbers
        numbers["agrees"] = numbers.pop("holds", True) and numbers["agrees"]
        found = Findings(numbers, found.sentences + more.sentences, more.table)
    path = _stacked([path_of(surface, branch) for branch in branches])
    names = ["time", "stages_done", *map(total_name, range(branches[0].record.shape[-1]))]
    trace = _stacked([pd.DataFrame(rows, columns=names) for rows in traces])
    return Tables(path, _numbers(found, path), found.table, trace.astype({"stages_done": np.int64}))


def of_flows(surface: Surface, state: Floats, reservoirs: Floats, record: Floats) -> Tables:
    """The economy is held where it starts, so its path has one row."""
    found, path = onsager.findings(reservoirs, record), start_of(surface, state)
    return Tables(path, _numbers(found, path), found.table)
