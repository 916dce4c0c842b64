"""Cut the rows of long tables into pieces of runs.

Rows that share a run's label are read in the first of these ways that gives whole snapshots with
fixed totals: table by table, all tables together, or with other columns to tell them apart.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Flags, Indices
from analysis.errors import InputError
from sweep.records.layout import numbers_runs
from sweep.records.record import VARIES, Record, conserved, decimal_of
from sweep.records.rows import Column, Rows, blank_at, plain_id

_BRIEF = 2  # over so few snapshots, a part of the agents may keep its total by chance
_LASTING = 0.25  # a column that is fixed in each run keeps its values for this share of the steps


class Pieces(NamedTuple):
    records: list[Record]
    repeats: int = 0  # rows that were left out, as others say the same
    cut_short: tuple[str, ...] = ()  # steps that were left out
    keys: tuple[tuple[str, str], ...] = ()  # a role, and a further column that it needed
    unset: int = 0  # first snapshots that were left out, as their totals differ from the rest
    blank: int = 0  # rows that were left out, as they have no holdings

    @classmethod
    def joined(cls, parts: list["Pieces"]) -> "Pieces":
        records, repeats, cut_short, keys, unset, blank = zip(*parts, strict=True)
        found = [record for own in records for record in own]
        distinct = tuple(dict.fromkeys(sum(keys, ())))
        return cls(found, sum(repeats), sum(cut_short, ()), distinct, sum(unset), sum(blank))


class _Taken(NamedTuple):
    """Some rows in the order of their tables, and the agent of each."""

    rows: Indices
    agent: Indices

    def at(self, places: Indices | Flags) -> "_Taken":
        return _Taken(self.rows[places], self.agent[places])

    def split(self, codes: Indices) -> list["_Taken"]:
        order = np.argsort(codes, kind="stable")
        return [*map(self.at, np.split(order, np.flatnonzero(np.diff(codes[order])) + 1))]


def _distinct(*columns: np.ndarray) -> Indices:
    """Number the distinct combinations of these columns' values, in their order."""
    codes = np.zeros(len(columns[0]), int)
    for column in columns:
        own, values = pd.factorize(column, sort=True)
        codes = pd.factorize(codes * len(values) + own, sort=True)[0]
    return codes


