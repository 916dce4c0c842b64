"""The runs of a family: on shared axes, against what was varied, and as a phase diagram."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from analysis.plots.slices import axes_of, label, plain_text, slice_of
from analysis.readings import total_name, value_name
from analysis.result import Analysis
from analysis.summary import caution_of
from analysis.surfaces import agents_in


def _styles(family: Mapping[str, Analysis]) -> Iterator[dict[str, Any]]:
    """Runs often coincide, so their markers differ as well as their colours."""
    for k, result in enumerate(family.values()):
        marker = {"marker": "osD^v<>"[k % 7], "markersize": 4, "markerfacecolor": "none"}
        line = {"linestyle": ":", "alpha": 0.6} if caution_of(result.summary) else {}
        yield line | {"color": colormaps["tab10"](k % 10), "linewidth": 0.8} | marker


def plot_variants(family: Mapping[str, Analysis], axes: Axes, good: int, entropy: bool) -> None:
    """A good's value, or S per agent from its first point, against its mean holding."""
    total, column = total_name(good), "S" if entropy else value_name(good)
    for result, style in zip(family.values(), _styles(family), strict=True):
        if total not in axes_of(result):
            continue
        cut, agents = slice_of(result, {}, along=total), agents_in(result)
        table = result.entropy[["S"]].join(result.readings).drop(index=result.unsound.index)
        rows = cut.of(table)
        for other in cut.free[1:]:
            levels = sorted(set(result.readings[other]))
            rows = rows[rows[other] == levels[len(levels) // 2]]
        if len(rows := rows.dropna(subset=column)):
            shown = (rows["S"] - rows["S"].iloc[0]) / agents if entropy else rows[column]
            axes.plot(rows[total] / agents, shown, **style)
    axes.set_xlabel(f"{label(total)} per agent")
    axes.set_ylabel("Rise in $S/N$" if entropy else label(column))


def plot_key(family: Mapping[str, Analysis], axes: Axes) -> None:
    lines = [Line2D([], [], **style) for style in _styles(family)]
    cautions = (caution_of(result.summary) for result in family.values())
    names = [
        plain_text(name[:40]) + f"\n({caution})" * bool(caution)
        for name, caution in zip(family, cautions, strict=True)
    ]
    axes.legend(lines, names, loc="center left", frameon=False, fontsize="small").set_in_layout(
        False
    )
    axes.set_axis_off()


def plot_against(
    _: object, axes: Axes, points: pd.DataFrame, names: tuple[str, str], level: float | None = None
) -> None:
    """A figure against a parameter, with a line across at any `level`.

    `points` has the columns x, y, error, series, and doubtful for those not to be quoted.
    """
    for k, (name, own) in enumerate(points.groupby("series", sort=False)):
        colour, own = colormaps["tab10"](k % 10), own.dropna(subset="y")
        joined = pd.api.types.is_numeric_dtype(own["x"])
        own = own.sort_values("x") if joined else own.assign(x=own["x"].map(plain_text))
        line = {"linewidth": 0.8 * joined, "elinewidth": 0.8, "color": colour}
        axes.errorbar(own["x"], own["y"], own["error"], label=plain_text(name), **line)
        faces = ["white" if doubtful else colour for doubtful in own["doubtful"]]
        axes.scatter(own["x"], own["y"], 14, faces, edgecolors=[colour], linewidths=0.8, zorder=3)
    if points["doubtful"].any():
        axes.set_title("Hollow: do not quote", fontsize="small", color="darkred")
    if level is not None:
        axes.axhline(level, color="0.4", linewidth=0.8, linestyle="--")
    if points["series"].nunique() > 1:
        axes.legend(frameon=False, fontsize="x-small")
    axes.set(xlabel=plain_text(names[0]), ylabel=names[1])


def plot_phases(
    _: object,
    axes: Axes,
    runs: pd.DataFrame,
    found: pd.DataFrame,
    names: tuple[str, str, str],
    states: tuple[str, str],
) -> None:
    """`runs` has the columns x, y and side, and `found` has x, low and high.

    `names` are those of the axes and the title, and `states` those of the sides -1 and 1.
    """
    styles = {
        -1: (states[0], "o", "tab:blue"),
        1: (states[1], "^", "tab:red"),
        0: ("not known", "x", "0.5"),
    }
    for side, (words, marker, colour) in styles.items():
        if len(own := runs[runs["side"] == side]):
            axes.scatter(own["x"], own["y"], 10, colour, marker=marker, label=words, linewidths=0.7)
    joined = pd.api.types.is_numeric_dtype(found["x"])
    found = found.sort_values("x") if joined else found
    middle, half = (found["low"] + found["high"]) / 2, (found["high"] - found["low"]) / 2
    line = {"color": "black", "linewidth": 0.8 * joined, "elinewidth": 0.8, "capsize": 5}
    axes.errorbar(found["x"], middle, half, **line)
    axes.set(xlabel=plain_text(names[0]), ylabel=plain_text(names[1]))
    where: dict[str, Any] = {
        "loc": "lower center",
        "bbox_to_anchor": (0.5, 1),
        "ncols": 2,
        "columnspacing": 0.5,
    }
    axes.legend(title=plain_text(names[2]), frameon=False, fontsize="x-small", **where)
