"""Find the rows that sum up a table of agents.

A row is an agent, unless its label says that it is a total or a mean and its numbers bear that out.
Any other row that is plainly a statistic of the rest is refused, and is never left out.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from analysis.arrays import Floats, Indices
from analysis.errors import InputError
from sweep.inputs.columns import Columns, Header, log

_LABELS = {
    "total": r".*\b(sub)?(totals?|sums?)\b.*|totale|totaal|gesamt\w*|summe|som?me|suma",
    "mean": r"(.* )?(mean|average|avg)( of .*)?|mittelwert|durchschnitt|moyenne|promedio|media",
    "median": r"median",
    "deviation": r"standard deviation|std?[ .]*dev|std|sd",
    "variance": r"variance|var",
    "count": r"count",
    "minimum": r"min(imum)?",
    "maximum": r"max(imum)?",
}
_LABEL = re.compile("|".join(f"(?P<{name}>{words})[.:]?" for name, words in _LABELS.items()))
_STATISTICS: dict[str, list[Callable[[Floats], Any]]] = {
    "total": [np.sum],
    "mean": [np.mean],
    "median": [np.median],
    "deviation": [np.std, partial(np.std, ddof=1)],
    "variance": [np.var, partial(np.var, ddof=1)],
    "count": [len],
    "minimum": [np.min],
    "maximum": [np.max],
}
_LEFT_OUT = ("total", "mean")  # such rows are dropped with a warning, and any others are refused
_EXTREMES = ("minimum", "maximum")  # these are the numbers of some agent, and may be names too
_FEWEST_TERMS = 3  # a sum of fewer is not evident, since an agent is often the sum of two others
_ROUNDED_WHOLE = 50  # a smaller number has a decimal at least, so that 2 is no mean of 1.6
_SINGLE = 1e-7  # the share of a number that single precision may lose
_SAMPLE = 100  # how many numbers are looked at to find the digits of a column
_SHOWN = 8  # the most lines that a warning names


def statistic_named(label: object) -> str | None:
    found = _LABEL.fullmatch(label.strip().lower()) if isinstance(label, str) else None
    return found.lastgroup if found else None


def names_a_summary(label: object) -> bool:
    return statistic_named(label) in (*_LEFT_OUT, "median", "deviation", "variance")


def _last_place(value: float) -> float:
    """Return the place value of a number's last digit, which is 1 for a whole number."""
    return 10.0 ** -len(np.format_float_positional(value, 12, fractional=False).partition(".")[2])


def _is(statistic: str, value: float, others: Floats) -> bool:
    """Tell whether a number is this statistic of the others, to the digits that were saved."""
    others = others[np.isfinite(others)]
    if len(others) < 2:
        return statistic == "total" and len(others) == 1 and others[0] == value
    slack = max(_last_place(value) / 2, _SINGLE * abs(value))
    if abs(value) < _ROUNDED_WHOLE:
        slack = min(slack, 0.05)
    place = min(map(_last_place, others[:_SAMPLE]))
    if statistic == "total" and place < 1:  # a spreadsheet rounds the terms as it saves them
        slack += place / 2 * len(others) ** 0.5
    return any(abs(function(others) - value) <= slack for function in _STATISTICS[statistic])


def _borne_out(statistic: str, row: Floats, others: Floats) -> bool:
    """Tell whether a row is this statistic of the others, in every cell that is not blank.

    A row of totals may give the mean of some columns, and the reverse.
    """
    cells = [(x, column) for x, column in zip(row, others.T, strict=True) if not np.isnan(x)]
    allowed = _LEFT_OUT if statistic in _LEFT_OUT else (statistic,)
    if not all(any(_is(one, *cell) for one in allowed) for cell in cells):
        return False
    return not cells or any(_is(statistic, *cell) for cell in cells)


def _like_a_sum(row: Floats, others: Floats) -> bool:
    """Tell whether, in some column, a row is nearer to the sum of the others than to any one."""
    others = np.nan_to_num(others)
    if len(others) < _FEWEST_TERMS:
        return False
    beyond = np.abs(row) - np.abs(others).max(axis=0)
    terms = np.count_nonzero(others, axis=0)
    return bool(((np.abs(row - others.sum(axis=0)) < beyond) & (terms >= _FEWEST_TERMS)).any())


