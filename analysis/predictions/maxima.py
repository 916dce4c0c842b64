"""The maxima of the total entropy, and the climb to each. A non-concave S may have several.

A sharing has a row per economy and a column per exchanged good.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, null_space

from analysis.arrays import Floats
from analysis.interpolation.surface import Surface

_STIFFNESS = 1e3  # of the wall around a grid, in typical values per width
_LONGEST = 0.1  # step, as a share of a grid's width
_TRIED = np.r_[0, 2.0 ** np.arange(-12, -2), np.arange(1, 9) / 4]  # shares of a step
_MOST_STEPS = 200

_LATTICE = 1000  # about so many states of an economy are scanned
_MOST_PEAKS = 8  # are climbed from each scan
_SAME = 1e-4  # sharings this close, in widths of the grids, are one


def slopes(values: Callable[[Floats], Floats], at: Floats, steps: Floats) -> Floats:
    """d values / d totals, from both sides or whichever has values."""
    moves = np.diag(steps)
    found = values(at + np.vstack([0 * at, moves, -moves]))
    sides = (found[1:] - found[0]).reshape(2, len(at), -1) / np.array([steps, -steps])[:, :, None]
    return (np.nansum(sides, axis=0) / np.maximum(np.isfinite(sides).sum(axis=0), 1)).T


class Summit(NamedTuple):
    sharing: Floats
    entropy: float
    reached: bool  # or else the way up leads where there are no readings


class Landscape:
    """The economies' surfaces over the exchanged goods. Beyond its grid, each falls steeply."""

    def __init__(self, surfaces: Sequence[Surface], starts: list[Floats], goods: list[int]) -> None:
        self.surfaces, self.starts, self.goods = surfaces, starts, goods
        self.start = np.array([start[goods] for start in starts])
        bounds = [[surface.bounds(good) for good in goods] for surface in surfaces]
        self.low, self.high = np.moveaxis(np.array(bounds), 2, 0)
        self.width = self.high - self.low
        typical = np.max([np.abs(s.readings.values[:, goods]).mean(axis=0) for s in surfaces], 0)
        self.bend = np.where(typical > 0, typical, 1) / self.width  # a typical curvature
        # The moves that keep the totals, in units of the grids' widths.
        keeps = np.hstack([np.diag(width) for width in self.width / self.width.max(axis=0)])
        self._moves = self.width.reshape(-1, 1) * null_space(keeps)

    def states(self, economy: int, totals: Floats) -> Floats:
        states = np.tile(self.starts[economy], (len(totals), 1))
        states[:, self.goods] = np.clip(totals, self.low[economy], self.high[economy])
        return states

    def read(self, economy: int, totals: Floats) -> tuple[Floats, Floats]:
        """One economy's S and values at each row of totals."""
        states = self.states(economy, totals)
        entropy, values = self.surfaces[economy].cells.read(states)
        beyond, values = totals - states[:, self.goods], values[:, self.goods]
        wall = _STIFFNESS * self.bend[economy] * beyond
        return entropy + ((values - wall / 2) * beyond).sum(axis=1), values - wall

    def total(self, sharings: Floats) -> tuple[Floats, Floats]:
        """The total entropy of each sharing, and every economy's values."""
        parts = [self.read(k, sharings[:, k]) for k in range(len(self.surfaces))]
        return np.sum([s for s, _ in parts], axis=0), np.stack([v for _, v in parts], axis=1)

    def _values(self, economy: int, totals: Floats) -> Floats:
        return self.read(economy, totals)[1]

    def _newton(self, sharing: Floats, values: Floats) -> Floats:
        """Newton's step with every curvature taken as downward, so that it never seeks a dip."""
        bends = [
            slopes(partial(self._values, k), row, 1e-6 * self.width[k])
            for k, row in enumerate(sharing)
        ]
        hessian = self._moves.T @ block_diag(*bends) @ self._moves
        sizes, directions = np.linalg.eigh((hessian + hessian.T) / 2)
        sizes = np.maximum(np.abs(sizes), 1e-6 * (self.bend * self.width**2).min())
        moves = self._moves @ directions
        step = (moves @ (values.ravel() @ moves / sizes)).reshape(sharing.shape)
        return step / max(1, np.abs(step / self.width).max() / _LONGEST)

    def climb(self, sharing: Floats) -> Summit:
        """Each step ends where the values say that the way first turns down."""
        (entropy,), (values,) = self.total(sharing[None])
        for _ in range(_MOST_STEPS):
            step = self._newton(sharing, values)
            if np.abs(step / self.width).max() < 1e-10:
                return Summit(sharing, entropy, True)
            ahead = self.total(sharing + _TRIED[:, None, None] * step)[1]
            rise = ((ahead - values[0]) * step).sum(axis=(1, 2))
            share = _TRIED[last := max(int(np.r_[rise > 0, False].argmin()) - 1, 0)]
            if last + 1 < len(rise) and rise[last + 1] <= 0 < rise[last]:
                share += (_TRIED[last + 1] - share) * rise[last] / (rise[last] - rise[last + 1])
            if not share:
                return Summit(sharing, entropy, bool(np.isfinite(rise[1])))
            moved = sharing + share * step
            (higher,), (values,) = self.total(moved[None])
            if np.isnan(higher):
                return Summit(sharing, entropy, False)
            sharing, entropy = moved, higher
        return Summit(sharing, entropy, True)


