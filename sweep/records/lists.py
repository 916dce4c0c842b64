"""Parse cells that hold lists of numbers, as NetLogo, Python, NumPy, Julia and R write them."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from analysis.arrays import Floats, Indices
from analysis.errors import InputError

_OPENING = r"(?:[A-Za-z][\w.{}]*)?[\[(]"  # as in "[", "array(", "Float64[" and "c("
_TO_PLAIN = (
    (r"(?:np|numpy)\.\w+\(([^][()]*)\)", r"\1"),
    (r"(?s)array\((\[[^()]*\])[^()]*\)", r"\1"),
    (_OPENING, "["),
    (r"\)", "]"),
)
_TEXT = 1 << 24  # characters to parse at once


class Lists(NamedTuple):
    items: Floats  # [item, part]: an item may itself be a list
    lengths: Indices  # the items in each cell


def is_list(cell: Any) -> bool:
    return isinstance(cell, list | tuple | np.ndarray) or bool(
        re.match(rf"\s*{_OPENING}", str(cell))
    )


def _of_text(cells: list[str]) -> Lists:
    text = pa.array(cells, pa.large_string())
    if pc.any(pc.match_substring_regex(text, r"\(|\w\[")).as_py():
        for pattern, plain in _TO_PLAIN:
            text = pc.replace_substring_regex(text, pattern, plain)
    opened, closed = (pc.count_substring(text, mark).to_numpy() for mark in "[]")
    # Commas between digits are decimal marks if spaces part the numbers.
    decimal = pc.and_(*(pc.match_substring_regex(text, x) for x in (r"\d,\d", r"\d\s+[-\d]")))
    if (opened != closed).any() or not opened.all() or pc.any(decimal).as_py():
        raise ValueError
    inner = pc.count_substring_regex(text, r"\[[^][]*\]").to_numpy() * (opened > 1)
    if inner.any():  # each inner list must be as long as the first
        parts = len(re.findall(r"[^\s,]+", re.findall(r"\[([^][]*)\]", text[0].as_py())[0]))
        whole = rf"\[[\s,]*(?:[^][\s,]+[\s,]+){{{min(parts, 99) - 1}}}[^][\s,]+[\s,]*\]"
        if parts < 99 and (pc.count_substring_regex(text, whole).to_numpy() != inner).any():
            raise ValueError
    for mark in "[],":
        text = pc.replace_substring(text, mark, " ")
    words = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(text))
    numbers = pc.cast(words.flatten(), pa.float64()).to_numpy()
    lengths = inner if inner.any() else pc.list_value_length(words).to_numpy()
    return Lists(numbers.reshape(lengths.sum(), -1), lengths)


def _parsed(cells: list[Any]) -> Lists:
    """Parse some cells, or raise TypeError or ValueError."""
    if all(isinstance(cell, str) for cell in cells):
        sizes = np.cumsum([*map(len, cells)]) // _TEXT
        parts = np.split(np.array(cells, object), np.flatnonzero(np.diff(sizes)) + 1)
        items, lengths = zip(*(_of_text(part.tolist()) for part in parts), strict=True)
        return Lists(np.vstack(items), np.concatenate(lengths))
    found = np.concatenate([np.asarray(cell, float) for cell in cells])
    return Lists(found.reshape(len(found), -1), np.array([*map(len, cells)]))


def lists_in(cells: pd.Series, source: object) -> Lists:
    """Parse a column of lists. An InputError names the first cell that cannot be read."""
    values = cells.tolist()
    try:
        return _parsed(values)
    except (TypeError, ValueError, IndexError):
        sound, spoilt = 0, len(values)  # bisect for the first cell that spoils the rest
    while spoilt - sound > 1:
        middle = (sound + spoilt) // 2
        try:
            _parsed([values[0], *values[sound:middle]])
            sound = middle
        except (TypeError, ValueError, IndexError):
            spoilt = middle
    raise InputError(
        f"{source}, {cells.index.name or 'row'} {cells.index[sound]}: the cell under {cells.name} "
        "is not a whole list of numbers; fix or remove the row"
    )
