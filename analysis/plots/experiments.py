"""Plots of an experiment. `result` is the analysis of its run."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from analysis.experiments.tables import Tables
from analysis.plots.entropy import plot_entropy
from analysis.plots.slices import axes_of, label
from analysis.result import Analysis
from analysis.surfaces import agents_in

_OUTCOME: dict[str, Any] = {"color": "crimson", "marker": "o", "markersize": 2.5, "linestyle": ""}
_PREDICTED: dict[str, Any] = {"color": "black", "linewidth": 0.8, "zorder": 3}


def _branches(table: pd.DataFrame) -> list[pd.DataFrame]:
    return [rows for _, rows in table.groupby("branch")] if "branch" in table else [table]


def _legend(axes: Axes) -> None:
    handles, names = axes.get_legend_handles_labels()
    once = dict(zip(names, handles, strict=True))
    axes.legend(once.values(), once, fontsize="small")


def plot_path(result: Analysis, axes: Axes, done: Tables) -> None:
    """Over the two totals that move most, or as S against the only one."""
    path, grid = done.path, axes_of(result)
    most = sorted(grid, key=lambda name: -np.ptp(np.log(path[f"{name}_predicted"])))[:2]
    plot_entropy(result, axes, at={name: path[name].iloc[0] for name in grid if name not in most})
    x, y = [*(name for name in grid if name in most), "S"][:2]
    scale = agents_in(result) if y == "S" else 1
    for rows in _branches(path):
        axes.plot(
            rows[f"{x}_predicted"], rows[f"{y}_predicted"] / scale, label="Predicted", **_PREDICTED
        )
        axes.plot(rows[x], rows[y] / scale, label="Outcome", **_OUTCOME)
    _legend(axes)


def plot_cycle(result: Analysis, axes: Axes, done: Tables) -> None:
    agents = agents_in(result)
    for rows in _branches(done.path):
        predicted = rows["S_predicted"] / agents, rows["temperature_predicted"]
        axes.plot(*predicted, label="Predicted", **_PREDICTED)
        axes.plot(rows["S"] / agents, rows["temperature"], label="Outcome", **_OUTCOME)
    axes.set(xlabel="Entropy per agent, $S/N$", ylabel=label("temperature"))
    _legend(axes)


def plot_totals(result: Analysis, axes: Axes, done: Tables, total: str) -> None:
    """Along the last branch."""
    trace, path = _branches(done.trace)[-1], _branches(done.path)[-1]
    predicted = path[f"{total}_predicted"].to_numpy()[trace["stages_done"] + 1]
    axes.plot(trace["time"], trace[total], color="crimson", linewidth=0.5, label="One replica")
    axes.plot(trace["time"], predicted, label="Predicted", **_PREDICTED)
    axes.set(xlabel="Encounters for each agent", ylabel=label(total))
    _legend(axes)


def plot_ramp(result: Analysis, axes: Axes, done: Tables) -> None:
    assert done.table is not None
    stages, table = done.table["stages"], done.table
    axes.plot(stages, table["produced_predicted"], label="Predicted", **_PREDICTED)
    axes.errorbar(stages, table["produced"], table["produced_err"], label="Outcome", **_OUTCOME)
    axes.set(xscale="log", yscale="log" if (table["produced"] > 0).all() else "linear")
    axes.set(xlabel="Stages", ylabel="Entropy produced")
    axes.set_xticks(stages, map(str, stages))
    axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    _legend(axes)


def plot_matrix(result: Analysis, axes: Axes, done: Tables) -> None:
    assert done.table is not None
    table, places = done.table, np.arange(len(done.table))
    measured, beside = (name for name in table.columns[2:] if not name.endswith("_err"))
    styles = {measured: _OUTCOME, beside: _OUTCOME | {"color": "black", "marker": "s"}}
    for shift, (name, style) in zip((-0.1, 0.1), styles.items(), strict=True):
        words = "Outcome" if name == measured else name.replace("_", " ").capitalize()
        axes.errorbar(places + shift, table[name], table[f"{name}_err"], label=words, **style)
    entries = zip(table["row"], table["column"], strict=True)
    names = [",".join(label(name, short=True) for name in entry) for entry in entries]
    axes.set_xticks(places, names, rotation=90 * (len(table) > 4))
    axes.axhline(0, color="0.7", linewidth=0.6, zorder=0)
    axes.set(xlabel="Row, column", ylabel=f"{measured.capitalize()} matrix")
    _legend(axes)