def _peaks(heights: Floats, shape: tuple[int, ...]) -> np.ndarray:
    """The places on a lattice that no neighbour is above, highest first."""
    heights = np.nan_to_num(heights, nan=-np.inf)
    around = heights.reshape(shape)
    for axis, size in enumerate(shape):
        beside = (np.clip(np.arange(size) + shift, 0, size - 1) for shift in (-1, 0, 1))
        around = np.max([around.take(places, axis) for places in beside], axis=0)
    found = np.flatnonzero((heights == around.ravel()) & np.isfinite(heights))
    return found[np.argsort(-heights[found])][:_MOST_PEAKS]


def _scan(land: Landscape, base: Floats, economy: int, side: int) -> Iterator[Floats]:
    """Move one economy over all that it can hold, and give the sharings that look like maxima.

    The others make up the difference, each by its room. For two economies that is every sharing.
    """
    base, total = np.clip(base, land.low, land.high), land.start.sum(axis=0)
    others = np.arange(len(base)) != economy
    low = np.maximum(land.low[economy], total - land.high[others].sum(axis=0))
    high = np.minimum(land.high[economy], total - land.low[others].sum(axis=0))
    mesh = np.meshgrid(*np.geomspace(low, high, side).T, indexing="ij")
    own = np.stack(mesh, axis=-1).reshape(-1, len(total))
    freed = (total - base[others].sum(axis=0) - own)[:, None]
    room = np.where(freed > 0, land.high - base, base - land.low) * others[:, None]
    sharings = base + freed * room / (room.sum(axis=1, keepdims=True) + 1e-300)
    sharings[:, economy] = own
    yield from sharings[_peaks(land.total(sharings)[0], mesh[0].shape)]
    if len(base) > 2:  # they may do better than that: at best, their values would not change
        values = land.total(base[None])[1][0, others].mean(axis=0)
        yield from sharings[_peaks(land.read(economy, own)[0] - own @ values, mesh[0].shape)]


def summits(land: Landscape) -> list[Summit]:
    """The one uphill of the start comes first. Scans go on until they find none higher."""
    count, goods = land.start.shape
    side, random = max(3, min(257, round(_LATTICE ** (1 / goods)))), np.random.default_rng(0)
    found: list[Summit] = []

    def is_new(sharing: Floats, within: float) -> bool:
        return all(np.abs((sharing - s.sharing) / land.width).max() > within for s in found)

    def climb(sharing: Floats) -> None:
        # Like economies with like totals are at a stationary point, which may be a dip.
        nudge = 1e-3 * land.width.min(axis=0) * random.uniform(-1, 1, sharing.shape)
        nudged = sharing + nudge - nudge.mean(axis=0)
        summit = land.climb(sharing if np.isnan(land.total(nudged[None])[0]) else nudged)
        if is_new(summit.sharing, _SAME):
            found.append(summit)

    climb(land.start)
    scanned = -np.inf
    while (best := max(found, key=lambda s: s.entropy)).entropy > scanned:
        scanned = best.entropy + 1e-9 * abs(best.entropy)
        for economy in range(count if count > 2 else 1):
            for sharing in _scan(land, best.sharing, economy, side):
                if is_new(sharing, 1 / side):
                    climb(sharing)
        if count == 2:  # the scan was of every sharing
            break
    return found
