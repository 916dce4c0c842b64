"""Read long tables, which have a row for each agent at each time, into a few compact arrays."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Floats, Indices
from analysis.errors import InputError
from sweep import limits
from sweep.inputs.cells import numbers
from sweep.inputs.summaries import names_a_summary
from sweep.records.chunks import chunks_of
from sweep.records.layout import TOO_MANY_GOODS, Found, Layout, matching, numbers_runs
from sweep.records.lists import is_list, lists_in

_MOST_SETTINGS = 30_000  # a column with more values than this is no parameter of the runs
_SAMPLE = 250_000  # rows that show which column is the time


class Source(NamedTuple):
    name: str  # for messages
    table: Any  # a path, or whatever makes a DataFrame
    added: Mapping[str, Any] = {}  # columns that its path gives
    rows: int | None = None  # to read of a text file that was cut short


class Column(NamedTuple):
    """A column whose cells are stored as indices into a list of labels.

    The first label is None, for a blank or a table that lacks the column. The rest are in order.
    """

    codes: Indices
    labels: list[Hashable]


class SourceInfo(NamedTuple):
    """A note of how one source was read: its name, and which of its columns is which."""

    name: str
    holdings: list[str]
    roles: dict[str, str]  # the column that has each role, including the time
    listed: bool  # whether a cell lists all the agents


class Rows(NamedTuple):
    readings: list[SourceInfo]
    source: Indices
    held: Floats  # [row, good]
    time: Floats
    place: Indices  # in its list, or else -1
    roles: dict[str, Column]  # the run, the agent and the group
    others: dict[str, Column]
    blanks: pd.DataFrame  # the source, time, agent and place in its file of each that was left out


def plain_label(value: Any) -> Hashable:
    """Give one label to 2, 2.0 and "2", as parts of one file may be read as any of them."""
    if value is None or value is pd.NA or value != value:
        return None
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return str(value).strip().strip('"')
    if isinstance(value, bool | np.bool_) or not abs(number) < 2**53:
        return str(value)
    return int(number) if number.is_integer() else number


def plain_id(value: Any) -> Hashable:
    """Do as `plain_label` does, but keep apart ids that are spelt otherwise, as 1.1 and 1.10."""
    label = plain_label(value)
    if isinstance(value, str) and not re.fullmatch(r"-?(0|[1-9]\d*)(\.0)?", value.strip()):
        return label if str(label) == value.strip() else value.strip().strip('"')
    return label


def _natural_order(label: Hashable) -> tuple[list[Any], str]:
    """Make a key that puts numbers in order, even within text: (2, 0) comes before (10, 0)."""
    number = plain_label(label)
    if isinstance(number, int | float):
        return ["", number], str(label)
    parts = re.split(r"(\d+)", str(label))
    return [float(part) if k % 2 else part for k, part in enumerate(parts)], str(label)


class _Coder:
    """A coder numbers the distinct values of a column, part by part."""

    def __init__(
        self,
        kind: type = np.int32,
        most: float = np.inf,
        label: Callable[[Any], Hashable] = plain_label,
    ) -> None:
        self._label = label
        self._numbers: dict[Hashable, int] = {None: 0}
        self.parts: dict[int, Indices] = {}
        self._kind, self._most = kind, most
        self.full = False

    def add(self, part: int, cells: pd.Series, repeats: Indices | int) -> None:
        if self.full:
            return
        try:
            codes, values = pd.factorize(cells, use_na_sentinel=False)
        except TypeError:  # its cells are lists
            codes, values = pd.factorize(cells.astype(str), use_na_sentinel=False)
        if max(len(values), len(self._numbers)) > self._most:
            self.full = True
            self.parts = {}
            return
        own = [
            self._numbers.setdefault(self._label(x), len(self._numbers)) for x in values.tolist()
        ]
        self.parts[part] = np.repeat(np.array(own, self._kind)[codes], repeats)

    def column(self, sizes: list[int]) -> Column:
        labels: list[Any] = list(self._numbers)
        order = [0, *sorted(range(1, len(labels)), key=lambda k: _natural_order(labels[k]))]
        parts = [self.parts.pop(k, np.zeros(size, self._kind)) for k, size in enumerate(sizes)]
        codes: Indices = np.argsort(order).astype(self._kind)[np.concatenate(parts)]
        return Column(codes, [labels[k] for k in order])


class _Part(NamedTuple):
    source: int
    held: Floats
    times: dict[str, Floats]  # by each column that may be the time
    place: Indices


def _floats(cells: pd.Series, source: object) -> Floats:
    if pd.api.types.is_numeric_dtype(cells):
        return cells.to_numpy(float, na_value=np.nan)
    text = pd.DataFrame({cells.name: cells.astype(str).fillna("").str.strip()})
    return numbers(text, ",", source, {})[cells.name].to_numpy()


def _times(chunk: pd.DataFrame, names: list[str], source: object) -> dict[str, Floats]:
    """Parse each column that may be the time. Of several, one that holds text is passed over."""
    times = {}
    for name in names:
        try:
            times[name] = _floats(chunk[name], source)
        except InputError:
            if len(names) == 1:
                raise
    return times or {names[0]: _floats(chunk[names[0]], source)}


def _settled(chunk: pd.DataFrame, found: Found, layout: Layout, source: str) -> tuple[Found, bool]:
    """Settle the agents' column from the first rows, and tell whether a cell lists the agents.

    A cell lists one agent's goods instead if a column names the agents, and several share a time.
    """
    roles = dict(found.roles)
    first = chunk.iloc[0]
    lists = [is_list(first[name]) for name in found.holdings]
    key = [x for x in chunk if x in (*found.times, roles.get("run")) or numbers_runs(x)]
    if "agent" in roles and any(lists) and is_list(first[roles["agent"]]):
        items = lists_in(chunk[found.holdings[lists.index(True)]].head(1), source).lengths[0]
        if items > limits.TABLE_GOODS or not chunk.duplicated(key).any():  # it lists every id
            del roles["agent"]
    if "agent" not in roles and not any(lists):  # GAMA's, but it may as well name the experiment
        for name in set(matching("name", list(chunk))) - {*layout.ignored(list(chunk))}:
            if name not in roles.values() and not chunk.duplicated([*key, name]).any():
                roles["agent"] = name
    named = "agent" in roles and ("agent" in layout.columns or chunk.duplicated(key).any())
    listed = any(lists) and not named
    if listed:
        roles.pop("agent", None)
    return found._replace(roles=roles), listed


def _holdings(
    chunk: pd.DataFrame, names: list[str], listed: bool, source: object
) -> tuple[Floats, Indices | int]:
    """Return the holdings, indexed [agent, good], and the number of agents in each row."""
    columns, lengths = [], []
    for cells in (chunk[name] for name in names):
        if not (listed or is_list(cells.iloc[0])):
            columns.append(_floats(cells, source)[:, None])
            continue
        items, own = lists_in(cells, source)
        lengths.append(own)
        odd = chunk.index[own != (lengths[0] if listed else own[0])]
        if len(odd):
            raise InputError(
                f"{source}, {chunk.index.name or 'row'} {odd[0]}: the lists differ in length; give "
                "each agent every good"
            )
        columns.append(items if listed else items.reshape(len(own), -1))
    goods = sum(x.shape[1] for x in columns)
    if goods > limits.TABLE_GOODS:
        raise InputError(
            f"{source} gives each agent {goods:,} holdings, but {TOO_MANY_GOODS}; if those are the "
            "agents, make one flat list of them, and name any column of runs with --columns run="
        )
    return np.hstack(columns), lengths[0] if listed else 1


class _Reader:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._parts: list[_Part] = []
        self._count = 0
        self._readings: list[SourceInfo] = []
        self._blanks: list[pd.DataFrame] = []
        self._roles = {"run": _Coder(), "agent": _Coder(label=plain_id), "group": _Coder()}
        self._others = defaultdict[str, _Coder](lambda: _Coder(np.uint16, _MOST_SETTINGS))

    def read(self, source: Source) -> None:
        number = len(self._readings)
        layout = self._layout
        for chunk in chunks_of(source.table, layout.known, source.rows):
            chunk = chunk.assign(**{k: x for k, x in source.added.items() if k not in chunk})
            new = number == len(self._readings)
            if new:
                found = layout.found_in(chunk, source.name)
            blank = chunk[found.holdings].isna().all(axis=1)
            if new and not blank.all():
                found, listed = _settled(chunk[~blank], found, layout, source.name)
                self._readings.append(SourceInfo(source.name, found.holdings, found.roles, listed))
            if blank.any():
                self._note_blanks(chunk[blank], found, number, source.name)
            if not blank.all():
                self._add(chunk[~blank], found, listed, source.name)
        if number == len(self._readings):
            raise InputError(f"{source.name} has no rows of holdings; record some")

    def _note_blanks(self, chunk: pd.DataFrame, found: Found, number: int, name: str) -> None:
        agent = chunk[found.roles["agent"]].to_numpy() if "agent" in found.roles else None
        columns = {"source": number, "agent": agent, "unit": chunk.index.name or "row"}
        for column, time in _times(chunk, found.times, name).items():
            self._blanks.append(pd.DataFrame(columns | {"by": column, "time": time}, chunk.index))

    def _add(self, chunk: pd.DataFrame, found: Found, listed: bool, name: str) -> None:
        held, repeats = _holdings(chunk, found.holdings, listed, name)
        times = {k: np.repeat(x, repeats) for k, x in _times(chunk, found.times, name).items()}
        finite = np.isfinite(held).all(axis=1) & np.isfinite([*times.values()]).any(axis=0)
        if not finite.all():
            line = np.repeat(chunk.index, repeats)[finite.argmin()]
            raise blank_at(name, chunk.index.name or "row", line)
        goods = self._parts[0].held.shape[1] if self._parts else held.shape[1]
        if held.shape[1] != goods:
            raise InputError(f"{name} has {held.shape[1]} goods after {goods}; give all the same")
        self._count += len(held)
        if self._count > limits.RECORDED_ROWS:
            raise InputError(f"{name} has over {limits.RECORDED_ROWS:,} holdings; thin it")
        place = np.arange(len(held)) - np.repeat(np.cumsum(repeats) - repeats, repeats)
        place = (place if listed else np.full(len(held), -1)).astype(np.int32)
        for role, column in found.roles.items():
            self._roles[role].add(len(self._parts), chunk[column], repeats)
        used = [*found.holdings, found.roles.get("agent"), found.roles.get("group")]
        if len(found.times) == 1:
            used += found.times
        for column in chunk.columns.difference(used):
            self._others[column].add(len(self._parts), chunk[column], repeats)
        self._parts.append(_Part(len(self._readings) - 1, held, times, place))

    def _time_among(self, parts: list[int]) -> str:
        """Choose the column that best tells apart an agent's rows in a run. No parameter does."""
        sizes = np.cumsum([len(self._parts[k].held) for k in parts])
        seen = parts[: np.searchsorted(sizes, _SAMPLE) + 1]
        coders = [*self._roles.values(), *(x for k, x in self._others.items() if numbers_runs(k))]
        keys = [[x.parts.get(k, self._parts[k].place) for k in seen] for x in coders]
        keys.append([self._parts[k].place for k in seen])
        table = pd.DataFrame(dict(enumerate(map(np.concatenate, keys))))
        source = self._readings[self._parts[parts[0]].source].name
        counts = {}
        for name in self._parts[parts[0]].times:
            if all(np.isfinite(self._parts[k].times.get(name, np.nan)).all() for k in parts):
                time = np.concatenate([self._parts[k].times[name] for k in seen])
                counts[name] = (~table.assign(time=time).duplicated()).sum(), time
        if not counts:
            raise InputError(f"{source}: no column has a time in every row; name one")
        best, *rest = sorted(counts, key=lambda name: -counts[name][0])
        for name in rest:
            both = table.assign(first=counts[best][1], second=counts[name][1])
            if (~both.duplicated()).sum() > counts[best][0] < 2 * counts[name][0]:
                raise InputError(
                    f"{source}: either {best} or {name} could be the time; name it, as in "
                    f"--columns time={best}"
                )
        return best

    def _time(self) -> Floats:
        """Return the time of every row. Sources that offer the same columns are read alike."""
        alike = defaultdict[frozenset[str], list[int]](list)
        times = {}
        for k, part in enumerate(self._parts):
            alike[frozenset(part.times)].append(k)
        for (name, *more), parts in alike.items():
            name = self._time_among(parts) if more else name
            for k in parts:
                times[k] = self._parts[k].times[name]
                self._readings[self._parts[k].source].roles["time"] = name
                self._others[name].parts.pop(k, None)
        return np.concatenate([times[k] for k in sorted(times)])

    def rows(self) -> Rows:
        time = self._time()
        sizes = [len(part.held) for part in self._parts]
        sources, held, _, places = zip(*self._parts, strict=True)
        roles = {role: coder.column(sizes) for role, coder in self._roles.items()}
        others = {name: coder.column(sizes) for name, coder in self._others.items() if coder.parts}
        for label in roles["agent"].labels:
            if names_a_summary(label):
                raise InputError(
                    f"the agent {label!r} looks like a summary of the others; remove its rows, or "
                    "rename it if it is an agent"
                )
        source: Any = np.repeat(np.array(sources, np.int32), sizes)
        blanks = pd.concat(self._blanks) if self._blanks else pd.DataFrame()
        given = np.vstack(held), time, np.concatenate(places)
        return Rows(self._readings, source, *given, roles, others, blanks)


def blank_at(source: str, unit: str, line: object) -> InputError:
    return InputError(
        f"{source}, {unit} {line}: a holding or the time is blank or infinite; fix the row"
    )


def rows_of(sources: list[Source], layout: Layout) -> Rows:
    """Read the rows of some tables.

    Rows with no holdings at all, as Mesa records for a bank among traders, are left out.
    """
    reader = _Reader(layout)
    for source in sources:
        reader.read(source)
    return reader.rows()
