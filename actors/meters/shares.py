"""Tables of an agent's mean share in an encounter with a meter agent, by quadrature.

Each is checked against a finer quadrature between its nodes. One that falls short where the
encounters lie is refined, or else left empty, and outcomes are then drawn. A table depends on its
arguments alone, whose spans are rounded, so readings can share it and still depend on nothing else.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, softmax

from actors.kernels.loops.balance_meter import TABLE
from actors.kinds.base import Anchor, Group
from analysis.arrays import Floats

_REFINEMENTS = (1, 2, 4)  # the levels of fineness at which a table is tried, in turn
_SPANS = ((-6, 5), (-8, 5))  # of the logs of room and anchor, about their centres
_MIDWAY = np.array([-1, 9, 9, -1]) / 16  # the weights of a cubic between its middle nodes


class Partner(NamedTuple):
    """These are the parameters of the meter agent's utility."""

    exponent: float
    tilt: tuple[float, ...]


def _nodes(level: int) -> tuple[Floats, Floats, Floats]:
    """Return tanh-sinh nodes x on (0, 1), with 1 - x and weights. They crowd at singular ends."""
    t = np.linspace(-3.2, 3.2, 28 * level + 1)
    x, rest = expit(np.pi * np.sinh(t)), expit(-np.pi * np.sinh(t))
    return x, rest, x * rest * np.cosh(t)


def share_of_one(
    group: Group, good: int, partner: Partner, rooms: Floats, anchors: Floats, level: int
) -> Floats:
    """Return the agent's mean share of one good, at each of these rooms and anchors."""
    x, rest, weights = _nodes(level)
    floors = np.array([factor.floor for factor in group.factors(len(partner.tilt) - 1)])
    rooms, anchors = (a[..., None] for a in np.broadcast_arrays(rooms, anchors))
    new = np.broadcast_to(floors + 1, (*rooms.shape[:-1], len(x), len(floors))).copy()
    old = np.ones((*rooms.shape, len(floors)))
    new[..., good], old[..., good] = floors[good] + rooms * x, anchors
    logs = group.log_utility_of(new, old, old) - partner.tilt[good] * rooms * rest
    return softmax(logs + np.log(weights) + (partner.exponent - 1) * np.log(rest), axis=-1) @ x


def shares_of_two(group: Group, partner: Partner, rooms: Floats, level: int) -> Floats:
    """Return the mean shares of goods 1 and 2. Integrals are split at the kink where g1 = g2."""
    x, rest, weights = _nodes(level)

    def split(at: float | Floats) -> tuple[Floats, Floats, Floats]:
        at = np.minimum(at, 1 - 1e-9)[..., None]
        parts = [(at * x, at + (1 - at) * x), (1 - at * x, (1 - at) * rest)]
        parts.append((at * weights, (1 - at) * weights))
        share, other, weight = (np.concatenate(part, axis=-1) for part in parts)
        return share, other, np.log(weight) + (partner.exponent - 1) * np.log(other)

    means = np.empty_like(rooms)
    for k, (room1, room2) in enumerate(rooms):
        s1, rest1, logs1 = split(room2 / room1)
        s2, rest2, logs2 = split(s1 * room1 / room2)
        new = np.stack(np.broadcast_arrays(1.0, room1 * s1[:, None], room2 * s2), axis=-1)
        logs = group.log_utility_of(new, new, new) + logs2 - partner.tilt[2] * room2 * rest2
        density = softmax(logs + (logs1 - partner.tilt[1] * room1 * rest1)[:, None])
        means[k] = density.sum(axis=1) @ s1, (density * s2).sum()
    return means


class ShareTable(NamedTuple):
    shares: Floats
    start: tuple[float, ...] = (0.0, 0.0)
    step: float = 1.0
    joint: bool = False


EMPTY = ShareTable(np.empty((0, 0)))


class _Checked(NamedTuple):
    table: ShareTable
    errors: Floats  # in the middle of every `stride`-th cell, from the second
    stride: int

    def error_at(self, *amounts: Floats) -> float:
        """Return the root mean square of the errors nearest to these rooms and anchors."""
        table = self.table
        places = []
        for amount, start, size in zip(amounts, table.start, self.errors.shape, strict=True):
            place = ((np.log(amount + 1e-300) - start) / table.step - 1.5) / self.stride
            places.append(np.rint(place).clip(0, size - 1).astype(int))
        return float(np.sqrt(np.mean(self.errors[tuple(places)] ** 2)))


