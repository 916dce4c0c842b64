"""The utility that reweighting reveals."""

from matplotlib.axes import Axes

from analysis.analyse import Analysis
from analysis.errors import InputError
from analysis.plots.slices import Slice, blank, group_label, label, mark_convention

_MOST_NAMED = 8


def plot_utility(result: Analysis, ax: Axes | None = None, *, good: str = "M") -> Axes:
    """The log of the revealed utility of one good, and the nearest power, for each group."""
    if (table := result.utility) is None:
        raise InputError(
            f'{result.name} has no revealed utility; measure it with meter.method = "reweighting"'
        )
    if (rows := table[table["good"] == good]).empty:
        raise InputError(
            f"good: there is no {good!r}; choose from {', '.join(table['good'].unique())}"
        )
    axes, curves = blank(ax, Slice([], {})), rows.groupby("group", sort=False)
    by_agent = result.summary["reweighting"]["strata"] == "agents"
    for k, (name, curve) in enumerate(curves):
        words = name.capitalize() if by_agent else group_label(name)
        words = "Revealed" if len(curves) == 1 else words
        measured = curve[["holding", "log_utility", "log_utility_err"]].to_numpy().T
        axes.errorbar(*measured, fmt="o", color=f"C{k}", markersize=3, linewidth=1, label=words)
        axes.plot(curve["holding"], curve["log_power"], color=f"C{k}", linewidth=1)
    axes.plot([], [], color="0.3" if len(curves) > 1 else "C0", linewidth=1, label="Nearest power")
    low, high = axes.get_ylim()
    if high - low < 1:  # do not magnify noise into a trend
        axes.set_ylim((low + high - 1) / 2, (low + high + 1) / 2)
    axes.set(xlabel=f"{label(good).partition(',')[0]} held by an agent", ylabel="Log of utility")
    if len(curves) <= _MOST_NAMED:
        axes.legend(frameon=False, fontsize="small", handlelength=1.4, ncols=1 + len(curves) // 5)
    mark_convention(axes, result, [good])
    return axes
