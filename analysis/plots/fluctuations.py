"""Observed against predicted variance."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from analysis.arrays import Floats
from analysis.curvature.ratios import ratios_along
from analysis.errors import InputError
from analysis.fit.grid import Grid
from analysis.plots.holdings import holdings_in
from analysis.plots.slices import Slice, blank, label
from analysis.readings import OK, Readings
from analysis.result import Analysis, goods_of
from analysis.surfaces import agents_in, has_variance_ratio

_MOST_DOTS = 500
_VAGUE = 0.25  # edges whose ratio has a larger error are left out


def _variances(result: Analysis, axis: int) -> Floats:
    """Rows of the predicted and the observed variance of one good, on the edges along its total."""
    goods, table = goods_of(result), holdings_in(result)
    table = table[table["good"] == goods[axis]].dropna(subset="fluctuation")
    table = table.merge(result.readings[result.readings["status"] == OK], on=goods)
    read, agents = Readings.of(table), agents_in(result)
    if axis not in (grid := Grid(read.totals)).axes:
        return np.empty((0, 2))
    seen = table["fluctuation"].to_numpy(), table["fluctuation_err"].to_numpy()
    if not (edges := ratios_along(grid, axis, read, agents, *seen)):
        return np.empty((0, 2))
    observed = (read.totals[edges.ends, axis] / agents).prod(axis=1) / edges.stiffness
    shown = (edges.ratio > 1e-6) & (edges.noise + edges.truncation < _VAGUE**2)
    return np.column_stack([observed[shown] / edges.ratio[shown], observed[shown]])


def plot_fluctuations(result: Analysis, ax: Axes | None = None) -> Axes:
    """The variance of holdings against what the curvature of S predicts, a dot for each edge.

    Parameters
    ----------
    result : a `Result`
    ax : Matplotlib axes to draw on; by default, new ones

    Returns
    -------
    The axes.

    Examples
    --------
    >>> sweep.plot_fluctuations(result).figure.savefig("fluctuations.pdf")
    """
    found = {good: _variances(result, k) for k, good in enumerate(goods_of(result))}
    if not has_variance_ratio(result):
        raise InputError(f"{result.name} has no fluctuations to compare; its verdicts say why")
    axes, every = blank(ax, Slice([], {})), np.vstack(list(found.values()))
    span = (every.min() / 1.3, every.max() * 1.3) if len(every) else (0.1, 10)
    axes.plot(span, span, color="0.4", linewidth=0.8, label="As $S$ says")
    for k, (good, dots) in enumerate(found.items()):
        if len(dots):
            style = {
                "color": f"C{k}",
                "markersize": 4,
                "markeredgewidth": 0.7,
                "label": label(good),
            }
            some = dots[:: -(-len(dots) // _MOST_DOTS)]
            axes.plot(*some.T, "ox+sd^v"[k], fillstyle="none", **style)
    axes.set(xscale="log", yscale="log", xlim=span, ylim=span)
    axes.set(xlabel="Variance that $S$ predicts", ylabel="Observed variance")
    decades = np.log10(span[1] / span[0])
    steps = [1] if decades > 2.5 else [1, 3] if decades > 1.3 else [1, 2, 3, 5]
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(LogLocator(subs=steps, numticks=5))
        axis.set_major_formatter("{x:.3g}")
    axes.minorticks_off()
    axes.legend(frameon=False, fontsize="small", handlelength=1.4, loc="upper left")
    return axes
