"""What goes into the folder of a run, a set of runs or an experiment."""

import base64
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple
from urllib.parse import quote

import pandas as pd

from analysis.summary import caution_of, convention_of
from sweep.experiments import result as experiment
from sweep.experiments.result import Experiment
from sweep.families import figures as families
from sweep.families import variants
from sweep.families.variants import Variants
from sweep.figures import choice as figures
from sweep.figures.panel import Panel
from sweep.report import methods
from sweep.results import text
from sweep.results.exact import SpecCurves
from sweep.results.result import Result
from sweep.spec.saved import shown as shown_spec
from sweep.store.folder import EXPERIMENT_TABLES, OPTIONAL_TABLES, REPORT, STAMP, SUMMARY, TABLES
from sweep.templating import render

_MOST_NAMED = 200
_DOTS_PER_PIXEL = 2.6
_INDEX = "index.html"
_EXPERIMENT_FIGURES = ("ramp", "matrix", "path", "cycle", "totals")


def table_files(tables: Iterable[str]) -> list[str]:
    return [f"{name}.{ending}" for name in tables for ending in ("parquet", "csv")]


def figure_files(names: Iterable[str]) -> list[str]:
    return [f"figures/{name}.{ending}" for name in names for ending in ("png", "pdf")]


def files_of_result(drawn: bool) -> list[str]:
    """All that the publication of a result may write, which is known before any work."""
    pictures = figure_files(figures.NAMES) if drawn else []
    return [SUMMARY, REPORT, STAMP, *table_files([*TABLES, *OPTIONAL_TABLES]), *pictures]


def files_of_family(drawn: bool, searched: bool) -> list[str]:
    pictures = figure_files(families.NAMES) if drawn else []
    return [_INDEX, *table_files(["variants", "boundary"] if searched else ["variants"]), *pictures]


def files_of_experiment() -> list[str]:
    return [SUMMARY, REPORT, *table_files(EXPERIMENT_TABLES), *figure_files(_EXPERIMENT_FIGURES)]


class Publication(NamedTuple):
    summary: Any  # None if it has none
    tables: dict[str, pd.DataFrame | None]  # the file of one that is None is removed
    figures: dict[str, list[Panel]]
    drawn_from: Callable[[], Any]
    page: str  # the name of its file
    template: Callable[..., str]
    figure_names: Sequence[str] = ()  # all that it can have, where any of them could be out of date
    caution: str = ""  # for the tables that hold S or come from it

    def rendered(self, pictures: dict[str, bytes]) -> str:
        """The page, with these PNGs within it."""
        images = {
            name: {
                "data": base64.b64encode(png).decode(),
                "width": round(int.from_bytes(png[16:20]) / _DOTS_PER_PIXEL),
            }
            for name, png in pictures.items()
        }
        return self.template(images=images)


def _resting(result: Result) -> str:
    """For the caption of a figure that depends on reweighting's constant."""
    if not (convention := convention_of(result.summary)).applies:
        return ""
    if why := convention.why_arbitrary:
        return f" What rests on an arbitrary constant is left out, as {why}."
    return " It rests on the convention for the constant."


def of_result(result: Result, run_code: bool = False) -> Publication:
    """Only with `run_code` is a custom utility called, to draw it."""
    wanted = figures.figures_of(result)
    if result.spec and result.utility is None and not SpecCurves(result.spec, run_code).allowed:
        wanted.pop("utility", None)
    template = partial(
        render,
        "report",
        **text.overview(result),
        drawable=bool(wanted),
        resting=_resting(result),
        unsound=text.unsound_groups(text.all_unsound(result)),
        methods=methods.of_result(result),
        most_named=_MOST_NAMED,
        spec=shown_spec(result.spec) if result.spec else None,
    )
    tables = {name: getattr(result, name) for name in (*TABLES, *OPTIONAL_TABLES)}
    data = partial(figures.for_drawing, result, run_code)
    return Publication(
        result.summary,
        tables,
        wanted,
        data,
        REPORT,
        template,
        figures.NAMES,
        caution_of(result.summary),
    )


def of_family(family: Variants) -> Publication:
    shown, table = families.variants_shown(family), family.table
    links = [f"{quote(folder)}/{REPORT}" for folder in table["folder"]]
    words = variants.overview(family) | {"methods": methods.of_family(family), "links": links}
    tables = {"variants": table, "boundary": family.boundary}
    wanted, template = families.figures_of(family, table, shown), partial(render, "index", **words)
    return Publication(None, tables, wanted, lambda: shown, _INDEX, template, families.NAMES)


def of_experiment(done: Experiment, result: Result) -> Publication:
    tables = {name: getattr(done, name) for name in EXPERIMENT_TABLES}
    template = partial(render, "experiment", **experiment.overview(done))
    data = partial(figures.bare, result)
    return Publication(done.summary, tables, figures.of_experiment(done), data, REPORT, template)
