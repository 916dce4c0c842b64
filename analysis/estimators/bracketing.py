"""Bracketing the root of a function that is known only with noise.

A value counts as an end of the bracket only if its sign is beyond doubt, so the bracket is a
confidence interval. Regula falsi says where to look next. As in Brent's method, it looks a little
past the root so as to close the bracket, and falls back on bisection if that is slow.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

_STEPS = 5  # of the lattice, at least, in the width that is wanted
_CLEAR = 1.5  # margins of doubt that a probe should lie from the root, to be told from it


class Probe(NamedTuple):
    x: float
    side: int | None  # of zero: -1 or 1; 0 if that is in doubt, and None if it cannot be measured
    value: float = math.nan  # NaN if only the side is known
    margin: float = math.nan  # the value is within this much of the truth
    effort: float = 1.0  # the margin goes as one over its square root


class Bracket(NamedTuple):
    low: Probe
    high: Probe

    @property
    def width(self) -> float:
        return self.high.x - self.low.x


def brackets(probes: Sequence[Probe]) -> list[Bracket]:
    """One for each change of sign."""
    sure = sorted(probe for probe in probes if probe.side)
    return [Bracket(*pair) for pair in pairwise(sure) if pair[0].side != pair[1].side]


class Lattice(NamedTuple):
    """The places at which to probe: round numbers, so that a probe can be used again."""

    width: float  # that is wanted of a bracket
    step: float

    @classmethod
    def of(cls, width: float, whole: bool = False) -> "Lattice":
        power = 10.0 ** math.floor(math.log10(width / _STEPS) + 1e-9)
        step = max(k * power for k in (1, 2, 5) if k * power <= width / _STEPS * (1 + 1e-9))
        return cls(width, max(step, 1.0) if whole else step)

    def near(self, x: float, shift: float = 0.0) -> float:
        """A shift of -1 gives the last place up to x, and 1 the first from it."""
        return float(f"{round(x / self.step + 0.4999 * shift) * self.step:.12g}")

    def scan(self, low: float, high: float, points: int) -> list[float]:
        inner = map(self.near, np.linspace(low, high, points)[1:-1])
        return sorted({low, high, *(x for x in inner if low < x < high)})

    def closes(self, bracket: Bracket) -> bool:
        return bracket.width <= self.width * (1 + 1e-9)


def _root(bracket: Bracket, inside: Sequence[Probe]) -> tuple[float, float]:
    """Where it seems to be, and how far from it a probe of unit effort is still in doubt.

    Each probe puts it somewhere, with an error from its noise and from the bend of the function.
    """
    low, high = bracket
    slope = (high.value - low.value) / bracket.width
    x, _, value, margin, effort = np.array([*bracket, *inside], float).T
    weights = 1 / ((margin / slope) ** 2 + ((value / slope) ** 2 / bracket.width) ** 2 + 1e-300)
    root = np.clip(np.average(x - value / slope, weights=weights), low.x, high.x)
    return float(root), float(np.median(margin * np.sqrt(effort)) / abs(slope))


def next_probe(
    probes: Sequence[Probe], bracket: Bracket, lattice: Lattice, bisect: bool = False
) -> tuple[float, float] | None:
    """Where to look, and the effort that should tell that place from the root.

    It may be a place that is in doubt already. None if no place in the bracket can be measured.
    """
    low, high, width = bracket.low.x, bracket.high.x, lattice.width
    inside = [probe for probe in probes if low < probe.x < high and probe.side == 0]
    x, effort = (low + high) / 2, 1.0
    if math.isfinite(bracket.low.value + bracket.high.value) and (inside or not bisect):
        root, doubt = _root(bracket, inside)
        room = width - min(max(_CLEAR * doubt, width / 4), width / 2)
        if root - low <= room:
            x = lattice.near(low + width, -1)
        elif high - root <= room:
            x = lattice.near(high - width, 1)
        else:
            x = lattice.near(root + math.copysign(width / 2, low + high - 2 * root))
        effort = max(effort, (_CLEAR * doubt / max(abs(x - root), width / 4)) ** 2)
    barred = {probe.x for probe in probes if probe.side is None}
    places = (lattice.near(x + k * lattice.step) for k in (0, 1, -1))
    return next(((x, effort) for x in places if low < x < high and x not in barred), None)
