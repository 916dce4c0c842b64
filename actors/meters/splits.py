"""Choose each group's quick draws against a meter agent: see `kernels.outcome.meter_split`."""

from collections.abc import Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from actors.kernels.jit import address_of
from actors.kernels.outcome.meter_split import SPLIT, ExtraArgument, Split, split_weighted
from actors.kernels.variates.pools import VariatePools
from actors.kinds.base import Anchor, Factor, Group
from analysis.arrays import Floats


@runtime_checkable
class HasSplit(Protocol):
    def split(self, factor: Factor, partner: float, tilted: bool) -> Split | None:
        """Return a quicker draw for a weighted factor, against a meter of exponent `partner`."""


def _choose(group: Group, factor: Factor, partner: float, tilted: bool) -> Split | None:
    if factor.acceptance and isinstance(group, HasSplit):
        own = group.split(factor, partner, tilted)
        if own:
            return own
    if factor.envelope:
        return None
    return Split(split_weighted, ((factor.exponent, partner),))


def _write(
    row: NDArray[Any], group: Group, partner: float, tilt: Floats, pools: VariatePools
) -> bool:
    """Fill in a group's record for each good, and return whether every good has a quick draw."""
    for good, factor in enumerate(group.factors(len(tilt) - 1)):
        record = row[good]
        slope = factor.slope + tilt[good]
        tilted = bool((tilt[1:] if factor.envelope else tilt[good]).any())
        split = _choose(group, factor, partner, tilted)
        if split is None:
            return False
        record["uniform"], record["floor"] = pools.beta(1, 1), factor.floor
        record["laws"][: len(split.laws)] = [pools.beta(*law) for law in split.laws]
        if not (slope or factor.acceptance):
            continue
        record["draw"], record["acceptance"] = address_of(split.draw), address_of(factor.acceptance)
        record["exponential"], record["slope"] = pools.gamma(1), slope
        record["a"], record["b"] = factor.exponent, partner
        record["p"], record["q"] = factor.p, factor.q
        record["numbers"][: len(split.numbers)] = split.numbers
        if factor.anchor == Anchor.NEIGHBOURS:
            record["extra"] = ExtraArgument.NEIGHBOURS
        if factor.envelope:
            record["extra"] = ExtraArgument.NEXT_ROOM
            break
    return True


def splits_of(
    groups: Sequence[Group], partner: float, tilt: Floats, banded: bool, pools: VariatePools
) -> NDArray[Any]:
    """Make a record for each group and good. One that needs the general draw has no `uniform`."""
    splits = np.zeros((len(groups), len(tilt)), SPLIT)
    splits["laws"] = pools.beta(1, 1)
    for row, group in zip(splits, groups, strict=True):
        general = not group.factored or (banded and group.price_band)
        if general or not _write(row, group, partner, tilt, pools):
            row["uniform"] = 0
    return splits
