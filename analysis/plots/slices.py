"""The slice of a grid that a plot shows, and the labels of its axes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from analysis.errors import InputError
from analysis.fit.grid import varying
from analysis.readings import Readings, total_name
from analysis.result import Analysis
from analysis.summary import caution_of

At = Mapping[str, float] | None


class Slice(NamedTuple):
    free: list[str]
    fixed: dict[str, float]

    def of(self, table: pd.DataFrame) -> pd.DataFrame:
        for name, level in self.fixed.items():
            table = table[table[name] == level]
        return table

    @property
    def title(self) -> str:
        return ", ".join(f"{label(name, short=True)} = {x:.5g}" for name, x in self.fixed.items())


def axes_of(result: Analysis) -> list[str]:
    return [total_name(k) for k in varying(Readings.of(result.readings).totals)]


def label(column: str, short: bool = False) -> str:
    if column.endswith("_difference"):
        value = label(column.removesuffix("_difference"), short=True)
        return f"Change in {value} from the first point"
    stem, number = column.rstrip("0123456789"), column.lstrip("Gnuprice")
    symbol, words = {
        "M": ("$M$", "Money"),
        "G": (f"$G_{number}$", f"Good {number}"),
        "beta": (r"$\beta$", "Value of money"),
        "nu": (rf"$\nu_{number}$", f"Value of good {number}"),
        "temperature": ("$T$", "Temperature"),
        "price": (rf"$\mu_{number}$", f"Price of good {number}"),
    }[stem]
    return symbol if short else f"{words}, {symbol}"


def plain_text(text: str) -> str:
    """In a user's text, a dollar sign starts no formula."""
    return text.replace("$", r"\$")


def group_label(name: object) -> str:
    return plain_text(f"Group {name}")


def slice_of(result: Analysis, at: At, along: str = "") -> Slice:
    """The last two axes that `at` leaves free, or `along` and the last other."""
    axes, at = axes_of(result), {} if at is None else dict(at)
    if unknown := [name for name in at if name not in axes]:
        raise InputError(f"at: {unknown[0]} is not an axis; the axes are {', '.join(axes)}")
    free, fixed = [name for name in axes if name not in at], {}
    free = [along, *[name for name in free if name != along][-1:]] if along in free else free[-2:]
    if not free:
        raise InputError("there is no axis to plot along; measure a range, or fix fewer totals")
    for name in (name for name in axes if name not in free):
        levels = np.unique(result.readings[name])
        fixed[name] = levels[np.abs(levels - at.get(name, levels[len(levels) // 2])).argmin()]
    return Slice(free, fixed)


def blank(ax: Axes | None, cut: Slice, **options: Any) -> Any:
    """These axes or new ones, with the fixed totals as their title."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.figure(layout="constrained").add_subplot(**options)
    ax.set_title(cut.title, fontsize="medium")
    return ax


def mark(ax: Any, result: Analysis) -> None:
    """Say so if S may not be quoted."""
    if words := caution_of(result.summary).capitalize():
        title = "\n".join(filter(None, [words, ax.get_title()]))
        ax.set_title(title, fontsize="small", color="darkred")


def labelled(ax: Any, cut: Slice, **options: Any) -> Any:
    ax = blank(ax, cut, **options)
    ax.set_xlabel(label(cut.free[0]))
    if len(cut.free) == 2:
        ax.set_ylabel(label(cut.free[1]))
    return ax
