"""One table of any runs and families, and that table for a paper."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.errors import InputError
from analysis.outcomes import Verdict
from analysis.summary import caution_of
from analysis.words import p_figure, percent, with_error
from sweep.families import comparison
from sweep.families.variants import Variants
from sweep.families.vary import labels_of
from sweep.latex import escaped
from sweep.loading import load
from sweep.report.publish import as_csv
from sweep.results.result import Result
from sweep.results.text import aligned
from sweep.store.places import write_file
from sweep.templating import render

_DAGGER = "†"
_NAME_WIDTH = 24  # a longer name takes the further lines of its row
_FROM_THE_SUMMARY = ("verdict", "within", "agents", "points", "unsound_points", "goodness_of_fit")
_NOTES = (
    "Temperature and the Gini coefficient of money are at the middle of each grid. Each test has "
    "its departure and its p-value. Standard errors are in parentheses. Within is the largest "
    "departure that support leaves possible. An exempt meter ignored the agents' price bands. "
    f"{_DAGGER} Not to be quoted."
)


def _runs(given: Any) -> Iterator[tuple[str, dict[str, Any], Result]]:
    """Yield each run in what was given, with its name and what was varied."""
    found = load(fspath(given)) if isinstance(given, str | PathLike) else given
    if isinstance(found, Result):
        yield found.name, {}, found
    elif isinstance(found, Variants):
        labels = labels_of(found.settings)
        for label, settings, result in zip(labels, found.settings, found.results, strict=True):
            yield f"{found.name} ({label})" if label else result.name, settings, result
    else:
        what = f"{given} holds" if found is not given else "compare: got"
        raise InputError(f"{what} a {type(found).__name__}; give runs, families or their folders")


def compare(*results: Result | Variants | str | Path) -> pd.DataFrame:
    """Set runs side by side.

    Parameters
    ----------
    *results : any number of `Result`s and `Variants`, or their folders

    Returns
    -------
    A DataFrame with a row for each run: its verdict, the totals in the middle of its grid, the
    temperature and the Gini coefficients there, and each test's departure, error and p-value.
    A temperature is blank if it is on another `scale` than the first row's.

    Examples
    --------
    >>> sweep.compare(result, "runs/small")["verdict"].tolist()
    ['supported', 'supported']
    """
    if not results:
        raise InputError("compare: there is nothing to compare; give runs, families or folders")
    runs = [run for given in results for run in _runs(given)]
    parts: list[list[dict[str, Any]]] = [[] for _ in range(5)]
    for name, settings, result in runs:
        summary, faulty = result.summary, comparison.is_faulty(result)
        about = {key: dict(summary)[key] for key in _FROM_THE_SUMMARY}
        state = comparison.state_of(result) | summary["money_exponent"]
        last = comparison.departures_of(result) | {
            "caution": caution_of(summary, "faulty: do not quote" if faulty else ""),
            "faulty": faulty,
            "exempt_meter": summary["exempt_meter"],
        }
        own: tuple[Any, ...] = (
            {"name": name} | settings,
            about,
            comparison.middle_of(result),
            state,
            last,
        )
        for part, row in zip(parts, own, strict=True):
            part.append(row)
    table = pd.concat(map(pd.DataFrame, parts), axis=1)
    table = table.astype(dict.fromkeys(["within", "goodness_of_fit", "eta", "eta_err"], float))
    return comparison.on_one_scale(table, [result for _, _, result in runs])


def _notes(table: pd.DataFrame) -> str:
    return " ".join([_NOTES, *comparison.scale_notes(table)])


def _estimate(value: float, error: float, marked: bool = False) -> tuple[str, str]:
    """Write a value, and its error to go beneath it."""
    if math.isnan(value):
        return "-", ""
    first, _, second = with_error(value, None if math.isnan(error) else error).partition(" +/- ")
    if marked:
        first += _DAGGER
    return first, f"({second})" if second else ""


def _cells(table: pd.DataFrame) -> list[list[Sequence[str]]]:
    """The table's text as [row, cell, line]. The first row has the titles."""
    tests = comparison.tests_in(table, deciding=True)
    titles = ["Run", "Verdict within", "Temperature", "Gini", *(x.name.capitalize() for x in tests)]
    rows: list[list[Sequence[str]]] = [[title.split() for title in titles]]
    for _, row in table.iterrows():
        within = "" if math.isnan(row["within"]) else percent(row["within"])
        gini = row.get("gini_M", math.nan), row.get("gini_M_err", math.nan)
        doubtful = row["faulty"] or row["verdict"] != Verdict.SUPPORTED
        cells: list[Sequence[str]] = [
            textwrap.wrap(row["name"], _NAME_WIDTH, break_on_hyphens=False),
            (row["verdict"], within, "exempt meter" if row["exempt_meter"] else ""),
            _estimate(row["temperature"], row["temperature_err"], doubtful),
            _estimate(*gini, row["faulty"]),
        ]
        for departure, error, p in (comparison.numbers_in(row, test) for test in tests):
            stated = "" if math.isnan(p) else f"p = {p_figure(p)}".replace("= <", "< ")
            cells.append((*_estimate(departure, error), stated))
        rows.append(cells)
    return rows


def _lines(table: pd.DataFrame) -> list[list[list[str]]]:
    """The table's text as [row, line, cell]."""
    lines = (zip_longest(*cells, fillvalue="") for cells in _cells(table))
    return [[list(line) for line in row if any(line)] for row in lines]


def as_text(table: pd.DataFrame) -> str:
    return "\n".join([*aligned([line for row in _lines(table) for line in row]), "", _notes(table)])


def _as_latex(table: pd.DataFrame) -> str:
    """Write the table as a tabular that needs no package."""
    (first, *rows), hrule = _lines(table), r"\hline"

    def line(cells: list[str]) -> str:
        signed = ["\N{MINUS SIGN}" + x[1:] if x[:1] == "-" and x[1:] else x for x in cells[1:]]
        return " & ".join(map(escaped, [cells[0], *signed])) + r" \\"

    columns = "l" * 2 + "r" * (len(first[0]) - 2)
    body = ["\n".join(map(line, row)) + "[0.6ex]" for row in rows]
    opening = [f"% {escaped(_notes(table))}", rf"\begin{{tabular}}{{{columns}}}", hrule]
    return "\n".join([*opening, *map(line, first), hrule, *body, hrule, r"\end{tabular}", ""])


def _as_html(table: pd.DataFrame) -> str:
    rows = _cells(table)
    return render("comparison", titles=rows[0], rows=rows[1:], notes=_notes(table))


def _as_csv(table: pd.DataFrame) -> str:
    """Write every column. An estimate keeps the places of two figures of its error."""
    table = table.copy()
    for name in [name for name in table if f"{name}_err" in table]:
        pairs = zip(table[name], table[f"{name}_err"], strict=True)
        parts = [with_error(x, error).partition(" +/- ") for x, error in pairs]
        table[name] = [float(value) for value, _, _ in parts]
    for name in table.filter(regex=r"(_err|_p_value|^within|^goodness_of_fit)$"):
        table[name] = [float(f"{x:.2g}") for x in table[name]]
    return as_csv(table)


_FORMATS = {".tex": _as_latex, ".csv": _as_csv, ".html": _as_html}


def check_ending(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"--out: got {path.name}; end the name with {' or '.join(_FORMATS)}")


def write(table: pd.DataFrame, path: Path) -> None:
    write_file(path, _FORMATS[path.suffix.lower()](table))
