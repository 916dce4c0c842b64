"""Try a rule before any work: it must end, keep the totals, and mean what Python means."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from actors.processes.crashes import CodeError
from actors.rules.compiled import Side, adapted, loop_for
from actors.rules.economy import RuleConfiguration
from actors.rules.meetings import Meeting, Meetings, name_of
from actors.utilities.functions import run_watched, watched
from analysis.arrays import Floats
from analysis.holdings.units import common_unit

_COMPILED, _IN_PYTHON = 65536, 256  # meetings at each corner of the grid, and in all
_TOLERANCE = 1e-5  # of the two holdings; constants in single precision round differently
_CHANCE_DIFFERENCES = 2  # between the two, where the last digit of a number tips a choice


def _sides(
    configuration: RuleConfiguration, typical: Floats, references: Sequence[Floats]
) -> tuple[Side, Side]:
    """Make pairs of agents with holdings from near the floor to twenty times the typical."""
    random, population = np.random.default_rng(0), configuration.population
    held = typical * np.exp(random.uniform(-7, 3, (2, 1, _COMPILED, len(typical))))
    held[:, :, ::2] = typical * random.exponential(size=held[:, :, ::2].shape)
    held[1, :, 1::64] = held[0, :, 1::64]  # equal shares are where every run may start
    rounded = np.round(held / population.measure) * population.measure
    held = np.where(population.whole, rounded, held)

    traits = configuration.traits[random.integers(population.agents, size=(2, _COMPILED))]
    if references:
        outsiders = np.array(references)[random.integers(len(references), size=(2, _COMPILED))]
        traits = np.where(random.random((2, _COMPILED, 1)) < 0.5, traits, outsiders)
    agents = np.arange(_COMPILED, dtype=np.uint32)[None]
    return Side(held[0], traits[0], agents), Side(held[1], traits[1], agents)


def _meeting(meetings: Meetings, sides: Sequence[Side], k: int, typical: Floats) -> Meeting:
    rule = meetings.rule
    held = np.array([side.holdings[0, k] for side in sides]) + rule.zero
    traits = np.array([side.traits[k] for side in sides])
    return Meeting(rule, held, traits, meetings.shared, typical + rule.zero)


def _in_python(meetings: Meetings, sides: Sequence[Side], typical: Floats) -> list[Meeting]:
    """Try some of the meetings in Python, which names a faulty line best, and return them."""
    function, code = adapted(meetings.rule, False), meetings.rule.code
    tried = [_meeting(meetings, sides, 0, typical)]
    with watched(code, lambda: f"trying {code.reference} at {tried[-1]}"):
        for k in range(_IN_PYTHON):
            tried.append(_meeting(meetings, sides, k, typical))
            fault = tried[-1].fault(function, np.random.default_rng(k))
            if fault:
                raise CodeError(fault)
    return tried[1:]


def _compiled(meetings: Meetings, sides: Sequence[Side], typical: Floats, seed: int) -> Floats:
    """Return what the first agent gains of each good in each meeting."""
    first, second = (side._replace(holdings=side.holdings.copy()) for side in sides)
    after, code = np.empty_like(first.holdings), meetings.rule.code

    def doing() -> str:
        meeting = meetings.in_hand(first, second, typical)
        return f"trying {code.reference}, compiled, at {meeting}"

    rng = np.random.default_rng(seed)
    run_watched(code, doing, partial(meetings.hold, first, second, 1, typical, rng, after))
    return (after - sides[0].holdings)[0]


def _check_same(meetings: Meetings, tried: list[Meeting], typical: Floats) -> None:
    """From the same random numbers, the compiled rule must give what Python gives."""
    function, rule, differences = adapted(meetings.rule, False), meetings.rule, []
    only = np.zeros((1, 1), np.uint32)
    for seed, meeting in enumerate(tried):
        held = meeting.held - rule.zero
        sides = [Side(held[k][None, None], meeting.traits[k][None], only) for k in range(2)]
        found = meeting.held[0] + _compiled(meetings, sides, typical, seed)[0]
        meant = np.ravel(meeting.outcome(function, np.random.default_rng(seed))[0])
        if (np.abs(found - meant) > _TOLERANCE * held.sum(axis=0)).any():
            differences.append(
                f"a {meant[0]:.7g} in Python but {found[0]:.7g} compiled, for {meeting}"
            )
    if len(differences) > _CHANCE_DIFFERENCES:
        raise CodeError(
            f"{rule.code.short_reference} gives {differences[0]}; take every random number from "
            "rng, and write 2.0 for 2 in a power"
        )


def _units_moved(meetings: Meetings, gains: Floats) -> Floats:
    """Return the unit in which each good moved, or 0 where it moved by any amount."""
    for good, moved in enumerate(gains.T):
        if not moved.any():
            raise CodeError(
                f"{meetings.rule.code.short_reference} moved no {name_of(good)} in "
                f"{len(moved):,} meetings; let it trade"
            )
    return np.array([common_unit(moved) for moved in gains.T])


def try_out(
    configuration: RuleConfiguration, typical: Floats, references: Sequence[Floats] = ()
) -> Floats:
    """Raise ValueError, as "key: cause; fix", at the first fault near these rows of holdings.

    The agents also meet outsiders who have the traits of the `references`. Returns the unit in
    which each good moved, or 0 where it moved by any amount.
    """
    meetings = configuration.meetings()
    corners = [(row, _sides(configuration, row, references)) for row in typical]
    try:
        tried = _in_python(meetings, corners[0][1], typical[0])
        loop_for(meetings.rule)
        gains = [_compiled(meetings, sides, row, 0) for row, sides in corners]
        _check_same(meetings, tried, typical[0])
        return _units_moved(meetings, np.concatenate(gains))
    except CodeError as error:
        raise ValueError(f"rule: {error}") from None
