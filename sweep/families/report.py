"""What goes into the folder of a family."""

from functools import partial
from urllib.parse import quote

from analysis.words import counted, listed
from sweep.families import figures
from sweep.families.variants import Variants, overview
from sweep.families.vary import short_names, written
from sweep.report.methods import how_measured, software
from sweep.report.publication import Figures, Publication, figure_files, table_files
from sweep.spec.sections import SOUND
from sweep.store.folder import REPORT
from sweep.templating import render

_INDEX = "index.html"


def files_of_family(drawn: bool, searched: bool) -> list[str]:
    """All that the publication of a family may write, which is known before any work."""
    pictures = figure_files(figures.NAMES) if drawn else []
    return [_INDEX, *table_files(["variants", "boundary"] if searched else ["variants"]), *pictures]


def methods_of(family: Variants) -> str:
    first, keys = family.results[0], list(dict.fromkeys(k for x in family.settings for k in x))
    varied = f", which differed in {listed(list(short_names(keys).values()))}" if keys else ""
    sentences = [f"We made {counted(len(family.results), 'run')}{varied}."]
    if family._searched:
        asked = family._searched.section
        low, high = map(written, asked.between)
        sentences.append(
            f"The boundary was sought from {low} to {high} by a scan, and then by "
            + (
                "bisection on the share of unsound points, each end resting on one run."
                if asked.test == SOUND
                else f"regula falsi on the departure from {asked.test} that this grid shows. At "
                "each end of an interval, that was three standard errors or more from "
                f"{asked.size:g}."
            )
        )
    sentences.append(f"The first, {first.name}, was made as follows.")
    return " ".join([*sentences, *how_measured(first), *software(first.summary)])


def of_family(family: Variants) -> Publication:
    table = family.table
    links = [f"{quote(folder)}/{REPORT}" for folder in table["folder"]]
    words = overview(family) | {"methods": methods_of(family), "links": links}

    def chosen() -> Figures:
        shown = figures.variants_shown(family)
        return shown, figures.figures_of(family, table, shown)

    return Publication(
        summary=None,
        tables={"variants": table, "boundary": family.boundary},
        page=_INDEX,
        template=partial(render, "index", **words),
        figures=chosen,
        figure_names=figures.NAMES,
    )
