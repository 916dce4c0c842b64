"""A run or a piece of one, as a series of whole snapshots that keep their totals."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.errors import InputError

VARIES = object()  # the setting of a column that changes within a run
# The share of the holdings' summed sizes by which a total may drift in floating point.
_LEAK = 1e-6  # in single precision
_DOUBLE = 1e-12  # in double precision
_DECIMALS = 8  # the most decimals to which holdings are taken to have been rounded
# Rounding may move a total by this many units of the last decimal, times the square root of the
# number of agents. That is 5 standard deviations.
_ROUNDING = 2.0
_EXACT = 32  # rounded holdings would not keep their total over this many steps with some trade


class Record(NamedTuple):
    name: str  # for messages
    label: Hashable  # in the column of the run; None if there is none
    times: Floats
    snapshots: Floats  # [time, agent, good], with the agents in order of their groups
    groups: dict[str, int]  # the agents in each
    ids: bool  # whether a column names the agents
    lists: tuple[str, ...]  # the columns of holdings, if each cell of them lists all the agents
    settings: dict[str, Hashable]  # the other columns that it has
    decimal: Floats  # the last place to which each good may have been rounded, or 0

    @property
    def slack(self) -> Floats:
        """The amount by which each of its totals may wander through rounding."""
        last = self.snapshots[-1]
        return _LEAK * np.abs(last).sum(axis=0) + _ROUNDING * self.decimal * len(last) ** 0.5

    @property
    def coarseness(self) -> float:
        """A measure of how much its holdings were rounded, which is 0 if they have all digits."""
        totals = self.snapshots.sum(axis=1)
        wavers = (np.ptp(totals, axis=0) > _DOUBLE * np.abs(self.snapshots[-1]).sum(axis=0)).any()
        return float(max(self.decimal.max(), _DOUBLE if wavers else 0))

    @property
    def ends_astray(self) -> bool:
        """Whether its last totals are further off than the rounding of the others explains."""
        totals = self.snapshots.sum(axis=1)
        if len(totals) < 2:
            return False
        rounding = np.ptp(totals[:-1], axis=0) + _DOUBLE * np.abs(self.snapshots[-1]).sum(axis=0)
        return bool((np.abs(totals[-1] - totals[:-1].mean(axis=0)) > rounding).any())


def decimal_of(snapshots: Floats) -> Floats:
    """Find the last decimal place to which each good was rounded, or 0 if it is exact.

    Whole numbers are taken to be exact, and so are holdings whose totals never waver.
    """
    last = snapshots[-1]
    unit = np.zeros(snapshots.shape[-1])
    for decimals in range(_DECIMALS, -1, -1):
        rounded = (np.abs(last - last.round(decimals)) < 1e-12 * np.abs(last).max()).all(axis=0)
        unit[rounded] = 10.0**-decimals if decimals else 0.0
    first = 1 if len(snapshots) > 2 else 0  # the first snapshot may precede the model's start
    totals = snapshots[first:].sum(axis=1)
    moved = (snapshots[1:] != snapshots[:-1]).any(axis=1).sum(axis=0)
    return np.where((np.ptp(totals, axis=0) < unit / 2) & (moved > _EXACT), 0, unit)


def conserved(record: Record, names: list[str]) -> Record:
    """Refuse a record whose totals change, but drop a first snapshot that alone is off.

    A model's first snapshot may have been taken before its start was written. Or it may be an equal
    start that was rounded, so that all its agents' errors add up to too much.
    """
    totals, slack = record.snapshots.sum(axis=1), record.slack
    kept = int(len(totals) > 2 and (np.abs(totals[0] - totals[1:]) > slack).any())
    leaks = np.abs(totals[kept:] - totals[kept]) > slack
    if leaks.any():
        first = 0 if kept and leaks[1].any() else kept  # it changed from the start
        time, good = np.argwhere(np.abs(totals[first:] - totals[first]) > slack)[0]
        name = names[good] if len(names) == len(slack) else f"item {good + 1} of {names[0]}"
        raise InputError(
            f"{record.name} does not conserve {name}: its total went from "
            f"{totals[first, good]:.8g} to {totals[first + time, good]:.8g} at step "
            f"{record.times[first + time]:g}; record every holder and every digit, of a model "
            "that neither makes nor destroys it"
        )
    return record._replace(times=record.times[kept:], snapshots=record.snapshots[kept:])
