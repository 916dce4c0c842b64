"""Choose a report's figures and their panels, without loading Matplotlib, which is slow."""

from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.fit.grid import varying
from analysis.readings import Readings, total_name, value_name
from analysis.result import AgentCurves, Analysis, goods_of
from analysis.reweighting.convention import convention_of
from analysis.reweighting.levels import blanks
from analysis.surfaces import entropy_is_withheld, has_variance_ratio, nearest
from sweep.figures.curves import SpecCurves
from sweep.figures.panel import Panel
from sweep.results.result import Result


def of_result(result: Result, run_code: bool) -> tuple[Analysis, dict[str, list[Panel]]]:
    """Return the data that a result's figures are drawn from, and the panels of each.

    Only with `run_code` is a custom utility called, to draw it.
    """
    figures = figures_of(result)
    if result.spec and result.utility is None and not SpecCurves(result.spec, run_code).allowed:
        figures.pop("utility", None)
    return for_drawing(result, run_code) if figures else bare(result), figures


def for_drawing(result: Result, run_code: bool = False) -> Analysis:
    """Collect all that a result's figures show, in a form that needs no simulator to draw."""
    curves = AgentCurves()
    if result.spec and result.holdings is not None:
        own = SpecCurves(result.spec, run_code)
        curves = AgentCurves(
            own.laws(result, nearest(result, result.holdings, {})), own.utilities(result)
        )
    tables = {name: getattr(result, name) for name in ("holdings", "history", "starts", "utility")}
    return replace(bare(result), _curves=curves, **tables)


def _of_the_surface(result: Analysis) -> dict[str, list[Panel]]:
    axes = [total_name(k) for k in varying(Readings.of(result.readings).totals)]
    has_entropy = result.entropy["S"].notna().sum() >= 2
    if not axes or not (has_entropy or entropy_is_withheld(result)):
        return {}
    slices: list[dict[str, float]] = [{}]
    if len(axes) > 2:
        levels = np.unique(result.readings[axes[0]])
        slices = [{axes[0]: x} for x in np.unique(levels[[0, len(levels) // 2, -1]])]

    def sliced(plot: str, possible: bool) -> list[Panel]:
        return [Panel(plot, {"at": at}) for at in slices if possible]

    def curves(columns: list[str]) -> list[Panel]:
        present = [c for c in columns if c in result.readings or c in result.entropy]
        return [Panel("values", {"column": column}) for column in present]

    goods = range(len(goods_of(result)))
    prices = ["temperature", *(f"price{k}" for k in goods[1:])]
    blank = blanks(prices, convention_of(result.summary).arbitrary, result.readings)
    return {
        "values": curves([value_name(k) for k in goods]),
        "prices": curves([name for name in prices if name not in blank]),
        "surface": sliced("surface", has_entropy and len(axes) > 1),
        "entropy": sliced("entropy", has_entropy),
        "misfit": sliced("misfit", not result.misfit.empty),
        "difference": sliced("difference", has_entropy and "S_exact" in result.entropy),
    }


def figures_of(result: Analysis) -> dict[str, list[Panel]]:
    """Choose the figures that a result allows, roughly in order from the slowest to draw."""
    figures = {}
    if result.holdings is not None:
        figures["holdings"] = [Panel("holdings", {"good": good}) for good in goods_of(result)]
    figures |= _of_the_surface(result)
    has_stated_utilities = not (convention_of(result.summary).applies or result.summary["scale"])
    if result.utility is not None:
        revealed = result.utility.dropna(subset="log_utility")["good"].unique()
        figures["utility"] = [Panel("utility", {"good": good}) for good in revealed]
    elif result.holdings is not None and has_stated_utilities:
        figures["utility"] = [Panel("utility", {"good": good}) for good in goods_of(result)]
    if result.starts is not None:
        figures["starts"] = [Panel("history", {"show": "starts"})]
    if result.history is not None:
        shown = result.history.merge(pd.DataFrame([nearest(result, result.history, {})]))
        read = shown.loc[shown["replica"] == shown["replica"].min(), "beta"].notna().any()
        views = ["inequality", "values"] if read else ["inequality"]
        figures["history"] = [Panel("history", {"show": view}) for view in views]
    if result.holdings is not None:
        figures["lorenz"] = [Panel("lorenz", {})]
        if has_variance_ratio(result):
            figures["fluctuations"] = [Panel("fluctuations", {})]
    return {name: panels for name, panels in figures.items() if panels}


def bare(result: Analysis) -> Analysis:
    """Copy a result's main tables into an object that a process can draw without the simulator."""
    return Analysis(result.readings, result.entropy, result.misfit, result.summary)
