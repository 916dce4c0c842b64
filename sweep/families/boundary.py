"""What a search for a boundary has found, and how it says so."""

import math
from typing import Any, NamedTuple

import pandas as pd

from analysis.estimators.bracketing import Lattice, Probe, brackets
from analysis.readings import with_codes
from analysis.result import Analysis
from analysis.status import StatusCode
from analysis.summary import numbers_of
from analysis.verdicts import KEYS
from analysis.verdicts.base import BY_CONSTRUCTION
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


class Searched(NamedTuple):
    """As `family.json` has it."""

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
    """None if that turns on points that a longer run, or another try, might have made sound."""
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
    numbers, outcomes = numbers_of(summary, KEYS[asked.test]), summary["outcomes"]
    faulty = is_faulty(summary, but=asked.test)
    if "departure_range" not in numbers or faulty or outcomes[asked.test] == BY_CONSTRUCTION:
        return Probe(x, None), math.nan
    (least, most), departure = numbers["departure_range"], numbers["departure"]
    size = departure if least < 0 else abs(departure)
    side: int | None = (least > asked.size) - (most < asked.size)
    kinked = outcomes[asked.test] == "not judged" and numbers["p_value"] is None
    if (side == -1 and unsound) or (side == 1 and kinked):
        side = None
    return Probe(x, side, size - asked.size, most - size), departure


def counts_as(asked: BoundarySection) -> tuple[str, str]:
    """What is so below the size, and above it."""
    if asked.test == SOUND:
        share = percent(asked.size)
        if asked.size:
            return f"at most {share} of the points are unsound", f"over {share} are unsound"
        return "every point is sound", "some point is unsound"
    if not asked.size:
        return f"{asked.test} holds", f"{asked.test} is lost"
    below, above = (f"{asked.test} departs by {x} {percent(asked.size)}" for x in ("under", "over"))
    return below, above


def _sentence(asked: BoundarySection, name: str, probes: list[Probe]) -> tuple[str, str]:
    """The outcome in a word or two, and in full."""
    found, states = brackets(probes), dict(zip((-1, 1), counts_as(asked), strict=True))
    spans = [f"between {written(x.low.x)} and {written(x.high.x)}" for x in found]
    sides = {probe.side for probe in probes}
    if len(found) > 1:
        return "several", f"There is more than one crossing in {name}: {listed(spans)}."
    if found:
        before, after = (states[probe.side or 0] for probe in found[0])
        return (
            "crossing",
            f"The boundary in {name} lies {spans[0]}: {before} below it, and {after} above.",
        )
    if len(sides) == 1 and (side := sides.pop()):
        first, last = written(probes[0].x), written(probes[-1].x)
        tried = f"{counted(len(probes), 'value')} of {name} that were tried, from {first} to {last}"
        return (
            "none",
            f"There is no crossing in the range: {states[side]} at all {tried}.",
        )
    return "undecided", f"No crossing in {name} was found, and none is ruled out."


def row_of(
    asked: BoundarySection, name: str, probes: list[Probe], course: SteeringState
) -> dict[str, Any]:
    """`low` and `high` are given only if there is one crossing."""
    outcome, sentence = _sentence(asked, name, probes)
    only = brackets(probes)[0] if outcome == "crossing" else None
    unknown = [p.x for p in probes if not (p.side or (only and only.low.x < p.x < only.high.x))]
    if unknown:
        sentence += f" The side is not known at {listed(list(map(written, unknown)))}."
    if not course.stopped:
        only, outcome, sentence = None, "unfinished", "The search is unfinished."
    elif outcome == "undecided" or (only and not Lattice.of(asked.within).closes(only)):
        sentence += " " + sentence_of(f"the search stopped as {course.stopped}")
    return {
        "low": only and only.low.x,
        "high": only and only.high.x,
        "outcome": outcome,
        "departs": only and ("above" if only.high.side == 1 else "below"),
        "rounds": course.round,
        "runs": len(probes),
        "sentence": sentence,
    }
