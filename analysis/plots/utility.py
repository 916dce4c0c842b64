"""The agents' utilities: as their spec states them, or as reweighting reveals them."""

from matplotlib.axes import Axes

from analysis.errors import InputError
from analysis.plots.slices import Slice, blank, group_label, label, mark
from analysis.result import Analysis, goods_of
from analysis.reweighting.convention import convention_of
from analysis.surfaces import utilities_of

_MOST_NAMED = 8


def _stated(result: Analysis, ax: Axes | None, good: str) -> Axes:
    curves = {group: x for (group, name), x in utilities_of(result).items() if name == good}
    if not curves:
        raise InputError(
            f"{result.name} has no utility to plot. A table of readings has none, and a custom "
            "one is drawn in the report alone, as a plot runs none of a folder's code"
        )
    axes = blank(ax, Slice([], {}))
    for k, (group, (held, utilities)) in enumerate(curves.items()):
        dashes = ("-", "--", "-.")[k % 3]  # alike groups have the same curve
        first, *_ = axes.plot(held, utilities.T, dashes, color=f"C{k}", linewidth=1.2)
        first.set_label(group_label(group))
    axes.set(xlim=(0, None), ylim=(0, 1.05), ylabel="Utility, as a share of its peak")
    if 1 < len(curves) <= _MOST_NAMED:
        axes.legend(frameon=False, fontsize="small", handlelength=1.8)
    return axes


def plot_utility(result: Analysis, ax: Axes | None = None, *, good: str = "M") -> Axes:
    """Each group's utility of one good.

    Under reweighting it is the log of the revealed utility, beside the nearest power or, if none
    fits, less its straight-line trend. Otherwise it is the utility that the spec states.

    Parameters
    ----------
    result : a `Result`
    ax : Matplotlib axes to draw on; by default, new ones
    good : "M", "G1", ...

    Returns
    -------
    The axes.

    Examples
    --------
    >>> sweep.plot_utility(result, good="G1").figure.savefig("utility.pdf")
    """
    if good not in (goods := goods_of(result)):
        raise InputError(f"good: there is no {good!r}; choose from {', '.join(goods)}")
    axes = _stated(result, ax, good) if result.utility is None else _revealed(result, ax, good)
    axes.set_xlabel(f"{label(good).partition(',')[0]} held by an agent")
    return axes


def _revealed(result: Analysis, ax: Axes | None, good: str) -> Axes:
    assert result.utility is not None
    rows = result.utility[result.utility["good"] == good]
    if len(rows) and rows["log_utility"].isna().all():
        raise InputError(
            f"the utility of {good} in {result.name} was saved with an arbitrary constant; run or "
            "analyse it again from where it came"
        )
    axes, curves = blank(ax, Slice([], {})), rows.groupby("group", sort=False)
    by_agent = convention_of(result.summary).by_agent
    for k, (name, curve) in enumerate(curves):
        words = name.capitalize() if by_agent else group_label(name)
        words = "Revealed" if len(curves) == 1 else words
        measured = curve[["holding", "log_utility", "log_utility_err"]].to_numpy().T
        axes.errorbar(*measured, fmt="o", color=f"C{k}", markersize=3, linewidth=1, label=words)
        axes.plot(curve["holding"], curve["log_power"], color=f"C{k}", linewidth=1)
    arbitrary = good in convention_of(result.summary).arbitrary
    if not arbitrary:
        colour = "0.3" if len(curves) > 1 else "C0"
        axes.plot([], [], color=colour, linewidth=1, label="Nearest power")
    low, high = axes.get_ylim()
    if high - low < 1:  # do not magnify noise into a trend
        axes.set_ylim((low + high - 1) / 2, (low + high + 1) / 2)
    axes.set_ylabel("Log of utility, less its trend" if arbitrary else "Log of utility")
    if len(curves) <= _MOST_NAMED:
        axes.legend(frameon=False, fontsize="small", handlelength=1.4, ncols=1 + len(curves) // 5)
    mark(axes, result)
    return axes
