"""Which figures the page of a family has, and their panels."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from analysis.fit.grid import varying
from analysis.readings import Readings, total_name
from analysis.result import Analysis
from analysis.reweighting.convention import convention_of
from analysis.surfaces import entropy_is_withheld
from sweep.families import comparison
from sweep.families.boundary import Searched, counts_as, probe_of
from sweep.families.variants import Variants
from sweep.families.vary import briefly, labels_of, short_names
from sweep.figures.choice import bare
from sweep.figures.panel import Panel
from sweep.spec.sections import SOUND

_MOST_SHOWN = 14  # variants on shared axes
_MOST_SERIES, _MOST_DIAGRAMS = 8, 6
NAMES = ("phases", "departures", "states", "values", "entropy")


def _some(things: Iterable[Any], most: int) -> list[Any]:
    """Take no more than so many of some things, at even steps."""
    every = list(things)
    return every[:: -(-len(every) // most)]


def variants_shown(family: Variants) -> dict[str, Analysis]:
    """The variants that are drawn on shared axes, by their labels."""
    labelled = zip(labels_of(family.settings), family.results, strict=True)
    return {label or one.name: bare(one) for label, one in _some(labelled, _MOST_SHOWN)}


def _of_the_grids(shown: dict[str, Analysis]) -> dict[str, list[Panel]]:
    """A panel for each total along which some run has a level to show."""
    goods: dict[str, set[int]] = {"values": set(), "entropy": set()}
    for result in shown.values():
        axes, arbitrary = (
            varying(Readings.of(result.readings).totals),
            convention_of(result.summary).arbitrary,
        )
        goods["values"].update(k for k in axes if total_name(k) not in arbitrary)
        if not entropy_is_withheld(result):
            goods["entropy"].update(axes)
    return {
        name: [
            *(Panel("variants", {"good": k, "entropy": name == "entropy"}) for k in sorted(own)),
            Panel("key", {}),
        ]
        for name, own in goods.items()
        if own
    }


def _is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf"


def _along(table: pd.DataFrame, keys: list[str], key: str = "") -> tuple[str, pd.DataFrame]:
    """The key for an axis: by default, the number with most values. Each row has its place `x` on
    that, and the label of its other settings as its `series`."""
    key = key or max(keys, key=lambda k: (_is_numeric(table[k]), table[k].nunique()))
    others = table[[k for k in keys if k != key]]
    series = labels_of(others.to_dict("records")) if len(keys) > 1 else ""
    x = table[key] if _is_numeric(table[key]) else table[key].map(briefly)
    return key, pd.DataFrame({"x": x, "series": series})


def _against(family: Variants, table: pd.DataFrame, keys: list[str]) -> dict[str, list[Panel]]:
    asked = family._searched.section if family._searched else None
    key, places = _along(table, keys, asked.key if asked else "")
    shown = places["series"].isin(_some(places["series"].unique(), _MOST_SERIES))
    faulty = [comparison.is_faulty(result) for result in family.results]

    def panel(y: Any, error: Any, title: str, doubtful: Any, level: float | None = None) -> Panel:
        points = places.assign(y=y, error=error, doubtful=doubtful)[shown]
        names = short_names(keys)[key], title
        return Panel("against", {"points": points, "names": names, "level": level})

    departures, deciding = [], comparison.tests_in(table, deciding=True)
    if asked and asked.test == SOUND:
        share = table["unsound_points"] / table["points"]
        departures.append(panel(share, 0.0, "Share of points unsound", False, asked.size))
    for test in comparison.tests_in(table):
        y, error, _ = comparison.numbers_in(table, test)
        level = None
        if asked and asked.test == test.name:
            level = asked.size if test.one_sided or y.max() >= -y.min() else -asked.size
        if (test in deciding or level is not None) and y.notna().any():
            doubtful = [comparison.is_faulty(one, but=test.name) for one in family.results]
            departures.append(panel(y, error, f"Departure: {test.name}", doubtful, level))
    figures = {"temperature": ("Temperature, $T$", table["caution"] != "")}
    for column in table.filter(regex=r"^gini_[^_]+$"):
        figures[column] = f"Gini coefficient of {column.removeprefix('gini_')}", faulty
    states = [
        panel(table[x], table[f"{x}_err"], *y) for x, y in figures.items() if table[x].notna().any()
    ]
    return {"departures": departures, "states": states}


def _phases(family: Variants, table: pd.DataFrame, keys: list[str], found: Searched) -> list[Panel]:
    asked, names, rows = found.section, short_names(keys), found.table
    varied = [key for key in keys if key != asked.key]
    if not varied:
        return []
    key, runs = _along(table, varied)
    sides = [probe_of(0.0, result, asked)[0].side or 0 for result in family.results]
    runs = runs.assign(y=table[asked.key], side=sides)
    rows = _along(rows, varied, key)[1].join(rows[["low", "high"]])
    return [
        Panel(
            "phases",
            {
                "runs": runs[runs["series"] == title],
                "found": rows[rows["series"] == title],
                "names": (names[key], names[asked.key], title),
                "states": counts_as(asked),
            },
        )
        for title in _some(rows["series"].unique(), _MOST_DIAGRAMS)
    ]


def figures_of(
    family: Variants, table: pd.DataFrame, shown: dict[str, Analysis]
) -> dict[str, list[Panel]]:
    figures = _of_the_grids(shown)
    keys = list(family.settings[0])
    if keys:
        figures |= _against(family, table, keys)
    if family._searched:
        figures["phases"] = _phases(family, table, keys, family._searched)
    return {name: panels for name, panels in figures.items() if panels}
