"""Choose the tables, figures and page that go into the folder of an experiment."""

from functools import partial
from typing import Any

from analysis.experiments.tables import Tables
from sweep.experiments.result import Experiment, moved_totals, overview
from sweep.figures.choice import bare
from sweep.figures.panel import Panel
from sweep.report.publication import Publication, figure_files, table_files
from sweep.results.result import Result
from sweep.store.folder import EXPERIMENT_TABLES, REPORT, SUMMARY
from sweep.templating import render

_FIGURES = ("ramp", "matrix", "path", "cycle", "totals")
FILES = [SUMMARY, REPORT, *table_files(EXPERIMENT_TABLES), *figure_files(_FIGURES)]


def figures_of(done: Tables) -> dict[str, list[Panel]]:
    name = done.summary["experiment"]
    figures = {}
    given: dict[str, Any] = {"done": Tables(done.path, done.summary, done.table, done.trace)}
    if name == "ramp":
        figures["ramp"] = [Panel("ramp", given)]
    elif done.table is not None:
        figures["matrix"] = [Panel("matrix", given)]
    if done.trace is not None:
        figures["path"], figures["cycle"] = [Panel("path", given)], [Panel("cycle", given)]
        figures["totals"] = [
            Panel("totals", given | {"total": total}) for total in moved_totals(done.path)
        ]
    return {name: panels for name, panels in figures.items() if panels}


def of_experiment(done: Experiment, result: Result) -> Publication:
    return Publication(
        summary=done.summary,
        tables={name: getattr(done, name) for name in EXPERIMENT_TABLES},
        page=REPORT,
        template=partial(render, "experiment", **overview(done)),
        figures=lambda: (bare(result), figures_of(done)),
    )
