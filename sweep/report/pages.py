"""Results as self-contained HTML. The templates escape everything that they are given."""

import base64
import functools
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined

from analysis.analyse import Analysis
from analysis.verdicts import DECISIVE
from analysis.verdicts.base import listed, without_a_power
from analysis.with_holdings import WithHoldings
from sweep.report import text
from sweep.report.family import Family
from sweep.spec.model import Spec
from sweep.spec.saved import saved

_MOST_NAMED = 200
_DOTS_PER_PIXEL = 2.6


@functools.cache
def _templates() -> Environment:
    loader = PackageLoader("sweep.report")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)


def render(template: str, **context: Any) -> str:
    return _templates().get_template(f"{template}.html").render(context)


def _facts(result: Analysis) -> dict[str, Any]:
    notes = {"headline": text.headline(result), "cautions": text.cautions(result)}
    tests = {"tests": text.rows_of_tests(result), "sizes": text.SIZES}
    return {"result": result, "decisive": DECISIVE} | notes | tests


def summary(result: Analysis) -> str:
    return render("summary", **_facts(result))


def _resting(result: Analysis) -> str:
    """For the caption of a figure that depends on reweighting's constant."""
    if not (reweighting := result.summary.get("reweighting")):
        return ""
    unfit = f", and no power law fits {listed(x)}" if (x := without_a_power(reweighting)) else ""
    return f" It rests on the convention for the constant{unfit}."


def images_of(pictures: dict[str, bytes]) -> dict[str, dict[str, Any]]:
    """PNGs as the templates take them."""
    return {
        name: {
            "data": base64.b64encode(png).decode(),
            "width": round(int.from_bytes(png[16:20]) / _DOTS_PER_PIXEL),
        }
        for name, png in pictures.items()
    }


def report(
    result: WithHoldings, pictures: dict[str, bytes], spec: Spec | None, drawable: bool
) -> str:
    return render(
        "report",
        **_facts(result),
        images=images_of(pictures),
        drawable=drawable,
        resting=_resting(result),
        unsound=text.unsound_groups(text.all_unsound(result)),
        most_named=_MOST_NAMED,
        spec=saved(spec).to_show if spec else None,
    )


def _overview(family: Family) -> dict[str, Any]:
    return {
        "family": family,
        "rows": text.family_rows(family),
        "verdict": text.family_verdict(family),
        "cautions": text.family_cautions(family),
        "verdict_of": text.verdict_and_advice,
        "extensivity": family.extensivity,
    }


def overview(family: Family) -> str:
    return render("overview", **_overview(family), links=None)


def index(family: Family, pictures: dict[str, bytes]) -> str:
    links = [f"{quote(folder)}/report.html" for folder in family.table["folder"]]
    return render("index", **_overview(family), links=links, images=images_of(pictures))
