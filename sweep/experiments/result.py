"""The result of `experiment`: its class, its text, and how it is read back from a folder."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from analysis.errors import InputError
from analysis.experiments.tables import Tables
from analysis.readings import total_name
from analysis.words import with_error
from sweep.address import Address
from sweep.results.text import aligned
from sweep.store.folder import EXPERIMENT_TABLES, SUMMARY, read_marker
from sweep.templating import render

_MOST_ROWS = 24  # a path with more rows than this shows only the end of each step


@dataclass(frozen=True, eq=False, repr=False)
class Experiment(Tables):
    """An experiment's outcome beside its prediction.

    `path` has a row for the start and for each stage. `summary` says whether they agree. A named
    experiment may have a `table` of its own, and `trace` has one replica's totals over time.
    """

    folder: Path | Address | None = None

    def __repr__(self) -> str:
        return _as_text(self)

    def _repr_html_(self) -> str:
        return render("outcome", **overview(self))


def _cell(row: pd.Series, name: str) -> str:
    if isinstance(row[name], str):
        return row[name]
    error = row.get(f"{name}_err")
    if np.isnan(row[name]):
        return "-"
    return with_error(row[name], error) if error else f"{round(row[name], 6):.5g}"


def _rows(table: pd.DataFrame) -> list[list[str]]:
    """Format a table as rows of text under a heading, with each error beside its number."""
    names = [name for name in table if not name.endswith("_err")]
    cells = [[_cell(row, name) for name in names] for _, row in table.iterrows()]
    return [[name.replace("_", " ") for name in names], *cells]


def moved_totals(path: pd.DataFrame) -> list[str]:
    """List the totals that are predicted to change along a path."""
    totals = [name for name in map(total_name, range(10)) if name in path]
    return [name for name in totals if path[f"{name}_predicted"].nunique() > 1]


def _shown(done: Tables) -> list[list[str]]:
    """Format a named experiment's own table, or else the path."""
    if done.table is not None:
        return _rows(done.table)
    path, moved = done.path, moved_totals(done.path)
    if len(path) > _MOST_ROWS:
        path = path.groupby("step").tail(1)
    kept = ("step", "stage", "posted", "produced", *moved)
    return _rows(path[[name for name in path if name.partition("_")[0] in kept]])


def _title(done: Tables) -> str:
    name, economy = done.summary["experiment"], done.summary["economy"]
    return f"An experiment on {economy}" if name == "steps" else f"{economy}: {name}"


def _as_text(done: Tables) -> str:
    lines = [
        *done.summary["sentences"],
        "",
        _title(done),
        *(f"  {x}" for x in aligned(_shown(done))),
    ]
    notes = done.summary["notes"]
    if notes:
        lines += ["", *notes]
    return "\n".join(lines)


def overview(done: Tables) -> dict[str, Any]:
    """Collect the values that the template `outcome` shows."""
    return {"title": _title(done), "summary": done.summary, "rows": _shown(done)}


def load_experiment(folder: Path) -> Experiment:
    paths = {name: folder / f"{name}.parquet" for name in EXPERIMENT_TABLES}
    summary = read_marker(folder, SUMMARY)
    if not (summary and paths["path"].exists()):
        raise InputError(f"{folder} holds an unfinished experiment; the same command finishes it")
    try:
        tables = {name: pd.read_parquet(path) for name, path in paths.items() if path.exists()}
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{folder} cannot be read ({error}); run its command again") from None
    return Experiment(summary=summary, folder=folder, **tables)
