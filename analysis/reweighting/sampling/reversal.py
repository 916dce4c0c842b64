"""What the test of time reversal keeps of a trajectory of holdings, in a bounded size.

A trajectory has the shape (times, agents, goods). Its times are consecutive steps, and its holdings
are counted from the floor.
"""

import io
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats
from analysis.reweighting.sampling.time_reversal import STATISTICS, time_reversal_asymmetry

_KNOTS, _RANKED = 256, 1 << 16  # of the curve from holdings to ranks, and the holdings behind it
_CHUNK = 1 << 16  # holdings whose statistics stay in the processor's cache
# Reweighting reads savers too high by a share E. Each of their moves then shows an asymmetry of
# about this many standard deviations or more, times E, their squared relative spread and their
# memory. It is measured, for savers who keep 0.03 to 0.98 and make 1 to 10 trades in a step.
_SAVERS = 0.3
# The test has power if it would find savers whose values are out by this share. At 30 trades in a
# step they show a third as much as above, but they are then out by several times this.
LARGEST_DETECTABLE_EFFECT = 0.25
# Exponential autocorrelation times to leave out between two blocks. What an agent has gained by the
# end of one it tends to lose in the next, which would widen their scatter and raise the p-values.
GAP = 2


class Asymmetry(NamedTuple):
    blocks: Floats  # [block, group, good, statistic]: the means of `time_reversal_asymmetry`
    moves: Floats  # [good]: how many times a holding changed
    information: Floats  # [good]: the noncentrality for savers whose values are out by 100%

    @classmethod
    def joined(cls, parts: Sequence["Asymmetry"]) -> "Asymmetry":
        blocks, moves, information = zip(*parts, strict=True)
        return cls(np.concatenate(blocks), np.sum(moves, axis=0), np.sum(information, axis=0))

    def to_bytes(self) -> bytes:
        np.savez(file := io.BytesIO(), **self._asdict())
        return file.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Asymmetry":
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            return cls(**arrays)


def _rank_curve(held: Floats) -> tuple[Floats, Floats]:
    """Some of these holdings, and their ranks from 0 to 1. Ties share the middle of theirs."""
    values, counts = np.unique(held.ravel()[:: -(-held.size // _RANKED)], return_counts=True)
    ranks = (counts.cumsum() - counts / 2) / counts.sum()
    knots = np.unique(np.searchsorted(ranks, np.linspace(0, ranks[-1], _KNOTS)))
    return values[knots], ranks[knots]


class AsymmetryCollector:
    """Is shown a trajectory, block by block. Groups are kept apart, as they may differ.

    Parameters
    ----------
    counts : the agents in each group
    typical : snapshots that set the ranks. One curve serves throughout, so an agent's rank changes
        only if its holding does.
    """

    def __init__(self, counts: Sequence[int], blocks: int, typical: Floats) -> None:
        self._counts, (_, agents, goods) = np.array(counts), typical.shape
        self._firsts = self._counts.cumsum() - self._counts
        parts = np.split(typical, self._firsts[1:], axis=1)
        self._curves = [[_rank_curve(part[..., k]) for k in range(goods)] for part in parts]
        self._sums = np.zeros((STATISTICS, blocks, len(counts), goods))
        self._steps = np.zeros(blocks)
        # For each agent: its rank and its holding, their squares, its moves and their squares.
        self._own = np.zeros((6, agents, goods))

    def _ranks(self, trajectory: Floats) -> Floats:
        ranks = np.empty(trajectory.shape)
        for first, count, curves in zip(self._firsts, self._counts, self._curves, strict=True):
            for good, curve in enumerate(curves):
                rows = slice(first, first + count)
                ranks[:, rows, good] = np.interp(trajectory[:, rows, good], *curve)
        return ranks

    def _by_group(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._firsts, axis=-2)

    def add(self, block: int, trajectory: Floats) -> None:
        most = max(1, _CHUNK // self._own[0].size)
        for first in range(0, len(trajectory) - 1, most):
            held = trajectory[first : first + most + 1].astype(float)
            ranks, signs = self._ranks(held), np.sign(np.diff(held, axis=0))
            self._sums[:, block] += self._by_group(
                time_reversal_asymmetry(ranks, signs).sum(axis=1)
            )
            self._steps[block] += len(signs)
            seen = ranks[1:], held[1:], ranks[1:] ** 2, held[1:] ** 2
            for total, part in zip(
                self._own, [*seen, signs**2, np.diff(ranks, axis=0) ** 2], strict=True
            ):
                total += part.sum(axis=0)

    def asymmetry(self) -> Asymmetry:
        """Each agent's spread is about its own mean, as lasting differences hide nothing."""
        steps, counts = self._steps.sum(), self._counts[:, None]
        rank, held, rank_square, held_square = self._own[:4] / steps
        moves, squares = self._by_group(self._own[4:])
        spread = self._by_group(held_square - held**2) / (self._by_group(held**2) + 1e-300)
        variance = self._by_group(rank_square - rank**2) / counts
        memory = 1 - squares / (2 * variance * moves + 1e-300)
        visible = _SAVERS * np.clip(spread, 0, 1) * np.clip(memory, 0, 1)
        seen = self._steps > 0
        means = self._sums[:, seen] / (self._steps[seen, None, None] * counts)
        means[:2] /= (squares / (steps * counts)) ** 1.5 + 1e-300
        information = (moves * visible**2).sum(axis=0)
        return Asymmetry(np.moveaxis(means, 0, -1), moves.sum(axis=0), information)
