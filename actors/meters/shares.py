"""Tables of an agent's mean share in an encounter with a meter agent, by quadrature.

They come from the encounter rule alone. Each is checked against a finer quadrature at sample
encounters; one that falls short is refined, or else left empty, and outcomes are then drawn.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, softmax

from actors.arrays import Floats
from actors.kernels.gauge import TABLE, look_up
from actors.kinds.base import Anchor, Group

_REFINEMENTS = (1, 2, 4)
_CHECKS = 48


class Table(NamedTuple):
    shares: Floats
    start: tuple[float, float] = (0.0, 0.0)
    step: float = 1.0
    joint: bool = False


EMPTY = Table(np.empty((0, 0)))


class Partner(NamedTuple):
    """The meter agent's utility."""

    exponent: float
    tilt: Floats


def _nodes(level: int) -> tuple[Floats, Floats, Floats]:
    """Tanh-sinh nodes x on (0, 1), with 1 - x, and weights. They crowd at singular ends."""
    t = np.linspace(-3.2, 3.2, 28 * level + 1)
    x, rest = expit(np.pi * np.sinh(t)), expit(-np.pi * np.sinh(t))
    return x, rest, x * rest * np.cosh(t)


def _share_of_one(
    group: Group, good: int, partner: Partner, rooms: Floats, anchors: Floats, level: int
) -> Floats:
    x, rest, weights = _nodes(level)
    floors = np.array([factor.floor for factor in group.factors(len(partner.tilt) - 1)])
    rooms, anchors = (a[..., None] for a in np.broadcast_arrays(rooms, anchors))
    new = np.broadcast_to(floors + 1, (*rooms.shape[:-1], len(x), len(floors))).copy()
    old = np.ones((*rooms.shape, len(floors)))
    new[..., good], old[..., good] = floors[good] + rooms * x, anchors
    logs = group.log_utility_of(new, old, old) - partner.tilt[good] * rooms * rest
    return softmax(logs + np.log(weights) + (partner.exponent - 1) * np.log(rest), axis=-1) @ x


def _shares_of_two(group: Group, partner: Partner, rooms: Floats, level: int) -> Floats:
    """Mean shares of goods 1 and 2. Both integrals are split where g1 = g2 puts a kink."""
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


@functools.lru_cache(maxsize=64)
def _joint_tables(group: Group, exponent: float, level: int) -> list[Table]:
    """Without a tilt, the shares of a utility with no scale depend on the ratio of rooms alone."""
    step = 0.08 / level
    logs = step * np.arange(-75 * level, 75 * level + 1)
    rooms = np.column_stack([np.exp(logs), np.ones_like(logs)])
    means = _shares_of_two(group, Partner(exponent, np.zeros(3)), rooms, min(level, 2))
    return [Table(means[:, [k]], (logs[0], 0.0), step, joint=True) for k in range(2)]


def _span(sample: Floats, step: float) -> Floats:
    low, high = np.log(np.maximum(np.quantile(sample, [0.002, 1]), 1e-4 * sample.mean()))
    return np.arange(low - 1, high + 1, step)


def _checked(
    build: Callable[[int], Table], rooms: Floats, anchors: Floats, truth: Floats, tolerance: float
) -> Table:
    found = np.empty(len(truth))
    for level in _REFINEMENTS:
        table = build(level)
        layout, shares = packed([[table]])
        look_up(layout[0], shares, rooms[: len(truth)].copy(), anchors[: len(truth)].copy(), found)
        if np.sqrt(np.mean(np.nan_to_num(found - truth) ** 2)) < tolerance:
            return table
    return EMPTY


def _table(
    group: Group, good: int, partner: Partner, rooms: Floats, anchors: Floats, tolerance: float
) -> Table:
    factors = group.factors(rooms.shape[1] - 1)
    factor, room, anchor = factors[good], rooms[:, good], anchors[:, good]
    if good and factors[1].cover:
        if partner.tilt[1:].any():
            return EMPTY
        truth = _shares_of_two(group, partner, rooms[: _CHECKS // 4, 1:], 2)[:, good - 1]
        return _checked(
            lambda level: _joint_tables(group, partner.exponent, level)[good - 1],
            *(rooms[:, 1] / rooms[:, 2], anchor, truth, tolerance),
        )
    if not factor.chance and factor.slope == -partner.tilt[good]:  # the mean of a Beta law
        return Table(np.full((1, 1), factor.exponent / (factor.exponent + partner.exponent)))

    def build(level: int) -> Table:
        step = 0.12 / level
        down = _span(room, step)
        across = _span(anchor, step) if factor.anchor != Anchor.NONE else np.zeros(1)
        shares = _share_of_one(
            group, good, partner, np.exp(down)[:, None], np.exp(across), 2 * level
        )
        return Table(shares, (down[0], across[0]), step)

    truth = _share_of_one(group, good, partner, room[:_CHECKS], anchor[:_CHECKS], 24)
    return _checked(build, room, anchor, truth, tolerance)


def tables_for(
    group: Group, partner: Partner, rooms: Floats, anchors: Floats, tolerance: float
) -> list[Table]:
    """A table per good, to cover encounters like the sample `rooms` and `anchors`."""
    if not group.factored:
        return [EMPTY] * rooms.shape[1]
    with np.errstate(all="ignore"):
        return [
            _table(group, good, partner, rooms, anchors, tolerance)
            for good in range(rooms.shape[1])
        ]


def packed(tables: list[list[Table]]) -> tuple[NDArray[Any], Floats]:
    """Tables by group and good, as the kernels take them."""
    layout, offset = np.zeros((len(tables), len(tables[0])), TABLE), 0
    for g, row in enumerate(tables):
        for good, table in enumerate(row):
            layout[g, good] = (offset, table.joint, table.shares.shape, table.start, 1 / table.step)
            offset += table.shares.size
    return layout, np.concatenate([table.shares.ravel() for row in tables for table in row])
