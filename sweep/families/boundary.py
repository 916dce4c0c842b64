"""What a search for a boundary has found, and how it says so."""

import math
from enum import StrEnum, auto
from typing import Any, NamedTuple

import pandas as pd

from analysis.estimators.bracketing import Lattice, Probe, brackets
from analysis.outcomes import Outcome
from analysis.readings import with_codes
from analysis.result import Analysis
from analysis.status import StatusCode
from analysis.words import counted, listed, percent, sentence_of
from sweep.families.comparison import is_faulty
from sweep.families.vary import written
from sweep.spec.sections import SOUND, BoundarySection
from sweep.spec.steering_state import SteeringState

# The statuses that are findings about the economy. Any other says only that the measurement gave
# out, as `slow`, `drifting` and `stuck` do at a place that moves with the budget.
_LASTING = (
    *(StatusCode.CONDENSED, StatusCode.DRAINED, StatusCode.FROZEN),
    *(StatusCode.INCONSISTENT, StatusCode.INFEASIBLE, StatusCode.OVERFLOW),
)
UNMEASURED = "a point that ran out of run.budget, or was not measured, is no evidence of a boundary"


class SearchOutcome(StrEnum):
    """What one search found, as the column `outcome` has it."""

    CROSSING = auto()
    SEVERAL = auto()
    NONE = auto()
    UNDECIDED = auto()
    UNFINISHED = auto()


class Searched(NamedTuple):
    """A search and what it found, as `family.json` has them."""

    asked: dict[str, Any]  # the keys of `[boundary]`
    rows: list[dict[str, Any]]  # one for each combination of `[vary]`
    lines: list[list[str]]  # the decisions behind each row

    @property
    def section(self) -> BoundarySection:
        return BoundarySection(**self.asked)

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows).astype({"low": float, "high": float})


def _side_of_soundness(result: Analysis, size: float) -> int | None:
    """Whether over this share of the points are unsound, as 1 or -1.

    It is None if that turns on points that a longer run, or another try, might have made sound.
    """
    codes, points = with_codes(result.unsound)["code"], len(result.readings)
    if codes.isin(_LASTING).sum() / points > size:
        return 1
    return -1 if len(codes) / points <= size else None


def probe_of(x: float, result: Analysis, asked: BoundarySection) -> tuple[Probe, float]:
    """On which side of the size a run's departure lies, and that departure with its own sign.

    The p-value has no say, as it follows the power of the test. Nor has a run whose measurement
    fails its own checks. One with unsound points may hide a departure there, so it is never below.
    """
    summary = result.summary
    unsound = summary["unsound_points"] / summary["points"]
    if asked.test == SOUND:
        return Probe(x, _side_of_soundness(result, asked.size)), unsound
    test = result.tests[asked.test]
    faulty = is_faulty(result, but=asked.test)
    if test.departure is None or faulty or test.outcome is Outcome.BY_CONSTRUCTION:
        return Probe(x, None), math.nan
    departure, _, most, least = test.departure
    size = departure if least < 0 else abs(departure)
    side: int | None = (least > asked.size) - (most < asked.size)
    kinked = test.outcome is Outcome.NOT_JUDGED and test.p_value is None
    if (side == -1 and unsound) or (side == 1 and kinked):
        side = None
    return Probe(x, side, size - asked.size, most - size), departure


def counts_as(asked: BoundarySection) -> tuple[str, str]:
    """Say what is so below the size that counts, and what is so above it."""
    if asked.test == SOUND:
        share = percent(asked.size)
        if asked.size:
            return f"at most {share} of the points are unsound", f"over {share} are unsound"
        return "every point is sound", "some point is unsound"
    if not asked.size:
        return f"{asked.test} holds", f"{asked.test} is lost"
    below, above = (f"{asked.test} departs by {x} {percent(asked.size)}" for x in ("under", "over"))
    return below, above


def _sentence(asked: BoundarySection, name: str, probes: list[Probe]) -> tuple[SearchOutcome, str]:
    """The outcome of a search, and the sentence that states it."""
    found, states = brackets(probes), dict(zip((-1, 1), counts_as(asked), strict=True))
    spans = [f"between {written(x.low.x)} and {written(x.high.x)}" for x in found]
    sides = {probe.side for probe in probes}
    if len(found) > 1:
        return SearchOutcome.SEVERAL, f"There is more than one crossing in {name}: {listed(spans)}."
    if found:
        before, after = (states[probe.side or 0] for probe in found[0])
        return (
            SearchOutcome.CROSSING,
            f"The boundary in {name} lies {spans[0]}: {before} below it, and {after} above.",
        )
    side = sides.pop() if len(sides) == 1 else None
    if side:
        first, last = written(probes[0].x), written(probes[-1].x)
        tried = f"{counted(len(probes), 'value')} of {name} that were tried, from {first} to {last}"
        return (
            SearchOutcome.NONE,
            f"There is no crossing in the range: {states[side]} at all {tried}.",
        )
    return SearchOutcome.UNDECIDED, f"No crossing in {name} was found, and none is ruled out."


def row_of(
    asked: BoundarySection, name: str, probes: list[Probe], course: SteeringState
) -> dict[str, Any]:
    """Make a search's row of the table. It has `low` and `high` only if there is one crossing."""
    outcome, sentence = _sentence(asked, name, probes)
    only = brackets(probes)[0] if outcome is SearchOutcome.CROSSING else None
    unknown = [p.x for p in probes if not (p.side or (only and only.low.x < p.x < only.high.x))]
    if unknown:
        sentence += f" The side is not known at {listed(list(map(written, unknown)))}."
    if not course.stopped:
        only, outcome, sentence = None, SearchOutcome.UNFINISHED, "The search is unfinished."
    elif outcome is SearchOutcome.UNDECIDED or (only and not Lattice.of(asked.within).closes(only)):
        sentence += " " + sentence_of(f"the search stopped as {course.stopped}")
    return {
        "low": only and only.low.x,
        "high": only and only.high.x,
        "outcome": outcome.value,
        "departs": only and ("above" if only.high.side == 1 else "below"),
        "rounds": course.round,
        "runs": len(probes),
        "sentence": sentence,
    }
