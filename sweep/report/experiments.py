"""An experiment as text, as a page, and as the files in its folder."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.analyse import Analysis
from analysis.experiments.tables import Tables
from analysis.readings import total_name
from analysis.verdicts.base import with_error
from sweep.report import pages
from sweep.report.figures import Panel
from sweep.report.publish import write_figures
from sweep.report.tables import write_table
from sweep.report.text import aligned
from sweep.store import atomic
from sweep.store.folder import EXPERIMENT_TABLES, REPORT, SUMMARY

_MOST_ROWS = 24  # of a path; a longer one shows the end of each step


@dataclass(frozen=True, eq=False, repr=False)
class _FigureData(Analysis):
    path: pd.DataFrame = field(default_factory=pd.DataFrame)
    table: pd.DataFrame | None = None
    trace: pd.DataFrame | None = None


def _cell(row: pd.Series, name: str) -> str:
    if isinstance(row[name], str):
        return row[name]
    error = row.get(f"{name}_err")
    if np.isnan(row[name]):
        return "-"
    return with_error(row[name], error) if error else f"{round(row[name], 6):.5g}"


def _rows(table: pd.DataFrame) -> list[list[str]]:
    """With a heading, and each error beside its number."""
    names = [name for name in table if not name.endswith("_err")]
    cells = [[_cell(row, name) for name in names] for _, row in table.iterrows()]
    return [[name.replace("_", " ") for name in names], *cells]


def _moved(path: pd.DataFrame) -> list[str]:
    totals = [name for name in map(total_name, range(10)) if name in path]
    return [name for name in totals if path[f"{name}_predicted"].nunique() > 1]


def _shown(done: Tables) -> list[list[str]]:
    """A named experiment's own table, or else the path."""
    if done.table is not None:
        return _rows(done.table)
    path, moved = done.path, _moved(done.path)
    if len(path) > _MOST_ROWS:
        path = path.groupby("step").tail(1)
    kept = ("step", "stage", "posted", "produced", *moved)
    return _rows(path[[name for name in path if name.partition("_")[0] in kept]])


def _title(done: Tables) -> str:
    name, economy = done.summary["experiment"], done.summary["economy"]
    return f"An experiment on {economy}" if name == "steps" else f"{economy}: {name}"


def as_text(done: Tables) -> str:
    lines = [
        *done.summary["sentences"],
        "",
        _title(done),
        *(f"  {x}" for x in aligned(_shown(done))),
    ]
    return "\n".join([*lines, *(["", *notes] if (notes := done.summary["notes"]) else [])])


def _context(done: Tables) -> dict[str, Any]:
    return {"title": _title(done), "summary": done.summary, "rows": _shown(done)}


def summary(done: Tables) -> str:
    return pages.render("outcome", **_context(done))


def _figures(done: Tables) -> dict[str, list[Panel]]:
    name, figures = done.summary["experiment"], {}
    if name == "ramp":
        figures["ramp"] = [Panel("ramp", {})]
    elif done.table is not None:
        figures["matrix"] = [Panel("matrix", {})]
    if done.trace is not None:
        figures["path"], figures["cycle"] = [Panel("path", {})], [Panel("cycle", {})]
        figures["totals"] = [Panel("totals", {"total": total}) for total in _moved(done.path)]
    return {name: panels for name, panels in figures.items() if panels}


def publish_experiment(done: Tables, result: Analysis, folder: Path) -> None:
    for name in EXPERIMENT_TABLES:
        write_table(folder / name, getattr(done, name))
    atomic.write_json(folder / SUMMARY, done.summary)
    surface = result.readings, result.entropy, result.misfit, result.summary
    data = _FigureData(*surface, path=done.path, table=done.table, trace=done.trace)
    images = pages.images_of(write_figures(data, _figures(done), folder))
    atomic.write(folder / REPORT, pages.render("experiment", **_context(done), images=images))
