"""Infer from a record whether each agent keeps its place, the least it may hold, and its units."""

from collections.abc import Sequence

import numpy as np

from analysis.arrays import Flags, Floats
from analysis.errors import InputError
from analysis.holdings.population import Population
from analysis.holdings.units import FINE, common_unit, unit_near
from sweep import limits
from sweep.records.record import Record

_LOOKED_AT = 1 << 18  # about this many holdings are sampled, from the later halves of the runs
# A list counts as sorted, even if only within some groups, when this share of its unequal
# neighbours are in order.
_IN_ORDER = 0.9
_CLEAR = 5.0  # the standard errors that an order or a correlation needs in order to count
_SINGLE = 2.0**-23  # the share of a number that single precision may lose


def _steps(runs: list[Record]) -> tuple[Floats, Floats]:
    """Sample some snapshots, and return them with the snapshot that follows each."""
    pairs = [(x.snapshots, t) for x in runs for t in range(len(x.times) // 2, len(x.times))]
    pairs = pairs[:: -(-len(pairs) * runs[0].snapshots[0].size // _LOOKED_AT)]
    return np.array([x[max(t - 1, 0)] for x, t in pairs]), np.array([x[t] for x, t in pairs])


def _sorted(held: Floats) -> Flags:
    steps = np.diff(held, axis=1)
    up, down = (steps > 0).sum(axis=(0, 1)), (steps < 0).sum(axis=(0, 1))
    return (np.maximum(up, down) > _IN_ORDER * (up + down)) & (up + down > _CLEAR**2)


def _followed(before: Floats, after: Floats) -> Flags:
    """Tell whether those who are above the mean of a good tend to be so again a step later."""
    sides = [(x > x.mean(axis=1, keepdims=True)).astype(float) for x in (before, after)]
    first, second = (x - x.mean(axis=1, keepdims=True) for x in sides)
    variance = ((first**2).sum(axis=1) * (second**2).sum(axis=1)).sum(axis=0) / (first.shape[1] - 1)
    return (first * second).sum(axis=(0, 1)) >= _CLEAR * variance**0.5


def keep_their_places(runs: list[Record]) -> bool:
    """Tell whether each agent has the same place in every snapshot.

    A column of names is believed unless it follows the holdings. A place in a list is not, unless
    the holdings show it. Raises InputError if goods are paired by places that were lost.
    """
    kept = True
    for ids, lists in {(run.ids, run.lists) for run in runs}:
        own = [run for run in runs if (run.ids, run.lists) == (ids, lists)]
        before, after = _steps(own)
        ranked = _sorted(after)
        lost = ranked | _sorted(after.sum(axis=-1, keepdims=True))
        if not ids:
            lost |= ~_followed(before, after) | all(len(run.times) == 1 for run in own)
        if (len(lists) > 1 and lost.any()) or ranked.sum() > 1:
            raise InputError(
                "the record does not show that each agent keeps its place, as its holdings were "
                "sorted, shuffled or taken far apart, so an agent's goods cannot be paired; record "
                "them together, as NetLogo's [list money food] of turtles does, or analyse one good"
            )
        kept &= not lost.any()
    return kept


def _floor(lowest: Floats, given: float | Sequence[float] | None) -> Floats:
    """Return each good's floor: the one given, or else 0 or the deepest debt that was recorded."""
    if given is None:
        return np.minimum(lowest, 0)
    try:
        floor = np.broadcast_to(np.array(given, float), lowest.shape)
    except (TypeError, ValueError):
        raise InputError(f"floor: got {given!r}; give one number, or one for each good") from None
    if not (np.isfinite(floor) & (floor <= lowest)).all():
        raise InputError(f"floor: got {given}, but an agent held {lowest.min():g}; lower it")
    return floor


def _unit(runs: list[Record], good: int, lowest: float, floor: float) -> float:
    """Find the unit in which a good changes hands, or 0. The holdings must keep to it too."""
    before, after = (x[..., good] for x in _steps(runs))
    decimal = max(run.decimal[good] for run in runs)
    rounding = decimal + 2 * _SINGLE * np.abs(after).max()
    amounts = after - before if (after != before).any() else after - floor
    unit = (0 if decimal else common_unit(amounts)) or unit_near(amounts, rounding)
    if not 0 < unit < np.inf:
        return 0.0
    for run in runs:
        counted = (run.snapshots[..., good] - lowest) / unit
        if np.abs(counted - counted.round()).max() * unit > 2 * rounding:
            if unit <= FINE * (after.mean() - floor) or not (after != before).any():
                return 0.0
            raise InputError(
                f"{run.name}: agents trade in whole units of {unit:g}, but hold odd amounts that "
                "they never trade; start every agent with whole units"
            )
    return unit


def population_of(runs: list[Record], floor: float | Sequence[float] | None) -> Population:
    """Describe a record's agents. If whole units keep all above the floor, it is raised to them."""
    lowest = np.min([run.snapshots.min(axis=(0, 1)) for run in runs], axis=0)
    least = _floor(lowest, floor)
    groups = runs[0].groups
    if len(groups) > limits.GROUPS:
        raise InputError(f"columns: there are {len(groups)} groups; use at most {limits.GROUPS}")
    units = np.array([_unit(runs, k, lowest[k], least[k]) for k in range(len(least))])
    odd = (lowest - least) / np.where(units, units, np.inf)
    least = least + np.where(np.abs(odd - odd.round()) > FINE, odd % 1, 0) * units
    counts = list(groups.values())
    return Population.of(counts, len(least) - 1, zero=least, units=units, names=list(groups))
