"""The rows of a long table as a few compact arrays: one row for each agent at each time."""

import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Floats, Indices
from analysis.errors import InputError
from sweep import limits
from sweep.inputs.cells import numbers
from sweep.inputs.records.chunks import chunks_of
from sweep.inputs.records.layout import Layout

_MOST_SETTINGS = 30_000  # a column with more values than this is no parameter of the runs
_UNORDERED = re.compile(r"\s*\[.*\] of (?!.*\bsort)", re.DOTALL)  # NetLogo shuffles such a list
_BRACKETS = str.maketrans("[](),", "     ")


def plain_label(value: Any) -> Hashable:
    """The same for 2, 2.0 and "2", as parts of one file may be read as any of them."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return str(value).strip().strip('"')
    if isinstance(value, bool | np.bool_) or not abs(number) < 2**53:
        return str(value)
    return int(number) if number.is_integer() else number


class Coded:
    """A column as the numbers of its distinct values."""

    def __init__(self, kind: type = np.int32) -> None:
        self.numbers: dict[Hashable, int] = {}
        self._parts: list[Indices] = []
        self._kind = kind

    def add(self, column: pd.Series, repeats: Indices | int, most: float = np.inf) -> bool:
        """Gives False, and adds nothing, if it has too many values."""
        try:
            codes, values = pd.factorize(column, use_na_sentinel=False)
        except TypeError:  # its cells are lists
            codes, values = pd.factorize(column.astype(str), use_na_sentinel=False)
        if max(len(values), len(self.numbers)) > most:
            return False
        own = [self.numbers.setdefault(plain_label(x), len(self.numbers)) for x in values.tolist()]
        self._parts.append(np.repeat(np.array(own, self._kind)[codes], repeats))
        return True

    @property
    def labels(self) -> list[Hashable]:
        return list(self.numbers)

    @property
    def codes(self) -> Indices:
        self._parts = [np.concatenate(self._parts)] if len(self._parts) > 1 else self._parts
        return self._parts[0]


class Rows(NamedTuple):
    source: str
    names: list[str]  # of the columns of holdings
    held: Floats  # [row, good]
    time: Floats
    roles: dict[str, Coded]  # the run, the agent and the group, as far as they are given
    others: dict[str, Coded]
    places: Indices | None  # in its list, of each holding that came in one
    shuffled: bool  # whether those lists are in no fixed order


def _floats(cells: pd.Series, source: object) -> Floats:
    if pd.api.types.is_numeric_dtype(cells):
        return cells.to_numpy(float, na_value=np.nan)
    text = pd.DataFrame({cells.name: cells.astype(str).fillna("").str.strip()})
    return numbers(text, ",", source, {})[cells.name].to_numpy()


def _is_list(cell: Any) -> bool:
    return isinstance(cell, list | tuple | np.ndarray) or str(cell).lstrip().startswith("[")


def _listed(cells: pd.Series, source: object) -> tuple[Floats, Indices]:
    """[agent, good], and the agents in each cell. An agent's item may be a list of its goods."""
    found = []
    for place, cell in cells.items():
        try:
            if isinstance(cell, str):
                nested, whole = cell.count("[") - 1, cell.count("[") == cell.count("]")
                items = np.array(cell.translate(_BRACKETS).split(), float)
                cell = items.reshape(nested or len(items), -1) if whole else None
            found.append(np.array(cell, float).reshape(len(cell), -1))
            found[-1].reshape(len(cell), found[0].shape[1])
        except (TypeError, ValueError):
            raise InputError(
                f"{source}, {cells.index.name or 'row'} {place}: the cell under {cells.name} is "
                "not a whole list of numbers; fix or remove the row"
            ) from None
    return np.vstack(found), np.array([*map(len, found)])


def _holdings(
    chunk: pd.DataFrame, names: list[str], source: object
) -> tuple[Floats, Indices | None]:
    if not _is_list(chunk[names[0]].iloc[0]):
        return np.column_stack([_floats(chunk[name], source) for name in names]), None
    if len(names) > 1 and (shuffled := list(filter(_UNORDERED.match, names))):
        raise InputError(
            f"{source}: NetLogo gives {shuffled[0]!r} in a new order each time, so an agent's "
            "goods cannot be paired; record one reporter, such as [list money food] of turtles"
        )
    lists, lengths = zip(*(_listed(chunk[name], source) for name in names), strict=True)
    if any(not np.array_equal(one, lengths[0]) for one in lengths):
        raise InputError(
            f"{source}: the lists in one row differ in length; give each agent every good"
        )
    return np.hstack(lists), lengths[0]


def rows_of(given: Any, layout: Layout, source: str) -> Rows:
    """Agents with no holdings at all, as Mesa records a bank among traders, are left out."""
    held, times, places, count = [], [], [], 0
    roles: dict[str, Coded] = {}
    others: dict[str, Coded] = {}
    for number, chunk in enumerate(chunks_of(given, layout.rank)):
        if not number:
            names, columns = layout.resolved(list(chunk), source)
            used = {*names, *columns.values(), *layout.ignored(list(chunk))}
            roles = {role: Coded() for role in columns if role != "time"}
            others = {name: Coded(np.uint16) for name in chunk if name not in used}
        if (chunk := chunk.dropna(how="all", subset=names)).empty:
            continue
        amounts, lengths = _holdings(chunk, names, source)
        repeats, time = 1 if lengths is None else lengths, _floats(chunk[columns["time"]], source)
        time, lines = np.repeat(time, repeats), np.repeat(chunk.index, repeats)
        if not (finite := np.isfinite(amounts).all(axis=1) & np.isfinite(time)).all():
            raise InputError(
                f"{source}, {chunk.index.name or 'row'} {lines[finite.argmin()]}: a holding or the "
                "time is blank or infinite; fix or remove the row"
            )
        if (count := count + len(amounts)) > limits.RECORDED_ROWS:
            raise InputError(f"{source} has over {limits.RECORDED_ROWS:,} holdings; thin it")
        held.append(amounts)
        times.append(time)
        if lengths is not None:
            starts = np.repeat(lengths.cumsum() - lengths, lengths)
            places.append((np.arange(len(amounts)) - starts).astype(np.int32))
        for role, coded in roles.items():
            coded.add(chunk[columns[role]], repeats)
        others = {k: x for k, x in others.items() if x.add(chunk[k], repeats, _MOST_SETTINGS)}
    if not held:
        raise InputError(f"{source} has no rows of holdings; record some")
    shuffled = bool(places and _UNORDERED.match(names[0]))
    where = np.concatenate(places) if places else None
    return Rows(
        source, names, np.vstack(held), np.concatenate(times), roles, others, where, shuffled
    )
