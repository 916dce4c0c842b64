"""The runs of a family on shared axes, each along the middle line of its grid."""

from collections.abc import Iterator, Mapping
from typing import Any

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from analysis.plots.slices import axes_of, label, plain_text, slice_of
from analysis.readings import total_name, value_name
from analysis.result import Analysis, agents_in
from analysis.summary import caution_of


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
