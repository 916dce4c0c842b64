"""Plots of the entropy, its slopes and its misfit over the grid."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from analysis.errors import InputError
from analysis.plots.slices import At, Slice, label, labelled, mark, slice_of
from analysis.readings import goods_in
from analysis.result import Analysis
from analysis.reweighting.convention import convention_of
from analysis.reweighting.levels import blanks
from analysis.surfaces import entropy_is_withheld, withheld

ENTROPY_MAP, SIGNED_MAP = "viridis", "RdBu_r"


def _sheet(table: pd.DataFrame, cut: Slice, column: str) -> tuple[Any, Any, Any]:
    sheet = cut.of(table).pivot(index=cut.free[1], columns=cut.free[0], values=column)
    return sheet.columns.to_numpy(), sheet.index.to_numpy(), np.ma.masked_invalid(sheet.to_numpy())


def _per_agent(result: Analysis) -> tuple[pd.DataFrame, str]:
    if entropy_is_withheld(result):
        raise withheld(result, "a plot of S")
    agents = result.summary["agents"]
    columns = [name for name in result.entropy if name.startswith("S")]
    table = result.entropy.assign(
        **{name: result.entropy[name] / (agents or 1) for name in columns}
    )
    return table, "$S/N$" if agents else "$S$"


def _curve(ax: Axes, rows: pd.DataFrame, x: str, y: str, **style: Any) -> None:
    errors = rows.get(f"{y}_err")
    errors = None if errors is None else errors.fillna(0)
    ax.errorbar(rows[x], rows[y], errors, marker="o", markersize=3, linewidth=1, **style)


def _mark_unsound(ax: Any, result: Analysis, cut: Slice) -> None:
    if len(rows := cut.of(result.unsound)):
        ax.scatter(*rows[cut.free].to_numpy().T, marker="x", c="crimson", clip_on=False, zorder=3)
        ax.set_title("\N{MULTIPLICATION SIGN} unsound", loc="right", color="crimson", size="small")


def is_map(result: Analysis, at: At) -> bool:
    """Whether a slice is drawn over two totals, with a colour bar."""
    return len(slice_of(result, at).free) == 2


def plot_entropy(result: Analysis, ax: Axes | None = None, *, at: At = None) -> Axes:
    """Entropy per agent as contours, or as a curve if there is one axis.

    Parameters
    ----------
    result : a `Result`
    ax : Matplotlib axes to draw on; by default, new ones
    at : totals that pick the slice if more than two vary, as in {"M": 1000}

    Returns
    -------
    The axes.

    Examples
    --------
    >>> sweep.plot_entropy(result).figure.savefig("entropy.pdf")
    """
    cut, (table, symbol) = slice_of(result, at), _per_agent(result)
    axes, words = labelled(ax, cut), f"Entropy{' per agent' * ('N' in symbol)}, {symbol}"
    mark(axes, result)
    if len(cut.free) == 1:
        _curve(axes, cut.of(table), cut.free[0], "S")
        axes.set_ylabel(words)
        return axes
    x, y, entropy = _sheet(table, cut, "S")
    if table["S"].nunique() > 1:
        levels = MaxNLocator(14).tick_values(table["S"].min(), table["S"].max())
        filled = axes.contourf(x, y, entropy, levels, cmap=ENTROPY_MAP)
        axes.contour(filled, colors="white", linewidths=0.4, linestyles="solid")
        axes.figure.colorbar(filled, ax=axes, label=words)
    _mark_unsound(axes, result, cut)
    return axes


def plot_surface(result: Analysis, ax: Axes | None = None, *, at: At = None) -> Axes:
    """Entropy per agent as a surface. Axes that are passed in need projection="3d".

    Parameters
    ----------
    result : a `Result`
    ax : Matplotlib axes to draw on; by default, new ones
    at : totals that pick the slice if more than two vary, as in {"M": 1000}

    Returns
    -------
    The axes.

    Examples
    --------
    >>> sweep.plot_surface(result).figure.savefig("surface.pdf")
    """
    cut, (table, symbol) = slice_of(result, at), _per_agent(result)
    if len(cut.free) < 2 or (ax is not None and ax.name != "3d"):
        raise InputError('a surface needs two axes of totals, and Matplotlib\'s projection="3d"')
    axes, (x, y, entropy) = labelled(ax, cut, projection="3d"), _sheet(table, cut, "S")
    limits = {"vmin": table["S"].min(), "vmax": table["S"].max()}
    style = {"cmap": ENTROPY_MAP, "edgecolor": "white", "linewidth": 0.2}
    axes.plot_surface(*np.meshgrid(x, y), entropy.filled(np.nan), **style, **limits)
    mark(axes, result)
    axes.view_init(elev=24, azim=-125)
    axes.zaxis.set_rotate_label(False)
    axes.set_zlabel(symbol, rotation=0)
    axes.xaxis.labelpad = axes.yaxis.labelpad = 7
    axes.tick_params(pad=0)
    axes.locator_params(nbins=4)
    axes.set_box_aspect(None, zoom=0.88)
    return axes


def plot_values(
    result: Analysis, ax: Axes | None = None, *, column: str = "nu1", at: At = None
) -> Axes:
    """A value, the temperature or a price against its own total, for a few levels of another.

    With money alone, the default is beta. A value whose constant is arbitrary is drawn as its
    change from the first point, and a temperature or a price that rests on one is refused.

    Parameters
    ----------
    result : a `Result`
    ax : Matplotlib axes to draw on; by default, new ones
    column : "beta", "nu1", ..., "temperature", or "price1", ...
    at : totals that pick the slice if more than two vary, as in {"M": 1000}

    Returns
    -------
    The axes.

    Examples
    --------
    >>> sweep.plot_values(result, column="price1").figure.savefig("values.pdf")
    """
    column = "beta" if column == "nu1" and not goods_in(result.readings) else column
    table = result.entropy.join(
        result.readings.drop(columns=result.entropy.columns, errors="ignore")
    )
    known = [c for c in table if c.rstrip("0123456789") in ("beta", "nu", "temperature", "price")]
    if column not in known:
        raise InputError(f"column: {column!r} cannot be plotted; choose from {', '.join(known)}")
    cut = slice_of(result, at, along=f"G{column[-1]}" if column[-1].isdigit() else "M")
    if blanks([column], convention_of(result.summary).arbitrary, result.readings):
        if f"{column}_difference" not in table:
            raise withheld(result, f"a plot of {column}")
        column = f"{column}_difference"
    axes, rows = labelled(ax, cut), cut.of(table)
    mark(axes, result)
    rows = rows.assign(**{column: rows[column].mask(rows.index.isin(result.unsound.index))})
    if len(cut.free) == 1:
        _curve(axes, rows, cut.free[0], column)
    else:
        levels = np.unique(rows[cut.free[1]])
        for level in np.unique(levels[[0, len(levels) // 2, -1]]):
            _curve(
                axes, rows[rows[cut.free[1]] == level], cut.free[0], column, label=f"{level:.5g}"
            )
        axes.legend(title=label(cut.free[1], short=True), frameon=False, fontsize="small")
    if np.ptp(axes.get_ylim()) < 0.1 * abs(middle := np.mean(axes.get_ylim())):
        axes.set_ylim(sorted((0.95 * middle, 1.05 * middle)))  # do not magnify noise into a trend
    axes.set_ylabel(label(column))
    return axes


def _signed(ax: Any, x: Any, y: Any, sheet: Any, limit: float, words: str) -> None:
    limit = limit if limit > 0 else 1.0
    ax.set_facecolor("0.85")
    mesh = ax.pcolormesh(x, y, sheet, cmap=SIGNED_MAP, vmin=-limit, vmax=limit)
    ax.figure.colorbar(mesh, ax=ax, label=words).formatter.set_powerlimits((-2, 4))


def plot_misfit(result: Analysis, ax: Axes | None = None, *, at: At = None) -> Axes:
    """The sum of the increments around each square of the grid, in standard errors if known.

    Parameters
    ----------
    result : a `Result`
    ax : Matplotlib axes to draw on; by default, new ones
    at : totals that pick the slice if more than two vary, as in {"M": 1000}

    Returns
    -------
    The axes.

    Examples
    --------
    >>> sweep.plot_misfit(result).figure.savefig("misfit.pdf")
    """
    cut = slice_of(result, at)
    if len(cut.free) < 2 or result.misfit.empty:
        raise InputError("there is no misfit to map, as the sound points form no square")
    axes, squares = labelled(ax, cut), result.misfit[result.misfit["plane"] == "-".join(cut.free)]
    column = "z" if squares["z"].notna().any() else "loop"
    sound = result.readings.drop(index=result.unsound.index)
    x, y = (np.unique(sound[name]) for name in cut.free)
    sheet = cut.of(squares).pivot(index=cut.free[1], columns=cut.free[0], values=column)
    sheet = np.ma.masked_invalid(sheet.reindex(index=y[:-1], columns=x[:-1]).to_numpy(float))
    limit = max(squares[column].abs().max(), 4.0 if column == "z" else 0.0)
    words = "Misfit, in standard errors" if column == "z" else "Sum around a square"
    _signed(axes, x, y, sheet, limit, words)
    _mark_unsound(axes, result, cut)
    return axes


def plot_difference(result: Analysis, ax: Axes | None = None, *, at: At = None) -> Axes:
    """Measured less exact entropy per agent, once their means are equal.

    Parameters
    ----------
    result : a `Result`
    ax : Matplotlib axes to draw on; by default, new ones
    at : totals that pick the slice if more than two vary, as in {"M": 1000}

    Returns
    -------
    The axes.

    Examples
    --------
    >>> sweep.plot_difference(result).figure.savefig("difference.pdf")
    """
    cut, (table, symbol) = slice_of(result, at), _per_agent(result)
    if "S_exact" not in table:
        raise InputError(f"{result.name} has no exact entropy to compare with")
    gap = table["S"] - table["S_exact"]
    table, words = table.assign(gap=gap - gap.mean()), f"Measured \N{MINUS SIGN} exact {symbol}"
    axes = labelled(ax, cut)
    if len(cut.free) == 1:
        _curve(axes, cut.of(table), cut.free[0], "gap")
        axes.set_ylabel(words)
        return axes
    x, y, sheet = _sheet(table, cut, "gap")
    x, y = (np.r_[v[0], (v[1:] + v[:-1]) / 2, v[-1]] for v in (x, y))
    _signed(axes, x, y, sheet, table["gap"].abs().max(), words)
    _mark_unsound(axes, result, cut)
    return axes
