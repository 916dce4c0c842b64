"""Rows that sum up a table of agents, such as a total or a mean, and are no agents themselves."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from analysis.arrays import Flags, Floats
from sweep.inputs.columns import Columns, Header, log

_TOTAL = re.compile(r"\b(sub)?(totals?|sums?)\b|^(totale|totaal|gesamt\w*|summe|som?me|suma)$")
_STATISTIC = re.compile(
    r"(weighted |overall )?(mean|average|avg|median|variance|standard deviation|std?[ .]*dev|std"
    r"|mittelwert|durchschnitt|moyenne|promedio|media|overall|minimum|maximum|\d+%)[.:]?"
)
_ALSO_A_NAME = re.compile(r"(min|max|count|all|n|sd|var)[.:]?")
_STATISTICS = 12
_MOST_ROWS = 8  # of summaries with no labels, which is as many as pandas' `describe` gives
_BY_CHANCE = 1e-3  # a row with no label is left out if an agent would match as well less often


def names_a_summary(label: object) -> bool:
    word = str(label).strip().lower()
    return bool(_TOTAL.search(word) or _STATISTIC.fullmatch(word))


def _decimals(value: float) -> int:
    return len(np.format_float_positional(value, 12, fractional=False).partition(".")[2])


def _matches(value: float, above: Floats) -> Flags:
    """Which statistics of the numbers above it equals, to the digits that it has: their sum, mean,
    count, variances, standard deviations and quartiles. A blank matches all."""
    if np.isnan(value) or not len(above := above[np.isfinite(above)]):
        return np.ones(_STATISTICS, bool)
    variances = above.var() * np.array([1, len(above) / max(len(above) - 1, 1)])
    statistics = [above.sum(), above.mean(), len(above), *variances, *np.sqrt(variances)]
    statistics += [*np.percentile(above, [0, 25, 50, 75, 100])]
    slack = max(10.0 ** -_decimals(value) / 2, 1e-7 * abs(value))
    return np.abs(np.array(statistics) - value) <= slack


def _chance_of(value: float, above: Floats, near: Flags) -> float:
    """About how often an agent's number would be as near to a statistic of those above.
    `near` are its `_matches`."""
    if np.isnan(value) or value in above or not len(above := above[np.isfinite(above)]):
        return 1.0
    if near[0] and abs(value) > 2 * np.abs(above).max():  # a sum, and far beyond any agent
        return 0.0
    if not near[:3].any() and _decimals(value) < 2:  # a round number is often near to one
        return 1.0
    unit = 10.0 ** -_decimals(value)
    return min(_STATISTICS * unit / max(float(np.ptp(above)), unit), 0.99)


def _chance(row: Floats, above: Floats) -> float:
    """Infinite unless every column gives the same statistic, or each a sum or a mean."""
    matches = np.array([*map(_matches, row, above.T)])
    if len(above) < 2 or not (matches.all(axis=0).any() or matches[:, :2].any(axis=1).all()):
        return np.inf
    return float(np.prod([*map(_chance_of, row, above.T, matches)]))


def _marked(cells: list[Any]) -> dict[int, bool]:
    """The rows whose cell in a column of labels may mark a summary, and whether it surely does."""
    words = ["" if cell is None or cell != cell else str(cell).strip().lower() for cell in cells]
    times, marked = Counter(words), {}
    for row, word in enumerate(words):
        if word.isdigit():
            continue
        if _TOTAL.search(word):
            marked[row] = times[word] == 1
        elif times[word] == 1 and (_STATISTIC.fullmatch(word) or _ALSO_A_NAME.fullmatch(word)):
            marked[row] = not _ALSO_A_NAME.fullmatch(word)
    if "" in words and len(set(words[: (first := words.index(""))])) == first > 1:
        marked |= {k: False for k in range(first, len(words)) if not words[k]}  # under names
    # Under agents who are numbered, a word in any language marks one.
    ids = next((k for k, word in enumerate(words) if not re.fullmatch(r"\d+(\.0)?", word)), 0)
    if len(set(words[:ids])) == ids > 1 and not any(word.isdigit() for word in words[ids:]):
        marked |= {k: not re.search(r"^$|\d", words[k]) for k in range(ids, len(words))}
    return marked


def _labelled(numbers: Floats, marked: dict[int, bool]) -> list[int]:
    """Those whose numbers bear their label out, and any at the end whose label leaves no doubt."""
    plain = np.setdiff1d(range(len(numbers)), list(marked))
    found, last = [], -1
    for row in sorted(marked) if len(plain) else ():
        above = plain[plain < row]
        summed = (above[above > last], above) if len(above) else (plain,) * marked[row]
        fits = any(_chance(numbers[row], numbers[rows]) < np.inf for rows in summed)
        if fits or (marked[row] and row > plain[-1]):
            found.append(last := row)
    return found


def _unlabelled(numbers: Floats) -> int:
    """How many rows at the end are summaries by their numbers alone."""
    for count in range(min(_MOST_ROWS, len(numbers) - 2), 0, -1):
        rows, above, chances = numbers[-count:], numbers[:-count], list[float]()
        while len(chances) < count and np.inf not in chances:
            chances.append(_chance(rows[len(chances)], above))
        if chances[0] < 1 and np.inf not in chances and np.prod(chances) < _BY_CHANCE:
            return count
    return 0


class AgentColumns(Columns):
    def reviewed(
        self, table: pd.DataFrame, header: Header, unread: Iterable[list[Any]], source: object
    ) -> pd.DataFrame:
        numbers, marked = table.to_numpy(float), dict[int, bool]()
        for cells in unread:
            marked |= {row: sure or marked.get(row, False) for row, sure in _marked(cells).items()}
        kept = np.setdiff1d(range(len(table)), _labelled(numbers, marked))
        kept = kept[: len(kept) - _unlabelled(numbers[kept])]

        def places(rows: Iterable[int]) -> str:
            return f"{table.index.name or 'row'} {', '.join(str(table.index[k]) for k in rows)}"

        if len(kept) < len(table):
            log.warning(
                "%s: leaving out %s, as a summary of the agents and not one of them",
                *(source, places(np.setdiff1d(range(len(table)), kept)[:_MOST_ROWS])),
            )
        doubtful = [row for row in kept.tolist() if marked.get(row)] if marked else []
        if not doubtful and _chance(numbers[kept[-1]], numbers[kept[:-1]]) < 1:
            doubtful = [kept[-1]]
        if doubtful:
            log.warning(
                "%s: taking %s as an agent, though it looks like a summary; if it is, remove it",
                *(source, places(doubtful[:_MOST_ROWS])),
            )
        return table.iloc[kept]
