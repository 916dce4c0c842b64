"""The figures of a report, as PNG and PDF. They are drawn without pyplot, so need no screen."""

import io
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from analysis.analyse import Analysis
from analysis.plots import entropy as plots
from analysis.plots.slices import axes_of
from analysis.readings import goods_in, value_name

NAMES = ("surface", "entropy", "values", "prices", "misfit", "difference")
_STYLE: Any = {
    "font.size": 9,
    "pdf.fonttype": 42,
    "mathtext.default": "regular",
    "axes.formatter.limits": (-5, 5),
}
_INCHES = (3.6, 2.9)  # of a panel: about a journal's column
_DOTS_PER_INCH = 300


class Panel(NamedTuple):
    plot: Callable[..., Any]
    at: dict[str, float]


def _panels(result: Analysis) -> dict[str, list[Panel]]:
    axes = axes_of(result)
    if not axes or result.entropy["S"].notna().sum() < 2:
        return {}
    slices: list[dict[str, float]] = [{}]
    if len(axes) > 2:
        levels = np.unique(result.readings[axes[0]])
        slices = [{axes[0]: x} for x in np.unique(levels[[0, len(levels) // 2, -1]])]

    def sliced(plot: Callable[..., Any], possible: bool) -> list[Panel]:
        return [Panel(plot, at) for at in slices if possible]

    def curves(columns: list[str]) -> list[Panel]:
        present = [c for c in columns if c in result.readings or c in result.entropy]
        return [Panel(partial(plots.plot_values, column=column), {}) for column in present]

    goods = range(goods_in(result.readings) + 1)
    return {
        "surface": sliced(plots.plot_surface, len(axes) > 1),
        "entropy": sliced(plots.plot_entropy, True),
        "values": curves([value_name(k) for k in goods]),
        "prices": curves(["temperature", *(f"price{k}" for k in goods[1:])]),
        "misfit": sliced(plots.plot_misfit, not result.misfit.empty),
        "difference": sliced(plots.plot_difference, "S_exact" in result.entropy),
    }


def figures_of(result: Analysis) -> dict[str, dict[str, bytes]]:
    """Each figure that the result allows, by name and then by format."""
    figures: dict[str, dict[str, bytes]] = {}
    with mpl.rc_context(_STYLE):
        for name, panels in _panels(result).items():
            if not panels:
                continue
            rows, columns = -(-len(panels) // 3), min(len(panels), 3)
            figure = Figure((columns * _INCHES[0], rows * _INCHES[1]), layout="constrained")
            for k, (plot, at) in enumerate(panels, 1):
                projection = "3d" if name == "surface" else None
                plot(result, figure.add_subplot(rows, columns, k, projection=projection), at=at)
            figures[name] = {}
            for ending, options in (("png", {}), ("pdf", {"metadata": {"CreationDate": None}})):
                buffer = io.BytesIO()
                figure.savefig(buffer, format=ending, dpi=_DOTS_PER_INCH, **options)  # type: ignore[arg-type]
                figure.set_layout_engine("none")  # once is enough
                figures[name][ending] = buffer.getvalue()
    return figures