def _midway(nodes: Floats, stride: int) -> Floats:
    """Interpolate along the first axis as the kernel does, to the middles of the checked cells."""
    if len(nodes) == 1:
        return nodes
    return (np.lib.stride_tricks.sliding_window_view(nodes, 4, axis=0) @ _MIDWAY)[::stride]


@functools.lru_cache(maxsize=64)
def _joint(group: Group, exponent: float, level: int) -> list[_Checked]:
    """Tabulate the shares of two goods that a utility ties together.

    Without a tilt, the shares of a utility with no scale depend on the ratio of rooms alone.
    """

    def shares(logs: Floats, fineness: int) -> Floats:
        rooms = np.column_stack([np.exp(logs), np.ones_like(logs)])
        return shares_of_two(group, Partner(exponent, (0.0,) * 3), rooms, fineness)

    step, stride = 0.08 / level, 2 * level
    logs = step * np.arange(-75 * level, 75 * level + 1)
    means = shares(logs, min(level, 2))
    errors = np.nan_to_num(_midway(means, stride) - shares(_midway(logs, stride), 2))
    return [
        _Checked(ShareTable(means[:, [k]], (logs[0], 0.0), step, True), errors[:, [k]], stride)
        for k in range(2)
    ]


@functools.lru_cache(maxsize=256)
def _single(
    group: Group, good: int, partner: Partner, centres: tuple[int, ...], level: int
) -> _Checked:
    """Tabulate one good's share over the room, and over the anchor if that has a centre."""

    def shares(down: Floats, across: Floats, fineness: int) -> Floats:
        parts = np.array_split(np.exp(down)[:, None], min(len(down), len(across)))  # to save memory
        return np.vstack(
            [share_of_one(group, good, partner, part, np.exp(across), fineness) for part in parts]
        )

    step = 0.12 / level
    stride = 4 * level if len(centres) > 1 else 1
    axes = [centre + np.arange(*span, step) for centre, span in zip(centres, _SPANS, strict=False)]
    down = axes[0]
    across = axes[1] if len(axes) > 1 else np.zeros(1)
    means = shares(down, across, 2 * level)
    truth = shares(_midway(down, stride), _midway(across, stride), 24)
    errors = np.nan_to_num(_midway(_midway(means, stride).T, stride).T - truth)
    return _Checked(ShareTable(means, (down[0], across[0]), step), errors, stride)


def _centre(amounts: Floats) -> int:
    return 2 * round(math.log(max(amounts.mean(), 1e-300)) / 2)


def tables_for(
    group: Group, partner: Partner, rooms: Floats, held: Floats, tolerance: float
) -> list[ShareTable]:
    """Make a table for each good, to cover encounters like those of a sample of the agents."""
    group = group.model_copy(update={"count": 1, "price_band": None})
    factors = group.factors(rooms.shape[1] - 1)

    def table(good: int) -> ShareTable:
        factor = factors[good]
        joint = good > 0 and factors[1].envelope is not None
        if joint and any(partner.tilt[1:]):
            return EMPTY
        if not (joint or factor.acceptance) and factor.slope == -partner.tilt[good]:  # a Beta law
            return ShareTable(
                np.full((1, 1), factor.exponent / (factor.exponent + partner.exponent))
            )
        room = rooms[:, 1] / rooms[:, 2] if joint else rooms[:, good]
        anchor = np.roll(held[:, good], 1) if factor.anchor == Anchor.NEIGHBOURS else held[:, good]
        centres = (_centre(room), _centre(anchor)) if factor.anchor else (_centre(room),)
        for level in _REFINEMENTS:
            if joint:
                checked = _joint(group, partner.exponent, level)[good - 1]
            else:
                checked = _single(group, good, partner, centres, level)
            if checked.error_at(room, anchor) < tolerance:
                return checked.table
        return EMPTY

    with np.errstate(all="ignore"):
        return [table(good) for good in range(len(factors))]


def packed(tables: list[list[ShareTable]]) -> tuple[NDArray[Any], Floats]:
    """Lay tables out by group and good, as the kernels take them. Groups may share a table."""
    distinct = {id(table): table.shares.ravel() for row in tables for table in row}
    offsets = dict(zip(distinct, np.cumsum([0, *map(len, distinct.values())]), strict=False))
    layout = [
        [(offsets[id(t)], t.joint, t.shares.shape, t.start, 1 / t.step) for t in row]
        for row in tables
    ]
    return np.array(layout, TABLE), np.concatenate(list(distinct.values()))
