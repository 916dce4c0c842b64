"""Turn cells of text into numbers, allowing for blanks, decimal marks and thousands marks."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from analysis.errors import InputError

_BLANKS = ["", "na", "<na>", "n/a", "#n/a", "nan", "null", "none", "missing", "-", "--", "."]
_BLANKS += [f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"]  # Stata's
_GROUPED = {mark: rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+" for mark in ",."}
_THOUSANDS_MARKS = "[ '\u2019\u202f\xa0]"  # those that are never decimal
_BETWEEN_THOUSANDS = re.compile(rf"(?<=\d){_THOUSANDS_MARKS}(?=\d{{3}})")
_UNCALCULATED = (
    "it is a formula that was never calculated, so recalculate the workbook in a spreadsheet and "
    "save it, or write the values"
)
_NUMBER = r"(?i)[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|nan|inf|infinity)"


def is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[+\u2212-]?[.,]?\d[\d.,'\u2019]*([eE][+-]?\d+)?", cell))


def is_value(cell: str) -> bool:
    """Tell whether a cell holds a number, or a word that stands for the lack of one."""
    return is_number(cell) or cell.lower() in _BLANKS[1:]


def unmistakable(number: float) -> str:
    """Write a number so that its point cannot be taken to mark thousands."""
    return f"{number}0" if re.fullmatch(_GROUPED["."], str(number)) else str(number)


def numbers(
    table: pd.DataFrame, doubtful: str, source: object, fixes: Mapping[str, str]
) -> dict[str, pd.Series]:
    """Parse each column of text as floats. The marks in `doubtful` may stand for thousands."""
    columns = {name: _tidy(table[name]) for name in table}
    if not columns:
        return {}
    mark = _decimal_mark(pd.concat(columns.values()), doubtful, source)
    return {
        name: _floats(cells, mark, source, fixes.get(name, "fix it or remove the row"))
        for name, cells in columns.items()
    }


def _tidy(cells: pd.Series) -> pd.Series:
    cells = cells.mask(cells.str.lower().isin(_BLANKS), "nan")
    cells = cells.str.replace("\N{MINUS SIGN}", "-", regex=False)
    spaced = cells.str.contains(_THOUSANDS_MARKS)
    return cells.mask(spaced, cells[spaced].str.replace(_BETWEEN_THOUSANDS, "", regex=True))


def _place(cells: pd.Series) -> str:
    return f"{cells.index.name or 'row'} {cells.index[0]}"


def _decimal_mark(cells: pd.Series, doubtful: str, source: object) -> str:
    """Find a file's decimal mark. A number such as 1,250 fits either, so the others decide."""
    cells = cells[cells.str.fullmatch(r"[\d.,eE+-]+")]
    sure = {}
    for mark, other in (".,", ",."):
        marked = cells[cells.str.contains(mark, regex=False)]
        last = marked.str.rfind(mark) > marked.str.rfind(other)
        once = marked.str.count(f"[{mark}]") == 1
        clear = marked[last & once & ~marked.str.fullmatch(_GROUPED[mark])]
        if len(clear):
            sure[mark] = f"{clear.iloc[0]!r} on {_place(clear)}"
    if len(sure) == 2:
        raise InputError(f"{source} has both {sure['.']} and {sure[',']}; use one decimal mark")
    if sure:
        return next(iter(sure))
    unsure = cells[cells.str.contains(f"[{doubtful}]")]
    if len(unsure):
        raise InputError(
            f"{source}, {_place(unsure)}: the mark in {unsure.iloc[0]!r} could be decimal or "
            "mark thousands; save with commas between cells and no thousands marks"
        )
    return "."


def _floats(cells: pd.Series, mark: str, source: object, fix: str) -> pd.Series:
    other = "," if mark == "." else "."
    grouped = cells.str.fullmatch(rf"{_GROUPED[other]}(?:[{mark}]\d*)?")
    plain = cells.mask(grouped, cells[grouped].str.replace(other, "", regex=False))
    plain = plain.str.replace(mark, ".", regex=False)
    bad = cells[~plain.str.fullmatch(_NUMBER)]
    if len(bad):
        raise InputError(
            f"{source}, {_place(bad)}: {bad.iloc[0][:80]!r} under {cells.name} is not a number; "
            f"{_UNCALCULATED if bad.iloc[0].startswith('=') else fix}"
        )
    return pd.Series(np.array(plain.tolist(), float), cells.index)
