"""A floor that the holdings show above the one that was stated, as when no one pays a last coin.

The least holding seen is no floor by itself, since agents with a large exponent only seldom come
near to nothing. It is one if they come back to it in every block of time and at every point. The
least holdings of the blocks then pile up against it, where those of a thin tail would scatter.
"""

from collections.abc import Sequence

import numpy as np

from analysis.arrays import Floats
from analysis.reweighting.sampling.tally import Tally

# The most by which the blocks' least holdings may lie above the least of all, on average, as a
# share of the mean holding above it. Exponents up to 2 come so near. With a larger one, the sample
# would leave the floor in more doubt than the errors of the values allow for.
_NEAR = 0.04


def _exponent(tally: Tally, good: int, floor: float) -> float:
    """A rough one, of the Gamma law with the mean and the variance of the holdings."""
    weights = tally.weights().mean(axis=0) * tally.sizes[:, None] / tally.sizes.sum()
    held = tally.holdings[..., good] - floor
    mean = np.sum(weights * held)
    return float(mean**2 / np.sum(weights * (held - mean) ** 2))


def floor_in(tallies: Sequence[Sequence[Tally]], means: Floats, good: int, whole: bool) -> float:
    """How far a good's floor lies above the stated one. It is 0 unless the holdings show one.

    Parameters
    ----------
    tallies : for each point, one or more
    means : the mean holding of the good at each point, above the stated floor
    whole : whether the good comes in whole units, and is counted in those
    """
    minima = [
        np.concatenate([tally.sample[..., good].min(axis=(0, 2)) for tally in own]).astype(float)
        for own in tallies
    ]
    lowest = float(min(map(np.min, minima)))
    gaps, room = np.concatenate(minima) - lowest, np.repeat(means - lowest, [*map(len, minima)])
    if lowest <= gaps.mean():  # they pile up against the stated floor, if against any
        return 0.0
    if not (room > 0).all() or np.mean(gaps / room) > _NEAR:
        return 0.0
    if whole:
        return lowest
    # The minima follow Weibull's law, which says how far the least of them lies above the floor.
    beyond = gaps.mean() / (len(gaps) ** (1 / _exponent(tallies[0][0], good, lowest)) - 1)
    return float(lowest - beyond) if lowest - beyond > gaps.mean() else 0.0
