"""Adaptive tuning of the slice sampler. It follows from the draws so far, and nothing else."""

import math

from actors.kernels.jit import Record, helper, inlined
from actors.kernels.outcome.custom.chain import log_density
from actors.kernels.outcome.custom.change_of_variables import fit_knots, set_identity
from actors.kernels.pair_rules import BIASED, MOVE, STAY
from actors.kernels.variates.pools import take

_MOST_PASSES = 512
_FEWEST_OUTCOMES = 64  # of the chain, to which a change of variables is fitted
_CHECKED, _ALL_CHECKED = 1 / 128, 256  # the share in the long run, and the draws after a change


@helper
def check_coalescence(pair: Record, state: Record, coupled: float) -> float:
    """Count the goods in which the chains ended apart. STAY means that the draw must be repeated.

    A coupled chain that found a higher density counts for more: it may be on a peak seldom seen.
    """
    code, weight = MOVE, math.exp(min(max(coupled - log_density(pair, state) - 2, 0.0), 20.0))
    for good in range(pair.width):
        state.checks[good] += 1
        gap = abs(pair.scratch.amounts[0, good] - state.coupled[0, good])
        if not (state.moves[good] and gap > 1e-9 * pair.now.room[good]):
            continue
        state.misses[good] += weight
        excess = state.misses[good] - state.allowed_bias * state.checks[good]
        if state.passes[good] < _MOST_PASSES and excess > 0:
            _set_passes(state, good, min(state.passes[good] * 5 // 4 + 1, _MOST_PASSES))
            code = STAY
        elif excess > 3:
            return BIASED
    return code


@inlined
def _set_passes(state: Record, good: int, passes: int) -> None:
    state.passes[good] = passes
    state.checks[good] = state.misses[good] = state.unchanged = 0


@helper
def tune_chain(pair: Record, state: Record) -> None:
    """Once in a period, fit the transforms to the latest outcomes, and let the effort fall.

    A good that needs one pass keeps the identity, under which a flat utility is flat.
    """
    for good in range(pair.width):
        if state.tuned_until == 0:
            set_identity(state.transforms[good])
            state.passes[good] = 1
        elif state.passes[good] > 1 and state.transforms[good].moments[0] >= _FEWEST_OUTCOMES:
            fit_knots(state.transforms[good])
            _set_passes(state, good, max(state.passes[good] // 2, 2))
    state.tuned_until = state.next_tuning


@inlined
def is_checked(pair: Record, state: Record) -> bool:
    """Whether the chain's next draw is to run a second chain."""
    state.unchanged += 1
    return take(pair.uniform) < max(_CHECKED, _ALL_CHECKED / (state.unchanged + 1))