class _Cutter:
    def __init__(self, rows: Rows) -> None:
        self._rows = rows

    def _name(self, taken: _Taken) -> str:
        rows = self._rows
        sources = np.unique(rows.source[taken.rows])
        name = rows.readings[sources[0]].name
        if len(sources) > 1:
            name += " and other tables"
        label = rows.roles["run"].labels[rows.roles["run"].codes[taken.rows[0]]]
        return name if label is None else f"{name}, run {label}"

    def _missing(self, taken: _Taken, step: float, usual: float, name: str) -> InputError:
        rows = self._rows
        codes, labels = rows.roles["agent"]
        here, there = (taken.rows[rows.time[taken.rows] == x] for x in (step, usual))
        lacking = {labels[k] for k in np.setdiff1d(codes[there], codes[here])} or {None}
        for source in np.unique(rows.source[here]) if len(rows.blanks) else ():
            reading, blanks = rows.readings[source], rows.blanks
            own = (blanks["source"] == source) & (blanks["by"] == reading.roles["time"])
            for line, blank in blanks[own & (blanks["time"] == step)].iterrows():
                if plain_id(blank["agent"]) in lacking:
                    raise blank_at(reading.name, blank["unit"], line)
        early, late = sorted([(step, len(here)), (usual, len(there))])
        return InputError(
            f"{name}: its agents come and go, or rows are missing: the {late[1]} at step "
            f"{late[0]:g} are not the {early[1]} of step {early[0]:g}; record every row, of a "
            "model with no births or deaths"
        )

    def _first_end(self, taken: _Taken, step: float) -> float:
        """Find the earliest time at which any of the tables that have this step ends."""
        source, time = self._rows.source[taken.rows], self._rows.time[taken.rows]
        return float(min(time[source == k].max() for k in np.unique(source[time == step])))

    def _grid(self, taken: _Taken, name: str) -> tuple[Indices, tuple[str, ...]]:
        """Arrange rows as an array indexed [time, agent], and name the steps that are left out.

        A step is left out if a file begins or ends within it. So are all the steps that follow,
        where each file has some of the agents.
        """
        times, sizes = np.unique(self._rows.time[taken.rows], return_counts=True)
        agents = max(Counter(sizes.tolist()).items(), key=lambda x: (x[1], x[0]))[0]
        whole = sizes == agents
        usual = int(whole.argmax())
        last = np.flatnonzero(whole)[-1]
        ended = last + 1 < len(times) and self._first_end(taken, times[last]) <= times[last + 1]
        for k in np.flatnonzero(~whole):
            error = self._missing(taken, times[k], times[usual], name)
            at_an_end = k in (0, len(times) - 1) or (ended and k > last)
            if not at_an_end or sizes[k] > agents or len(times) <= _BRIEF:
                raise error
        grid, agent = (x[np.repeat(whole, sizes)].reshape(-1, agents) for x in taken)
        odd = (agent != agent[0]).any(axis=1)
        if odd.any():
            raise self._missing(taken, times[whole][odd.argmax()], times[usual], name)
        if agents < 2:
            raise InputError(f"{name} has one holding at each step; record every agent's")
        return grid, tuple(f"step {step:g} of {name}" for step in times[~whole])

    def _grouped(self, grid: Indices, name: str) -> tuple[Indices, dict[str, int]]:
        codes, labels = self._rows.roles["group"]
        if len(labels) == 1:
            return grid, {"0": grid.shape[1]}
        names, member = np.unique([*map(str, labels)], return_inverse=True)
        member = member[codes[grid]]
        changed = (member != member[0]).any(axis=1)
        if changed.any():
            step = self._rows.time[grid[changed.argmax(), 0]]
            raise InputError(
                f"{name}: an agent changes its group at step {step:g}; name a fixed trait"
            )
        sizes = zip(names.tolist(), np.bincount(member[0]).tolist(), strict=False)
        return grid[:, np.argsort(member[0], kind="stable")], {k: n for k, n in sizes if n}

    def _piece(self, taken: _Taken, name: str) -> Pieces | None:
        """Make one piece of these rows, or return None if an agent has two holdings at one time."""
        rows = self._rows
        taken = taken.at(np.lexsort([taken.agent, rows.time[taken.rows]]))
        again = np.flatnonzero((np.diff(rows.time[taken.rows]) == 0) & (np.diff(taken.agent) == 0))
        if not np.allclose(
            rows.held[taken.rows[again]], rows.held[taken.rows[again + 1]], 1e-12, 0
        ):
            return None
        grid, cut_short = self._grid(
            taken.at(np.delete(np.arange(len(taken.rows)), again + 1)), name
        )
        grid, groups = self._grouped(grid, name)
        first = grid[0, 0]
        snapshots = rows.held[grid]
        settings = {}
        for column, (codes, labels) in rows.others.items():
            own = np.setdiff1d(pd.unique(codes[taken.rows]), 0)  # a blank says nothing
            if len(own):
                settings[column] = labels[own[0]] if len(own) == 1 else VARIES
        reading, run = rows.readings[rows.source[first]], rows.roles["run"]
        record = Record(
            name=name,
            label=run.labels[run.codes[first]],
            times=rows.time[grid[:, 0]],
            snapshots=snapshots,
            groups=groups,
            ids="agent" in reading.roles,
            lists=tuple(reading.holdings) if reading.listed else (),
            settings=settings,
            decimal=decimal_of(snapshots),
        )
        kept = conserved(record, reading.holdings)
        return Pieces([kept], len(again), cut_short, unset=len(record.times) - len(kept.times))

    def _of_a_table(self, taken: _Taken) -> Pieces:
        """Cut the rows of one table into pieces.

        Tables that were joined end to end may label their runs alike, or not at all. So where an
        agent has two holdings at one time, each step back in time begins a new piece.
        """
        name = self._name(taken)
        whole = self._piece(taken, name)
        if whole:
            return whole
        order = np.argsort(taken.agent, kind="stable")
        rows, same = taken.rows[order], np.diff(taken.agent[order]) == 0
        turns = np.r_[0, np.cumsum(same & (np.diff(self._rows.time[rows]) < 0))]
        restart = np.empty(len(order), int)
        restart[order] = turns - np.maximum.accumulate(np.where(np.r_[True, ~same], turns, 0))
        parts = taken.split(restart)
        found = [self._piece(x, f"{name}, part {k}") for k, x in enumerate(parts, 1)]
        if not all(found):
            raise InputError(
                f"{name}: its steps repeat, with other holdings. Either a step was recorded more "
                "than once, or several runs stand side by side; give each snapshot a time of its "
                "own, or name the column of the run, as in --columns run=NAME"
            )
        return Pieces.joined([*filter(None, found)])

    def _plainly(self, taken: _Taken) -> Pieces:
        """Cut rows into pieces table by table, or else with all the tables taken together."""
        tables = taken.split(self._rows.source[taken.rows])
        found, fault = None, None
        try:
            found = Pieces.joined([*map(self._of_a_table, tables)])
            doubt = found.cut_short or min(len(x.times) for x in found.records) <= _BRIEF
            if len(tables) == 1 or not doubt:
                return found
        except InputError as error:
            if len(tables) == 1:
                raise
            fault = error
        try:
            found = self._piece(taken, self._name(taken)) or found
        except InputError:
            if not found:
                raise
        if not found:
            raise fault or AssertionError
        return found

    def _lasts(self, parts: list[_Taken], steps: np.ndarray) -> bool:
        """Tell whether each part has an unbroken stretch of the steps, and most have many."""
        own = [np.searchsorted(steps, pd.unique(self._rows.time[x.rows])) for x in parts]
        unbroken = all(np.ptp(x) + 1 == len(x) for x in own)
        return unbroken and sum(map(len, own)) >= _LASTING * len(steps) * len(own)

    def _by(self, name: str, taken: _Taken, codes: Indices, group: bool) -> Pieces:
        """Cut rows by a column, which parts runs if each keeps its total, or else agents."""
        found = None
        if not group:
            try:
                found = Pieces.joined([*map(self.pieces, taken.split(codes))])
            except InputError:
                if numbers_runs(name):
                    raise
        role = "run" if found else "agent"
        if not found:
            found = self.pieces(_Taken(taken.rows, _distinct(codes, taken.agent)))
        return found._replace(keys=((role, name), *found.keys))

    def _told_apart(self, taken: _Taken) -> Pieces | None:
        """Cut rows by the first column that parts those of one agent and time, or return None."""
        rows, time = self._rows, self._rows.time[taken.rows]
        cells, steps = _distinct(time, taken.agent), np.unique(time)
        group = rows.readings[rows.source[taken.rows[0]]].roles.get("group", "")
        columns: dict[str, Column] = {group: rows.roles["group"]} | rows.others
        for name, column in columns.items() if cells.max() + 1 < len(cells) else ():
            codes = column.codes[taken.rows]
            if not np.ptp(codes) or _distinct(cells, codes).max() == cells.max():
                continue
            if self._lasts(taken.split(codes), steps):
                return self._by(name, taken, codes, name == group)
        return None

    def _just_begun(self, taken: _Taken) -> bool:
        """Tell whether a table ends within the first steps of this run.

        Those are too few to show how many agents the run has. The table's other steps show that.
        """
        rows, end = self._rows, taken.rows[-1]
        if end + 1 < len(rows.source) and rows.source[end + 1] == rows.source[end]:
            return False
        if np.ptp(rows.source[taken.rows]) or len(np.unique(rows.time[taken.rows])) > _BRIEF:
            return False
        own = np.flatnonzero(rows.source == rows.source[end])
        steps = _distinct(rows.roles["run"].codes[own], rows.time[own])
        sizes = np.bincount(steps)
        return len(sizes) > _BRIEF and sizes[steps[-1]] < np.delete(sizes, steps[-1]).min()

    def of_a_label(self, taken: _Taken) -> Pieces:
        if not self._just_begun(taken):
            return self.pieces(taken)
        time = self._rows.time[taken.rows]
        cut = Pieces([], cut_short=(f"step {time[-1]:g} of {self._name(taken)}",))
        whole = taken.at(time != time[-1])
        return Pieces.joined([self.pieces(whole), cut]) if len(whole.rows) else cut

    def pieces(self, taken: _Taken) -> Pieces:
        try:
            return self._plainly(taken)
        except InputError:
            found = self._told_apart(taken)
            if not found:
                raise
            return found


def _labelled(rows: Rows) -> Iterator[_Taken]:
    """Yield the rows of each run's label. An agent with no name is known by its place."""
    every = _Taken(np.arange(len(rows.time)), rows.roles["agent"].codes)
    named = np.array(["agent" in reading.roles for reading in rows.readings])
    for own, agent in every.split(rows.roles["run"].codes):
        has = named[rows.source[own]]
        if not has.all():
            places, source = np.arange(len(own)), rows.source[own]
            new = np.r_[True, (np.diff(rows.time[own]) != 0) | (np.diff(source) != 0)]
            counted = places - np.maximum.accumulate(np.where(new, places, 0))
            agent = np.where(has, agent, np.where(rows.place[own] < 0, counted, rows.place[own]))
        yield _Taken(own, agent)


def pieces_of(rows: Rows) -> Pieces:
    pieces = Pieces.joined([*map(_Cutter(rows).of_a_label, _labelled(rows))])
    if rows.blanks.empty:
        return pieces
    return pieces._replace(
        blank=len(set(zip(rows.blanks["source"], rows.blanks.index, strict=True)))
    )
