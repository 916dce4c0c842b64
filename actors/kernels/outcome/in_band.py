"""The mean gain from an encounter under a price band, integrated and not drawn.

A trade in a narrow band hardly changes either agent's wealth. So the flow that fixes the level of
the values is of second order in the band's width, while the noise of a drawn trade is of first.

Outcomes are taken in polar coordinates about the status quo: the angle gives the price, and the
radius the size of the trade. The mean gain is then the integral, over the angles that the agents
accept, of the radius squared times the density of the outcome with no band. Each of three steps is
random and has no bias, whatever steps or peaks a utility has:

- The angles are a balanced sample, which is exact for quadratics.
- The radii are a randomly shifted rectangle rule.
- The density's normalising constant is found by the identity of Chib and Jeliazkov (2001).
"""

import math

import numpy as np

from actors.kernels.jit import Record, helper, inlined, routine
from actors.kernels.maths import LEAST, exp, log
from actors.kernels.outcome.pooling import pool_holdings
from actors.kernels.outcome.proposals import (
    ONE,
    ZERO,
    are_numbers,
    propose,
    put_outcomes,
    weigh,
)
from actors.kernels.pair_rules import BIASED, FAILED, MOVE, PAIR_RULES
from actors.kernels.variates.pools import take
from actors.kernels.wave import SIZE, wave_at

QUANTILES = 1024  # of the accepted angles
_STRATA = 16  # of those quantiles, from each of which two angles are candidates
_ANGLES, _RADII = 3, 3  # on each side of the status quo, and along each angle
_RAYS = 2 * _ANGLES
_PROPOSALS = 4  # for each encounter, in a round of the search for the normalising constant
_ROULETTE = 0.1  # a smaller term of that series goes on only by chance, and is then made this large
_MOST_ROUNDS = 1_000_000  # a utility that needs more has next to nowhere to go

# At the angle a, an agent who buys gains r * (-scale * sin(a), cos(a)) of money and of the good, so
# the price is scale * tan(a). Arrays with a first axis of 2 are for its [buying, selling].
IN_BAND = np.dtype(
    [
        ("integrate", np.int64),  # the address of `integrate_gains`, or 0 if the group has no band
        ("scale", float),
        ("middle", float, 2),  # an accepted angle
        ("offsets", float, (2, QUANTILES)),  # from it, of the quantiles
        ("mass", float, 2),  # the integral over the angle of the willingness to trade
        ("gained", float, (2, SIZE)),  # the result: the second agent's mean gain of each good
        # The rest is scratch.
        *[(name, float, _ANGLES + 1) for name in ("angles", "shares", "null")],
        ("direction", float, (_RAYS, 2)),
        *[(name, float, (_RAYS, _RADII, SIZE)) for name in ("log_density", "volume")],
        *[(name, float, (_RADII, SIZE)) for name in ("beyond", "length")],
        ("odds", float, (2, SIZE)),  # the factor on the odds of the second agent's proposed share
        ("runs_out", float, (2, SIZE)),  # the radius at which the giver of each good has none left
        *[(name, float, SIZE) for name in ("shift", "reach", "level", "inverse", "term")],
    ],
    align=True,
)


@inlined
def _drop_one_angle(band: Record, uniform: int) -> None:
    """Move the shares of four angles until one is zero, keeping their first three moments.

    The move has a mean of zero. This is a step of the cube method of Deville and Tillé (2004).
    """
    angles, shares, null = band.angles, band.shares, band.null
    up = down = math.inf
    emptied_up = emptied_down = 0
    for i in range(_ANGLES + 1):
        product = 1.0
        for j in range(_ANGLES + 1):
            if j != i:
                product *= angles[i] - angles[j]
        null[i] = 1 / product
        distance = shares[i] * abs(product)
        if product < 0 and distance < up:
            up, emptied_up = distance, i
        if product > 0 and distance < down:
            down, emptied_down = distance, i
    if take(uniform) * (up + down) < down:
        step, emptied = up, emptied_up
    else:
        step, emptied = -down, emptied_down
    for i in range(_ANGLES + 1):
        shares[i] = max(shares[i] + step * null[i], 0.0)
    angles[emptied], shares[emptied] = angles[_ANGLES], shares[_ANGLES]


