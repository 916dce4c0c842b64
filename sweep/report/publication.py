"""A publication is all that goes into a folder of results: summary, tables, figures and page."""

import base64
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from analysis.summary import caution_of
from sweep import plugins
from sweep.methods import is_reweighted
from sweep.report import methods
from sweep.results import text
from sweep.results.result import Result
from sweep.spec.saved import shown as shown_spec
from sweep.store.folder import OPTIONAL_TABLES, REPORT, STAMP, SUMMARY, TABLES
from sweep.templating import render

_MOST_NAMED = 200  # the most unsound points that a report names in one list
_DOTS_PER_PIXEL = 2.6  # the dots of a figure's PNG to each pixel of its width on the page
_FIGURES = (
    *("surface", "entropy", "values", "prices", "misfit", "difference"),
    *("holdings", "lorenz", "fluctuations", "history", "starts", "utility"),
)

Figures = tuple[Any, dict[str, list[Any]]]  # the data to draw from, and each figure's panels


def table_files(tables: Iterable[str]) -> list[str]:
    return [f"{name}.{ending}" for name in tables for ending in ("parquet", "csv")]


def figure_files(names: Iterable[str]) -> list[str]:
    return [f"figures/{name}.{ending}" for name in names for ending in ("png", "pdf")]


def files_of_result(drawn: bool) -> list[str]:
    """List every file that publishing a result may write. This is known before any work."""
    pictures = figure_files(_FIGURES) if drawn else []
    return [SUMMARY, REPORT, STAMP, *table_files([*TABLES, *OPTIONAL_TABLES]), *pictures]


class Publication(NamedTuple):
    summary: Any  # None if it has none
    tables: dict[str, pd.DataFrame | None]  # the file of one that is None is removed
    page: str  # the name of its file
    template: Callable[..., str]
    figures: Callable[[], Figures]  # this is called only if figures are to be drawn
    figure_names: Sequence[str] = ()  # every figure that it could have, so stale ones are removed
    caution: str = ""  # a warning for the tables that hold S or are derived from it

    def rendered(self, pictures: dict[str, bytes] | None) -> str:
        """Return the page with these PNGs embedded. `pictures` is None if figures are off."""
        images = {
            name: {
                "data": base64.b64encode(png).decode(),
                "width": round(int.from_bytes(png[16:20]) / _DOTS_PER_PIXEL),
            }
            for name, png in (pictures or {}).items()
        }
        return self.template(images=images, undrawn=pictures is None)


def of_result(result: Result, run_code: bool = False) -> Publication:
    """Make the publication of a result. A custom utility is drawn only with `run_code`."""
    template = partial(
        render,
        "report",
        **text.overview(result),
        resting=plugins.reweighted_notes.caption(result) if is_reweighted(result.summary) else "",
        unsound=text.unsound_groups(text.all_unsound(result)),
        methods=methods.of_result(result),
        most_named=_MOST_NAMED,
        spec=shown_spec(result.spec) if result.spec else None,
    )
    return Publication(
        summary=result.summary,
        tables={name: getattr(result, name) for name in (*TABLES, *OPTIONAL_TABLES)},
        page=REPORT,
        template=template,
        figures=lambda: plugins.figures.of_result(result, run_code),
        figure_names=_FIGURES,
        caution=caution_of(result.summary),
    )
