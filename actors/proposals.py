"""The power law from which a group's outcomes are proposed, where a user's function takes part.

Any would give the same outcomes. One that is near the utility gives them sooner.
"""

import numpy as np

from actors.kinds.base import LEAST_EXPONENT, Group
from analysis.arrays import Floats

_NEAR_ZERO = 1e-6  # of a typical holding
_STEP = 1 / 8  # exponents are rounded, so that readings share their tables of variates
_MOST_STEEPER = 1.0  # than the utility near zero, for a proposal that need not lie above it


def _elasticities(group: Group, typical: Floats, scale: float) -> Floats:
    """d log utility / d log holding, by agent and good, at `scale` times a typical holding."""
    moved = np.eye(len(typical), dtype=bool)[:, None]
    rows = np.broadcast_to(typical, (1 if group.uniform else group.count, len(typical)))
    low, high = (
        group.log_utility_of(np.where(moved, scale * factor, 1) * rows, rows, rows)
        for factor in (0.5, 2.0)
    )
    return (high - low).T / np.log(4)


def proposed_exponents(group: Group, typical: Floats, bounded: bool) -> Floats:
    """The utility's own, at typical holdings. If the utility over the proposal is to be `bounded`,
    they are no higher than those with which it falls to zero."""
    goods = len(typical) - 1
    if group.factored:
        return np.array([factor.exponent for factor in group.factors(goods)])
    if not group.runs_code:  # each agent has exponents of its own
        return group.numbers(goods).min(axis=0)
    declared = group.exponents(goods)
    with np.errstate(invalid="ignore"):
        usual, least = (
            np.nan_to_num(_elasticities(group, typical, scale) + 1 - declared, posinf=0, neginf=0)
            for scale in (1.0, _NEAR_ZERO)
        )
    usual, least = np.median(usual, axis=0), least.min(axis=0)
    power = np.clip(usual, np.minimum(least, 0), least + (0 if bounded else _MOST_STEEPER))
    return np.clip(
        declared + _STEP * np.floor(power / _STEP + 0.25), LEAST_EXPONENT, 1e3 + declared
    )