@helper
def _choose_angles(band: Record, selling: int, uniform: int) -> None:
    """Thin a stratified, symmetric sample of the accepted angles down to three."""
    stride = QUANTILES // _STRATA
    first = min(int(take(uniform) * stride), stride - 1)
    for count in range(2 * _STRATA):
        quantile = first + stride * (count // 2)
        if count % 2:
            quantile = QUANTILES - 1 - quantile
        place = min(count, _ANGLES)
        band.angles[place], band.shares[place] = band.offsets[selling, quantile], 0.5 / _STRATA
        if place == _ANGLES:
            _drop_one_angle(band, uniform)


@inlined
def _place_radii(pair: Record, band: Record, count: int) -> None:
    """For each node and encounter, the shares of a ray that lie beyond it and that it stands for.

    Nodes crowd toward the ray's end, where a holding runs out. A power law with a small exponent
    is singular there, and they crowd enough to keep its terms bounded.
    """
    power = 2.0
    for side in range(2):
        for good in range(2):
            power = max(power, 1 / pair.sampler.proposed[side, good])
    for k in range(count):
        band.shift[k] = take(pair.uniform)
    for node in range(_RADII):
        for k in range(count):
            even = max((node + band.shift[k]) * (1 / _RADII), LEAST)
            band.beyond[node, k] = exp(power * log(even))
            band.length[node, k] = band.beyond[node, k] / even * (power / _RADII)


@inlined
def _put_ray(pair: Record, wave: Record, band: Record, ray: int, angle_weight: float) -> None:
    """Put each encounter's outcomes along one ray in the wave's lanes."""
    count = wave.count
    for good in range(2):
        giver = np.uint64(band.direction[ray, good] > 0)
        floor, pace = pair.utility.floor[giver, good], max(abs(band.direction[ray, good]), LEAST)
        for k in range(count):
            band.runs_out[good, k] = max(wave.held[giver, good, k] - floor, 0.0) / pace
    for k in range(count):
        band.reach[k] = min(band.runs_out[0, k], band.runs_out[1, k])
    for node in range(_RADII):
        first = np.uint64(node) * count
        for k in range(count):
            radius = band.reach[k] * (1 - band.beyond[node, k])
            length = band.reach[k] * band.length[node, k]
            band.volume[ray, node, k] = angle_weight * radius * radius * length
            wave.encounter[first + k] = k
        for good in range(2):
            giver = np.uint64(band.direction[ray, good] > 0)
            taker, pace = ONE - giver, abs(band.direction[ray, good])
            floor = pair.utility.floor[taker, good]
            for k in range(count):  # what is left is counted from the ray's end, to keep its digits
                short = band.reach[k] * band.beyond[node, k]
                left = pace * (band.runs_out[good, k] - band.reach[k] + short)
                taken = wave.held[taker, good, k] - floor + pace * (band.reach[k] - short)
                wave.amounts[giver, good, first + k] = max(left, LEAST)
                wave.amounts[taker, good, first + k] = max(taken, LEAST)


@inlined
def _fit_odds(pair: Record, wave: Record, band: Record) -> None:
    """Skew the proposals toward the side that the utilities' exponential factors favour.

    A strongly tilted meter keeps next to nothing, which a plain Beta law would hardly ever propose.
    Scaling the odds of a share gives the generalised Beta law of Libby and Novick.
    """
    for good in range(2):
        a, b = pair.sampler.proposed[0, good], pair.sampler.proposed[1, good]
        slope = pair.utility.slope[0, good] - pair.utility.slope[1, good]
        for k in range(wave.count):
            pull = slope * wave.room[good, k]
            band.odds[good, k] = a / (a + pull) if slope > 0 else (b - pull) / b


@inlined
def _is_skewed(pair: Record, good: int) -> bool:
    return pair.utility.slope[0, good] != pair.utility.slope[1, good]


@helper
def _skew_proposals(pair: Record, wave: Record, band: Record, lanes: int) -> None:
    for good in range(2):
        for lane in range(lanes if _is_skewed(pair, good) else ZERO):
            k = wave.encounter[lane]
            first = wave.amounts[0, good, lane]
            second = wave.amounts[1, good, lane] * band.odds[good, k]
            stretch = wave.room[good, k] / (first + second)
            wave.amounts[0, good, lane] = max(first * stretch, LEAST)
            wave.amounts[1, good, lane] = max(second * stretch, LEAST)


@helper
def _allow_for_skew(pair: Record, wave: Record, band: Record, lanes: int) -> None:
    """Turn weights against the plain Beta law into weights against the skewed one."""
    for good in range(2):
        a, b = pair.sampler.proposed[0, good], pair.sampler.proposed[1, good]
        for lane in range(lanes if _is_skewed(pair, good) else ZERO):
            odds = band.odds[good, wave.encounter[lane]]
            first, second = wave.amounts[0, good, lane], wave.amounts[1, good, lane]
            mean = (odds * first + second) / (first + second)
            wave.weights[lane] += (a + b) * log(mean) - a * log(odds)


@inlined
def _note_ray(pair: Record, wave: Record, band: Record, ray: int) -> None:
    """Keep the log of both utilities at the ray's lanes, and each encounter's greatest weight."""
    count, proposed = wave.count, pair.sampler.proposed
    for node in range(_RADII):
        first = np.uint64(node) * count
        for k in range(count):
            total = wave.weights[first + k]
            for side in range(2):
                for good in range(2):
                    total += (proposed[side, good] - 1) * log(wave.amounts[side, good, first + k])
            band.log_density[ray, node, k] = total
    _allow_for_skew(pair, wave, band, np.uint64(_RADII) * count)
    for node in range(_RADII):
        for k in range(count):
            band.level[k] = max(band.level[k], wave.weights[np.uint64(node) * count + k])


@helper
def _weigh_band(pair: Record, wave: Record, band: Record) -> bool:
    """Weigh the outcomes at every node. False if a utility is no number."""
    _place_radii(pair, band, wave.count)
    for k in range(wave.count):
        band.level[k] = -math.inf
    for selling in range(2):
        differs = band.middle[0] != band.middle[1]
        if not selling or differs:
            _choose_angles(band, selling, pair.uniform)
        sign = -1.0 if selling else 1.0
        for node in range(_ANGLES):
            ray, angle = selling * _ANGLES + node, band.middle[selling] + band.angles[node]
            band.direction[ray, 0] = -sign * band.scale * math.sin(angle)
            band.direction[ray, 1] = sign * math.cos(angle)
            _put_ray(pair, wave, band, ray, band.scale * band.mass[selling] * band.shares[node])
            lanes = np.uint64(_RADII) * wave.count
            weigh(pair, wave, lanes)
            if not are_numbers(wave, ZERO, lanes):
                return False
            _note_ray(pair, wave, band, ray)
    return True


@helper
def _estimate_inverse_mass(pair: Record, wave: Record, band: Record) -> float:
    """Estimate, for each encounter, its `level` over the mean weight of a proposal.

    With w for a weight over that level, this is the mean of min(1, 1 / w) over exact outcomes,
    divided by the mean of min(1, w) over proposals. The wave has one exact outcome. The reciprocal
    of the second mean is a geometric series, which ends by Russian roulette.
    """
    put_outcomes(pair, wave, ZERO, wave.count)
    weigh(pair, wave, wave.count)
    _allow_for_skew(pair, wave, band, wave.count)
    pending = ZERO
    for k in range(wave.count):
        band.inverse[k] = 0.0
        if band.level[k] > -math.inf:
            band.inverse[k] = exp(min(band.level[k] - wave.weights[k], 0.0))
            band.term[k], wave.level[k] = 1.0, 1.0
            wave.pending[pending] = k
            pending += ONE
    for _ in range(_MOST_ROUNDS):
        if not pending:
            return MOVE
        lanes = pending * np.uint64(_PROPOSALS)
        propose(pair, wave, ZERO, lanes, pending)
        _skew_proposals(pair, wave, band, lanes)
        weigh(pair, wave, lanes)
        if not are_numbers(wave, ZERO, lanes):
            return FAILED
        _allow_for_skew(pair, wave, band, lanes)
        for lane in range(lanes):
            rise = wave.weights[lane] - band.level[wave.encounter[lane]]
            wave.weights[lane] = 1 - exp(min(rise, 0.0))
        for lane in range(lanes):
            k = wave.encounter[lane]
            band.term[k] *= wave.weights[lane]
            wave.level[k] += band.term[k]
        left = ZERO
        for turn in range(pending):
            k = wave.pending[turn]
            if band.term[k] > _ROULETTE * take(pair.uniform):
                band.term[k] = max(band.term[k], _ROULETTE)
                wave.pending[left] = k
                left += ONE
            else:
                band.inverse[k] *= wave.level[k]
        pending = left
    return BIASED


@helper
def _add_up(pair: Record, wave: Record, band: Record) -> None:
    count, proposed = wave.count, pair.sampler.proposed
    for k in range(count):
        band.level[k] = max(band.level[k], -1e300)
    for good in range(2):  # to each level, add the log of the integral of the proposal
        a, b = proposed[0, good], proposed[1, good]
        log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
        for k in range(count):
            band.level[k] += log_beta + (a + b - 1) * log(max(wave.room[good, k], LEAST))
            band.gained[good, k] = 0.0
    for ray in range(_RAYS):
        money, good = band.direction[ray, 0], band.direction[ray, 1]
        for node in range(_RADII):
            for k in range(count):
                density = exp(band.log_density[ray, node, k] - band.level[k]) * band.inverse[k]
                band.gained[0, k] -= money * density * band.volume[ray, node, k]
                band.gained[1, k] -= good * density * band.volume[ray, node, k]


@routine(PAIR_RULES, IN_BAND)
def integrate_gains(pair: Record, band: Record) -> float:
    """Find the mean gains of a wave's second agents, whose outcomes with no band are just drawn."""
    wave = wave_at(pair.scratch.wave)
    for good in range(2):
        for k in range(wave.count):
            wave.kept[good, k] = wave.held[0, good, k] - pair.utility.floor[0, good]
    pool_holdings(pair, wave)
    _fit_odds(pair, wave, band)
    if not _weigh_band(pair, wave, band):
        return FAILED
    code = _estimate_inverse_mass(pair, wave, band)
    _add_up(pair, wave, band)
    return code