def _summaries(numbers: Floats, labelled: dict[int, str]) -> list[int]:
    """Find the labelled rows whose numbers bear their label out.

    Where there are several, each may sum up only the agents above it, or those of its own section.
    Any labelled row may itself be an agent, so each sum is taken both with and without them.
    """
    rows = np.arange(len(numbers))
    found: list[int] = []
    for row, statistic in sorted(labelled.items()):
        section = rows > max((k for k in labelled if k < row), default=-1)
        section &= rows < min((k for k in labelled if k > row), default=len(rows))
        plain, unsummed = ~np.isin(rows, list(labelled)), ~np.isin(rows, [*found, row])
        summed = [plain, unsummed]
        if len(labelled) > 1:
            summed += [own & (rows < row) for own in (plain, unsummed, section)]
            summed.append(section & (rows > row))
        if any(_borne_out(statistic, numbers[row], numbers[own]) for own in summed):
            found.append(row)
    if all(labelled[row] in _EXTREMES for row in found):
        return []
    return found


def _labelled(columns: Iterable[list[Any]]) -> dict[int, str]:
    """Find the statistic that each row's label names, if any.

    A word that two rows in succession share is a class of agents. So is "average" wherever it comes
    again, as it does among "poor" and "rich".
    """
    labelled: dict[int, str] = {}
    for cells in columns:
        named = {row: statistic for row, x in enumerate(cells) if (statistic := statistic_named(x))}
        uses = Counter(cells[row] for row in named)
        classes = {cells[row] for row in named if row + 1 in named and cells[row + 1] == cells[row]}
        classes |= {word for word in uses if uses[word] > 1 and "average" in word.lower()}
        labelled |= {
            row: statistic for row, statistic in named.items() if cells[row] not in classes
        }
    return labelled


def _unexplained_sums(numbers: Floats, kept: Indices, labelled: dict[int, str]) -> list[int]:
    """Find a last row that is the sum of the rest, and any labelled total that is out of date."""
    found = []
    for row in kept.tolist():
        if row == kept[-1] or labelled.get(row) == "total":
            own, others = numbers[row], numbers[kept[kept != row]]
            claimed = labelled.get(row) == "total" or _borne_out("total", own, others)
            if claimed and _like_a_sum(own, others):
                found.append(row)
    return found


@dataclass(frozen=True)
class AgentColumns(Columns):
    """The columns of a table with a row for each agent, and perhaps rows that sum those up."""

    agents: object = None  # the group's `count`, if its spec gives one

    def reviewed(
        self, table: pd.DataFrame, header: Header, unread: Iterable[list[Any]], source: object
    ) -> pd.DataFrame:
        """Return the agents' rows, with the number of other rows in `attrs["left_out"]`."""
        numbers = table.to_numpy(float)
        unit = table.index.name or "row"
        labelled = _labelled(unread)
        summaries = _summaries(numbers, labelled)
        left_out = [row for row in summaries if labelled[row] in _LEFT_OUT]
        kept = np.setdiff1d(range(len(table)), left_out)
        doubtful = [(row, labelled[row]) for row in summaries if row not in left_out]
        doubtful += [(row, "total") for row in _unexplained_sums(numbers, kept, labelled)]
        complete = np.isfinite(numbers[kept[:-1]]).all()  # or else a blank is the fault to report
        if doubtful and complete and self.agents != len(kept):
            row, statistic = doubtful[0]
            raise InputError(
                f"{source}, {unit} {table.index[row]}: this row looks like the {statistic} of the "
                "others; remove every row that is not an agent or, if all are agents, say so with "
                f"count = {len(kept)}"
            )
        if left_out:
            places = ", ".join(str(table.index[row]) for row in left_out[:_SHOWN])
            log.warning("%s: leaving out %s %s, as a total or a mean", source, unit, places)
        agents = table.iloc[kept]
        agents.attrs["left_out"] = len(left_out)
        return agents
