"""How the outcomes of encounters are drawn where a user's function takes part.

Any proposal would give the same outcomes. One that is near the utility gives them sooner.
"""

from collections.abc import Sequence

import numpy as np

from actors.kernels.jit import Record, address_of, expect
from actors.kernels.outcome.custom.coupling import draw_by_chain
from actors.kernels.outcome.custom.draw import draw_afresh, step_reversibly
from actors.kernels.outcome.custom.state import STATE
from actors.kinds.base import LEAST_EXPONENT, Group
from actors.pair_rules import GroupRules, Rules
from analysis.arrays import Floats

_NEAR_ZERO = 1e-6  # of a typical holding
_STEP = 1 / 8  # exponents are rounded, so that readings share their tables of variates
_MOST_STEEPER = 1.0  # than the utility near zero, for a proposal that need not lie above it


def _elasticities(group: Group, typical: Floats, scale: float) -> Floats:
    """Return d log utility / d log holding, by agent and good, at `scale` times `typical`."""
    moved = np.eye(len(typical), dtype=bool)[:, None]
    rows = np.broadcast_to(typical, (1 if group.uniform else group.count, len(typical)))
    low, high = (
        group.log_utility_of(np.where(moved, scale * factor, 1) * rows, rows, rows)
        for factor in (0.5, 2.0)
    )
    return (high - low).T / np.log(4)


def fitted_exponents(group: Group, typical: Floats, bounded: bool) -> Floats:
    """Find `Group.proposed_exponents` from the slopes of a utility that is only a function."""
    declared = group.exponents(len(typical) - 1)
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


class _WaveDraw:
    """This is the `TunedDraw` of one pair of groups."""

    def __init__(
        self, rules: Rules, pair: Record, sides: Sequence[GroupRules], afresh: bool
    ) -> None:
        self._rules, self._pair, self._sides, self._afresh = rules, pair, sides, afresh
        self.state = np.zeros(1, STATE)

    def forget(self) -> None:
        self.state.view(np.uint8)[:] = 0

    def fit(self, typical: Floats) -> None:
        self._rules.write_proposal(self._pair, self._sides, typical, self._afresh)


def draw_in_waves(rules: Rules, pair: Record, afresh: bool, *sides: GroupRules) -> None:
    """Have a pair's outcomes drawn from its function, with proposals that suit any `sides`."""
    draw = _WaveDraw(rules, pair, sides, afresh)
    rules.tuned.append(draw)
    expect(draw_by_chain)
    pair["draw"] = address_of(draw_afresh if afresh else step_reversibly)
    pair["sampler"]["state"] = draw.state.ctypes.data
    pair["sampler"]["exponential"] = rules.gamma(1)
    pair["sampler"]["chain"] = address_of(draw_by_chain)
    draw.fit(np.ones(pair["width"]))


def write_draw(rules: Rules, pair: Record, *sides: GroupRules) -> None:
    """Choose between Metropolis steps and fresh draws for two groups.

    Metropolis steps keep the product of the utilities, which is the steady state only of a
    reversible economy.
    """
    afresh = any(not one.reversible or one.group.conditional(len(one.factors) - 1) for one in sides)
    draw_in_waves(rules, pair, afresh, *sides)
