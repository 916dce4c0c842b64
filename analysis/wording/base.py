"""How the report gives one test."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from analysis.outcomes import Departure, Outcome, Role
from analysis.status import Status, StatusCode
from analysis.summary import Numbers

_OUTCOMES = {
    Outcome.HOLDS: "holds",
    Outcome.FAILS: "fails",
    Outcome.INCONCLUSIVE: "inconclusive",
    Outcome.BY_CONSTRUCTION: "holds by construction",
    Outcome.NOT_JUDGED: "not judged",
    Outcome.NOT_MADE: "not tested",
    Outcome.NOTHING_TO_COMPARE: "none is known",
    Outcome.DUPLICATE: "not tested",
    Outcome.DOES_NOT_APPLY: "does not apply",
}


class Description(NamedTuple):
    """The words for a test's result, and the numbers that it has beside those of every test."""

    sentence: str
    numbers: Mapping[str, Any] = {}
    advice: str = ""  # what to do if it does not hold, as in "add points at G1 = 900"
    reason: str = ""  # for the verdict, if this test leaves it undecided
    note: str = ""  # that the output must give
    grounds: str = ""  # for a verdict that is supported on its strength, with {} for the bound
    proviso: tuple[str, str] | None = None  # what must then be added, and what to do


def outcome_in_words(outcome: Outcome, role: Role) -> str:
    if outcome is Outcome.FAILS and not role.decisive:
        return "fails, but refutes nothing"
    return _OUTCOMES[outcome]


def common_numbers(
    p_value: float | None, size: float | None, departure: Departure | None
) -> Numbers:
    """The numbers that the summary has for every test. A departure with no bound is left blank."""
    numbers: Numbers = {"p_value": p_value, "size": size}
    if departure is None or not math.isfinite(departure.bound):
        return numbers | {"departure": None, "departure_err": None, "departure_range": None}
    numbers |= {"departure": departure.estimate, "departure_err": departure.error}
    return numbers | {"departure_range": [departure.least, departure.bound]}


def untested(test: str, reason: str, advice: str = "", **numbers: Any) -> Description:
    """Describe a test that was not made."""
    was = "were" if test.endswith("s") else "was"
    sentence = f"{test.capitalize()} {was} not tested: not enough data, as {reason}."
    return Description(sentence, numbers, advice)


def why_unread(readings: pd.DataFrame, what: str) -> tuple[str, str]:
    """Say why a check with these pooled readings could not be made, and what to do."""
    tried = readings[~readings["code"].isin([StatusCode.OK, StatusCode.PENDING])]
    if len(tried):
        status = Status.read(tried["status"].iloc[0])
        return f"the check {what} has no sound reading ({status.cause})", status.advice
    if (readings["code"] == StatusCode.OK).any():
        return f"the check {what} met only unsound points", "see their statuses"
    return lacking(what)


def lacking(what: str) -> tuple[str, str]:
    """Say that a run has no readings for a check, and what to do."""
    advice = "run the same command again, which keeps the readings"
    return f"this run lacks the check {what}", advice
