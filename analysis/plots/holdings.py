"""Plots of who holds what at one point: by default the one nearest to the middle of the grid."""

import math
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.plots.slices import At, Slice, axes_of, blank, group_label, label
from analysis.readings import value_name
from analysis.result import Analysis, goods_of
from analysis.reweighting.convention import convention_of
from analysis.surfaces import agents_in, exact_laws_of, nearest, origin_of

_MOST_NAMED = 8  # curves in a legend


def _at_point(
    result: Analysis, table: pd.DataFrame, ax: Axes | None, at: At
) -> tuple[Any, pd.DataFrame, dict[str, float]]:
    """Axes with the point as their title, the table's rows there, and the point."""
    wanted = {} if at is None else dict(at)
    for name, total in wanted.items():
        _check_good(result, name, "at")
        if not (
            isinstance(total, Real) and min(0, table[name].min() - 1e-9) < float(total) < math.inf
        ):
            raise InputError(f"at: {name} is {total!r}; give a total above 0")
    point = nearest(result, table, wanted)
    axes = blank(ax, Slice([], {name: point[name] for name in axes_of(result) or point}))
    return axes, Slice([], point).of(table), point


def _check_good(result: Analysis, good: str, key: str = "good") -> None:
    if good not in (goods := goods_of(result)):
        raise InputError(f"{key}: there is no {good!r}; choose from {', '.join(goods)}")


def holdings_in(result: Analysis) -> pd.DataFrame:
    if result.holdings is None:
        raise InputError(f"{result.name} keeps no holdings; run its spec with one more replica")
    return result.holdings


def _ranked(row: pd.Series, prefix: str) -> tuple[Floats, Floats]:
    """Shares of the agents, and the row's quantiles or Lorenz ordinates at them."""
    found = row.filter(regex=rf"^{prefix}\d\d$")
    return np.array([int(name[-2:]) / 100 for name in found.index]), found.to_numpy(float)


def _bars(row: pd.Series, floor: float, unit: float) -> tuple[Floats, Floats]:
    """Edges between whole holdings, and the share of agents below each.

    Where the quantile steps up between two percentiles, the mean holding there says where.
    """
    (shares, quantiles), owned = _ranked(row, "q"), _ranked(row, "lorenz")[1]
    steps = np.flatnonzero(np.diff(quantiles := (quantiles / unit).round()))
    low, high, span = quantiles[steps], quantiles[steps + 1], np.diff(shares)[steps]
    mean = (floor + np.diff(owned)[steps] * (row["mean"] - floor) / span) / unit
    below = shares[steps] + span * np.clip((high - mean) / (high - low), 0, 1)
    edges = np.r_[quantiles[0] - 0.5, np.floor((low + high) / 2) + 0.5, quantiles[-1] + 0.5]
    return unit * edges, np.r_[0, below, shares[-1]]


def _legend(axes: Axes, **options: Any) -> None:
    if 0 < len(axes.get_legend_handles_labels()[1]) <= _MOST_NAMED + 1:
        axes.legend(frameon=False, fontsize="small", handlelength=1.4, **options)


def plot_holdings(
    result: Analysis, ax: Axes | None = None, *, good: str = "M", at: At = None
) -> Axes:
    """The distribution of one good in each group, and the exact one where it is known.

    Parameters
    ----------
    result : a `Result`
    ax : Matplotlib axes to draw on; by default, new ones
    good : "M", "G1", ...
    at : totals, as in {"M": 600}, whose nearest point is shown; by default, the middle one

    Returns
    -------
    The axes.

    Examples
    --------
    >>> sweep.plot_holdings(result, good="G1").figure.savefig("holdings.pdf")
    """
    _check_good(result, good)
    axes, rows, point = _at_point(result, holdings_in(result), ax, at)
    rows = rows[(rows["good"] == good) & (rows["group"] != "all")]
    laws, top, column = exact_laws_of(result, point), 0.0, goods_of(result).index(good)
    unit = sum(convention_of(result.summary).units[column : column + 1])
    for k, (_, row) in enumerate(rows.iterrows()):
        shares, edges = _ranked(row, "q")
        if unit:
            edges, shares = _bars(row, origin_of(result)[column] / agents_in(result), unit)
        density = np.diff(shares) / np.maximum(np.diff(edges), 1e-3 * np.ptp(edges) / 4 + 1e-300)
        name = group_label(row["group"]) if len(rows) > 1 else "Measured"
        outline = np.repeat(edges, 2), np.r_[0, np.repeat(density, 2), 0]
        axes.fill(*outline, facecolor=(f"C{k}", 0.3), edgecolor=f"C{k}", linewidth=0.6, label=name)
        if (row["group"], good) in laws:
            axes.plot(*laws[row["group"], good], color=f"C{k}", linewidth=1.2)
        top = max(top, density.max() if unit else min(density.max(), 5 * np.median(density)))
    if laws:
        axes.plot([], [], color="0.3" if len(rows) > 1 else "C0", linewidth=1.2, label="Exact")
    low, high = min(0, axes.dataLim.x0), rows["q99"].max()
    axes.set(xlim=(low, high + 0.08 * (high - low)), ylim=(0, 1.25 * top))
    axes.set_ylabel("Density of agents")
    axes.set_xlabel(f"{label(good).partition(',')[0]} held by an agent")
    _legend(axes, loc="upper right")
    return axes


