"""From the rows of a long table to its runs, each a series of whole snapshots."""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Indices
from analysis.errors import InputError
from sweep.inputs.columns import log
from sweep.inputs.records.rows import Rows
from sweep.inputs.summaries import names_a_summary

_LEAK = 1e-6  # of the sum of the holdings' sizes; single precision stays within this
_DECIMALS = 8  # at most, to which holdings are taken to have been rounded
_ROUNDING = 2.0  # units of the last decimal, for the root of each agent: 5 standard deviations


class Record(NamedTuple):
    name: str  # for messages
    times: Floats
    snapshots: Floats  # [time, agent, good], with the agents in order of their groups
    groups: dict[str, int]  # the agents in each
    named: bool  # whether each agent keeps its row
    settings: dict[str, Hashable]  # the other columns that are the same throughout it
    slack: Floats  # how far its totals may wander by rounding


def _restarts(time: Floats, agent: Indices) -> Indices:
    """Tables that were joined end to end may number their runs alike, or not at all. So where an
    agent is seen twice at one time, each step back in time begins a new run."""
    order = np.argsort(agent, kind="stable")
    same = agent[order][1:] == agent[order][:-1]
    turns = np.r_[0, np.cumsum(same & (np.diff(time[order]) <= 0))]
    firsts = np.maximum.accumulate(np.where(np.r_[True, ~same], turns, 0))
    restart = np.empty(len(time), int)
    restart[order] = turns - firsts
    return restart


def _split(codes: Indices) -> list[Indices]:
    """The places of each code, in order."""
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)


def _slack(snapshots: Floats) -> Floats:
    """Whole numbers are taken to be exact."""
    last, unit = snapshots[-1], np.zeros(snapshots.shape[-1])
    for decimals in range(_DECIMALS, -1, -1):
        rounded = (np.abs(last - last.round(decimals)) < 1e-12 * np.abs(last).max()).all(axis=0)
        unit[rounded] = 10.0**-decimals * bool(decimals)
    return _LEAK * np.abs(last).sum(axis=0) + _ROUNDING * unit * len(last) ** 0.5


def _conserved(record: Record, names: list[str]) -> Record:
    """A model's first record may have been taken before its start was written, and is dropped."""
    totals = record.snapshots.sum(axis=1)
    kept = int(len(totals) > 2 and (np.abs(totals[0] - totals[1]) > record.slack).any())
    if (leaks := np.abs(totals[kept:] - totals[kept]) > record.slack).any():
        first = 0 if kept and leaks[1].any() else kept  # it changed from the start
        time, good = np.argwhere(np.abs(totals[first:] - totals[first]) > record.slack)[0]
        name = names[good] if len(names) > good else f"good {good}"
        raise InputError(
            f"{record.name} does not conserve {name}: its total went from "
            f"{totals[first, good]:.8g} to {totals[first + time, good]:.8g} at step "
            f"{record.times[first + time]:g}; record every holder and every digit, of a model "
            "that neither makes nor destroys it"
        )
    return record._replace(times=record.times[kept:], snapshots=record.snapshots[kept:])


def _record(rows: Rows, taken: Indices, agent: Indices | None, name: str) -> Record:
    """`taken` are its rows in order of time and agent, and `agent` is the agent of each."""
    times, starts, sizes = np.unique(rows.time[taken], return_index=True, return_counts=True)
    agents = int(sizes[0])
    if len(times) > 2 and sizes[-1] < agents and (sizes[:-1] == agents).all():
        log.warning("%s: leaving out step %g, which is cut short", name, times[-1])
        times, starts, sizes = times[:-1], starts[:-1], sizes[:-1]
    odd = sizes != agents
    if agent is not None and not odd.any():
        odd = (agent[: len(times) * agents].reshape(-1, agents) != agent[:agents]).any(axis=1)
    if odd.any():
        raise InputError(
            f"{name}: its agents come and go, or rows are missing: the {sizes[odd.argmax()]} at "
            f"step {times[odd.argmax()]:g} are not the {agents} of step {times[0]:g}; entropy is "
            "that of a fixed set of agents, so turn off births and deaths"
        )
    if agents < 2:
        raise InputError(f"{name} has one holding at each step; record every agent's")
    grid, groups = taken[: len(times) * agents].reshape(-1, agents), {"0": agents}
    if group := rows.roles.get("group"):
        labels = np.array([*map(str, group.labels)])
        names, member = np.unique(labels, return_inverse=True)
        member = member[group.codes[grid]]
        if (changed := (member != member[0]).any(axis=1)).any():
            step = times[changed.argmax()]
            raise InputError(
                f"{name}: an agent changes its group at step {step:g}; name a fixed trait"
            )
        grid = grid[:, np.argsort(member[0], kind="stable")]
        sizes = np.bincount(member[0], minlength=len(names))
        groups = {k: n for k, n in zip(names.tolist(), sizes.tolist(), strict=True) if n}
    snapshots, settings = rows.held[grid], {}
    for column, coded in rows.others.items():
        if ((codes := coded.codes[taken]) == codes[0]).all():
            settings[column] = coded.labels[codes[0]]
    steps = np.diff(snapshots[:, :, 0], axis=1)
    ranked = (steps >= 0).all() or (steps <= 0).all()  # each list was sorted by its holdings
    named = agent is not None and not (rows.shuffled or ranked)
    record = Record(name, times, snapshots, groups, named, settings, _slack(snapshots))
    return _conserved(record, rows.names)


def _ranks(labels: list[Hashable]) -> Indices:
    """Numbers in their order, and then text in its."""
    order = sorted(range(len(labels)), key=lambda k: (isinstance(labels[k], str), labels[k]))
    return np.argsort(order).astype(np.int32)


def records_of(rows: Rows) -> Iterator[Record]:
    run, agents = rows.roles.get("run"), rows.places
    if agents is None and (coded := rows.roles.get("agent")):
        agents = _ranks(coded.labels)[coded.codes]
        if label := next(
            (x for x in coded.labels if isinstance(x, str) and names_a_summary(x)), ""
        ):
            raise InputError(
                f"{rows.source}: the agent {label!r} looks like a summary of the others; remove "
                "its rows, or rename it if it is an agent"
            )
    labels = run.labels if run else []
    for own in _split(_ranks(labels)[run.codes]) if run else [np.arange(len(rows.time))]:
        name = f"{rows.source}, run {labels[run.codes[own[0]]]}" if run else rows.source
        time = rows.time[own]
        if agents is None:
            parts = _split(np.r_[0, np.cumsum(np.diff(time) < 0)])
        else:
            order = np.lexsort([agent := agents[own], time])
            twice = ((np.diff(time[order]) == 0) & (np.diff(agent[order]) == 0)).any()
            parts = _split(_restarts(time, agent)) if twice else [order]
        for number, part in enumerate(parts, 1):
            if agents is not None and len(parts) > 1:
                part = part[np.lexsort([agent[part], time[part]])]
            called = f"{name}, part {number}" if len(parts) > 1 else name
            yield _record(rows, own[part], None if agents is None else agent[part], called)
