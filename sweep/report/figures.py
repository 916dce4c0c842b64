"""Which figures a report has, and their panels. This loads no Matplotlib, which is slow to."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.analyse import Analysis
from analysis.fit.grid import varying
from analysis.readings import Readings, total_name, value_name
from analysis.with_holdings import Laws, Utilities, WithHoldings, goods_of, nearest
from sweep.report.family import Family, setting

_MOST_SHOWN = 14  # variants on shared axes
NAMES = (
    *("surface", "entropy", "values", "prices", "misfit", "difference"),
    *("holdings", "lorenz", "fluctuations", "history", "starts", "utility"),
)


class Panel(NamedTuple):
    plot: str  # as in `sweep.plot_entropy`
    options: dict[str, Any]


@dataclass(frozen=True, eq=False, repr=False)
class FigureData(WithHoldings):
    """All that a figure shows. A process can draw it without loading the simulator."""

    laws: Laws = field(default_factory=dict)
    utilities: Utilities = field(default_factory=dict)

    @classmethod
    def of(cls, result: WithHoldings) -> "FigureData":
        held, laws = result.holdings, {}
        if held is not None:  # whoever made this result has run its code already
            laws = result._exact_laws(nearest(result, held, {}), run_code=True)
        tables = result.readings, result.entropy, result.misfit, result.summary
        more: dict[str, Any] = {x: getattr(result, x) for x in ("history", "starts", "utility")}
        utilities = result._utilities(run_code=True)
        return cls(*tables, holdings=held, laws=laws, utilities=utilities, **more)

    def _utilities(self, run_code: bool = False) -> Utilities:
        return self.utilities

    def _exact_laws(self, point: dict[str, float], run_code: bool = False) -> Laws:
        return self.laws


def _of_the_surface(result: WithHoldings) -> dict[str, list[Panel]]:
    axes = [total_name(k) for k in varying(Readings.of(result.readings).totals)]
    if not axes or result.entropy["S"].notna().sum() < 2:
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
    return {
        "values": curves([value_name(k) for k in goods]),
        "prices": curves(["temperature", *(f"price{k}" for k in goods[1:])]),
        "surface": sliced("surface", len(axes) > 1),
        "entropy": sliced("entropy", True),
        "misfit": sliced("misfit", not result.misfit.empty),
        "difference": sliced("difference", "S_exact" in result.entropy),
    }


def figures_of(result: WithHoldings) -> dict[str, list[Panel]]:
    """The figures that the result allows, roughly from the slowest to draw."""
    figures = {}
    if result.holdings is not None:
        figures["holdings"] = [Panel("holdings", {"good": good}) for good in goods_of(result)]
    figures |= _of_the_surface(result)
    if result.utility is not None:
        figures["utility"] = [
            Panel("utility", {"good": g}) for g in result.utility["good"].unique()
        ]
    elif result.holdings is not None and not result.summary.get("reweighting"):
        figures["utility"] = [Panel("utility", {"good": good}) for good in goods_of(result)]
    if result.starts is not None:
        figures["starts"] = [Panel("history", {"show": "starts"})]
    if result.history is not None:
        shown = result.history.merge(pd.DataFrame([nearest(result, result.history, {})]))
        read = shown.loc[shown["replica"] == shown["replica"].min(), "beta"].notna().any()
        figures["history"] = [
            Panel("history", {"show": x}) for x in ["inequality", "values"][: 1 + read]
        ]
    if result.holdings is not None:
        figures["lorenz"] = [Panel("lorenz", {})]
        if (result.summary["fluctuations"] or {}).get("ratio") is not None:
            figures["fluctuations"] = [Panel("fluctuations", {})]
    return {name: panels for name, panels in figures.items() if panels}


def variants_shown(family: Family) -> dict[str, Analysis]:
    """By their labels. Of very many, some are taken at even steps."""
    labels = [", ".join(f"{k} = {setting(x)}" for k, x in one.items()) for one in family.settings]
    every = [(label or r.name, r) for label, r in zip(labels, family.results, strict=True)]
    return dict(every[:: -(-len(every) // _MOST_SHOWN)])


def bare(result: Analysis) -> Analysis:
    """A process can draw this without loading the simulator."""
    return Analysis(result.readings, result.entropy, result.misfit, result.summary)


def of_family(shown: dict[str, Analysis]) -> dict[str, list[Panel]]:
    goods = sorted({k for r in shown.values() for k in varying(Readings.of(r.readings).totals)})
    return {
        name: [
            *(Panel("variants", {"good": k, "entropy": name == "entropy"}) for k in goods),
            Panel("key", {}),
        ]
        for name in ("values", "entropy")
        if goods
    }
