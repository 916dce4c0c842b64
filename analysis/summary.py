"""The summary of an analysis, as `Result.summary` and `summary.json` have it."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypedDict

from analysis.outcomes import Departure, Outcome, Role, Verdict

FORMAT_VERSION = 5  # of a folder. `sweep/upgrading/` brings the earlier ones up to date.

Numbers = dict[str, Any]  # of one test

ABSOLUTE_SCALE = "the absolute scale"  # of temperature, which a Cobb-Douglas meter reads
_CAUTIONS = {Verdict.UNDECIDED: "undecided: do not quote", Verdict.REFUTED: "refuted: no entropy"}


class Summary(TypedDict):
    """The summary is a plain dict, as programs expect. It always has every one of these keys.

    It also has the numbers of each test, under that test's key. `tests_of` reads those.
    """

    format_version: int
    name: str
    verdict: str
    verdict_sentence: str
    next_step: str
    within: float | None
    wanting: dict[str, float | None]  # the tests that are underpowered: see `Overall`
    agents: int | None
    points: int
    unsound_points: int
    cut_off_points: int
    reference: dict[str, float] | None
    rss: float | None
    tss: float | None
    goodness_of_fit: float | None
    goodness_of_agreement: float | None
    goodness_of_agreement_free_energy: float | None
    finite_size: float | None
    exempt_meter: bool  # whether it ignored price bands that the agents have
    scale: dict[str, Any] | None  # the fields of a `Scale`, if a reference set the temperatures
    concave: bool | None
    lacks_only_a_loop: bool
    money_exponent: dict[str, float | None]  # `eta` and `eta_err`, if they may be quoted
    edge_noise: float | None
    edge_integration_error: float | None
    tests: dict[str, dict[str, str]]  # the key, the role and the outcome of each, for programs
    outcomes: dict[str, str]  # the same outcomes, for people
    verdicts: list[dict[str, Any]]
    notes: list[str]
    mixing: str | None  # when free trade mixed the economy
    fault: str | None  # why the readings are known to be unreliable, and what to do
    steps: dict[str, float | None] | None  # a model's median in each phase of a reading
    steps_covered: list[int] | None  # the first and last of a model's typical reading
    stated_utilities: bool  # whether a meter read a model by the utilities that its spec states
    recorded: dict[str, Any] | None  # what was read, if the readings came from snapshots
    versions: list[dict[str, str]]
    steering: list[str]  # what a steered run decided after each round, and why it stopped


# The manual promises that these keys are null, and not absent, if their tests have no place.
PROMISED_KEYS = ("replica_agreement", "fluctuations", "reweighting", "time_reversal")


class ReportedTest(NamedTuple):
    """One test, as it is read back from a summary."""

    name: str
    role: Role  # its usual one
    outcome: Outcome
    holds: bool | None
    sentence: str
    p_value: float | None
    size: float | None
    departure: Departure | None
    numbers: Numbers  # all of them, with those that only this test has


def tests_of(summary: Mapping[str, Any]) -> dict[str, ReportedTest]:
    """Read back the tests that had a place in an analysis, by name and in order."""
    tests = {}
    for stated in summary["verdicts"]:
        name = stated["test"]
        entry = summary["tests"][name]
        numbers, departure = summary[entry["key"]], None
        if numbers["departure_range"]:
            least, bound = numbers["departure_range"]
            departure = Departure(numbers["departure"], numbers["departure_err"], bound, least)
        tests[name] = ReportedTest(
            name=name,
            role=Role(entry["role"]),
            outcome=Outcome(entry["outcome"]),
            holds=stated["holds"],
            sentence=stated["sentence"],
            p_value=numbers["p_value"],
            size=numbers["size"],
            departure=departure,
            numbers=numbers,
        )
    return tests


def caution_of(summary: Summary, doubt: str = "") -> str:
    """The mark on S and on all that comes from it. There is none if they need no remark.

    A `doubt` takes the place of the verdict's own mark.
    """
    marks = [doubt or _CAUTIONS.get(Verdict(summary["verdict"]), "")]
    if summary["exempt_meter"]:
        marks.append("meter exempt from price bands")
    return "; ".join(filter(None, marks))


def scale_in_words(summary: Summary) -> str:
    """Name the scale of the temperatures. A part of its digest tells one rule from another."""
    scale = summary["scale"]
    if scale is None:
        return ABSOLUTE_SCALE
    return f"the scale of {scale['reference']} (no. {scale['digest'][:6]})"


def steps_covered(steps: dict[str, float | None] | None) -> list[int] | None:
    """The first and the last step of a model's typical reading, from the median of each phase."""
    if not steps or not steps["reading"]:
        return None
    before = (steps["warmup"] or 0) + (steps["equilibration"] or 0)
    return [round(before), round(before + steps["reading"])]