def _lorenz(row: pd.Series, floor: float) -> tuple[Floats, Floats]:
    """Cubics between the measured shares, whose slopes are the quantiles over the mean."""
    shares, owned = _ranked(row, "lorenz")
    slopes = (_ranked(row, "q")[1] - floor) / (row["mean"] - floor or 1)
    t, step = np.linspace(0, 1, 4, endpoint=False)[:, None], np.diff(shares)
    rise = np.diff(owned)
    bend = t * (1 - t) * ((1 - t) * (slopes[:-1] * step - rise) - t * (slopes[1:] * step - rise))
    x, y = shares[:-1] + t * step, owned[:-1] + t * rise + np.clip(bend, -t * rise, 0)
    return np.r_[0, x.T.ravel(), shares[-1], 1], np.r_[0, y.T.ravel(), owned[-1], 1]


def plot_lorenz(
    result: Analysis, ax: Axes | None = None, *, good: str | None = None, at: At = None
) -> Axes:
    """Lorenz curves of each good among all agents, or of one `good` within each group.

    Parameters
    ----------
    result : a `Result`
    ax : Matplotlib axes to draw on; by default, new ones
    good : "M", "G1", ..., or None for every good
    at : totals, as in {"M": 600}, whose nearest point is shown; by default, the middle one

    Returns
    -------
    The axes.

    Examples
    --------
    >>> sweep.plot_lorenz(result).figure.savefig("lorenz.pdf")
    """
    if good is not None:
        _check_good(result, good)
    axes, rows, _ = _at_point(result, holdings_in(result), ax, at)
    rows = rows[rows["group"] == "all"] if good is None else rows[rows["good"] == good]
    floors = origin_of(result) / agents_in(result)
    axes.plot([0, 1], [0, 1], color="0.6", linewidth=0.8, linestyle=":")
    for k, (_, row) in enumerate(rows.iterrows()):
        name = "All" if row["group"] == "all" else group_label(row["group"])
        name = name if good else label(row["good"]).partition(",")[0]
        dashes = ("-", "--", "-.")[k % 3]  # alike goods have the same curve
        floor = floors[goods_of(result).index(row["good"])]
        axes.plot(
            *_lorenz(row, floor), dashes, linewidth=1.2, label=f"{name}: Gini {row['gini']:.3f}"
        )
    owned = label(good).partition(",")[0].lower() if good else "the total"
    axes.set(xlim=(0, 1), ylim=(0, 1), xlabel="Poorest share of the agents")
    axes.set_ylabel(f"Their share of {owned}{', above the floor' * bool(floors.any())}")
    _legend(axes, loc="upper left")
    return axes


def _against_time(axes: Axes) -> None:
    axes.set_xscale("symlog", linthresh=1, linscale=0.5)
    axes.set_xlabel("Encounters for each agent")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()


def _two_starts(result: Analysis, ax: Axes | None, at: At) -> Axes:
    if result.starts is None:
        raise InputError(
            f"{result.name} kept no sound readings from both starts; measure it in a new folder"
        )
    axes, rows, _ = _at_point(result, result.starts, ax, at)
    for k, good in enumerate(goods_of(result)):
        for start, dashes in (("equal", ".-"), ("unequal", ".--")):
            own = rows[rows["start"] == start]
            name = f"{label(good).partition(',')[0]}, from an equal start" * (start == "equal")
            times = own["encounters"] / agents_in(result)
            axes.plot(times, own[f"gini_{good}"], dashes, color=f"C{k}", linewidth=1.2, label=name)
    axes.plot([], [], "--", color="0.3", linewidth=1.2, label="From a very unequal start")
    _against_time(axes)
    axes.set(xlim=(0, None), ylim=(0, 1.02), ylabel="Gini coefficient")
    _legend(axes)
    return axes


def plot_history(
    result: Analysis, ax: Axes | None = None, *, show: str = "inequality", at: At = None
) -> Axes:
    """The course of a reading.

    Parameters
    ----------
    result : a `Result`
    ax : Matplotlib axes to draw on; by default, new ones
    show : "starts", for inequality through a sound reading from each start; or for an unsound
        reading, "inequality" or the meter's "values"
    at : totals, as in {"M": 600}, whose nearest point is shown; by default, the middle one

    Returns
    -------
    The axes.

    Examples
    --------
    >>> sweep.plot_history(result, show="starts").figure.savefig("history.pdf")
    """
    if show not in ("inequality", "values", "starts"):
        raise InputError(f'show: got {show!r}; give "inequality", "values" or "starts"')
    if show == "starts":
        return _two_starts(result, ax, at)
    if result.history is None:
        raise InputError(
            f'{result.name} has no history, which only unsound readings keep; try show="starts"'
        )
    axes, rows, _ = _at_point(result, result.history, ax, at)
    rows, agents = rows[rows["replica"] == rows["replica"].min()], agents_in(result)
    for k, good in enumerate(goods_of(result)):
        total, value = label(good, short=True), label(value_name(k), short=True)
        curves = [(f"gini_{good}", f"Gini of {total}", "-"), (f"largest_share_{good}", "", ":")]
        for column, name, dashes in [(value_name(k), value, "-")] if show == "values" else curves:
            known = rows.dropna(subset=column)
            style = {"color": f"C{k}", "linewidth": 1.2, "markersize": 2, "label": name}
            axes.plot(known["encounters"] / agents, known[column], f"o{dashes}", **style)
    if show == "inequality":
        axes.plot([], [], ":", color="0.3", label="Largest share")
        _against_time(axes)
        axes.set(xlim=(0, None), ylim=(0, 1.02), ylabel="Inequality")
    elif rows["beta"].isna().all():
        axes.text(0.5, 0.5, "The meter had not begun", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
    if show == "values":
        axes.set_ylabel("The meter's reading")
    axes.set_xlabel("Encounters for each agent")
    _legend(axes)
    return axes
