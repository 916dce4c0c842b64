"""The summary of an analysis, as `Result.summary` and `summary.json` have it."""

from typing import Any, NamedTuple, NotRequired, TypedDict

# Of a run's folder. 2 added the start and the census of each reading. 3 added a model's steps, and
# changed how code is known. 4 added the checks with a tilted meter and of time reversal. 5 has
# meters obey price bands by default. `sweep/store/` brings the older ones up to date.
FORMAT_VERSION = 5
CHECKED_FORMAT = 4  # the first in which support needs one of those two checks
TILTS_FORMAT = 5  # the first in which it needs a range of tilts

Numbers = dict[str, Any]  # of one test: see `Finding`


class Provenance(TypedDict, total=False):
    """Where the readings came from. Each source has only some of these."""

    notes: list[str]
    mixing: str | None  # when free trade mixed the economy
    fault: str | None  # why the readings are known to be unreliable, and what to do
    steps: dict[str, float | None] | None  # a model's median in each phase of a reading
    stated_utilities: bool  # whether a meter read a model by the utilities that its spec states
    recorded: dict[str, Any]
    versions: list[dict[str, str]]
    steering: list[str]  # what a steered run decided after each round, and why it stopped


class TestNumbers(TypedDict):
    """By each test's key. They are None for a test that has no place in the analysis."""

    path_independence: Numbers
    concavity: NotRequired[Numbers]
    pure_money: Numbers
    meter_independence: Numbers | None
    replica_agreement: Numbers | None
    start_independence: NotRequired[Numbers]
    exact_answer: NotRequired[Numbers]
    fluctuations: NotRequired[Numbers | None]
    reweighting: NotRequired[Numbers | None]
    time_reversal: NotRequired[Numbers | None]


class Summary(Provenance, TestNumbers):
    """It is a plain dict, as programs expect. What is not required came with a later release."""

    format_version: int
    name: str
    verdict: str
    verdict_sentence: str
    next_step: NotRequired[str]
    within: NotRequired[float | None]
    wanting: NotRequired[dict[str, float | None]]  # see `Overall`
    agents: int | None
    points: int
    unsound_points: int
    cut_off_points: int
    reference: dict[str, float] | None
    rss: float | None
    tss: float | None
    goodness_of_fit: float | None
    goodness_of_agreement: float | None
    goodness_of_agreement_free_energy: NotRequired[float | None]
    finite_size: NotRequired[float | None]
    blind: NotRequired[bool]
    exempt_meter: NotRequired[bool]  # whether it ignored price bands that the agents have
    steps_covered: NotRequired[list[int]]  # the first and last of a model's typical reading
    concave: bool | None
    edge_noise: float | None
    edge_integration_error: float | None
    verdicts: list[dict[str, Any]]
    outcomes: NotRequired[dict[str, str]]


def numbers_of(summary: Summary, key: str) -> Numbers:
    """Those of the test with this key, and none if the summary lacks it."""
    found: Any = summary.get(key)
    return found or {}


_CAUTIONS = {"undecided": "undecided: do not quote", "refuted": "refuted: no entropy"}
EXEMPT = "meter exempt from price bands"
EXEMPT_SENTENCE = (
    "The meter was exempt from the price bands, so this is of agents who ignore their bands when "
    "they meet outsiders."
)


def caution_of(summary: Summary, doubt: str = "") -> str:
    """The mark on S and on all that comes from it. There is none if they need no remark.

    A `doubt` takes the place of the verdict's own mark.
    """
    doubt = doubt or _CAUTIONS.get(summary["verdict"], "")
    return "; ".join(filter(None, [doubt, EXEMPT if summary.get("exempt_meter") else ""]))


def with_its_steps(summary: Summary) -> Summary:
    """A model may go on changing after its readings end, so its verdict says when those were."""
    steps = summary.get("steps") or {}
    if "steps_covered" in summary or not (reading := steps.get("reading")):
        return summary
    before = (steps["warmup"] or 0) + (steps["equilibration"] or 0)
    first, last = round(before), round(before + reading)
    sentence = (
        f"{summary['verdict_sentence']} This covers steps {first:,} to {last:,} of the model, as "
        "in a typical reading, and says nothing of later ones."
    )
    return summary | {"verdict_sentence": sentence, "steps_covered": [first, last]}


class Convention(NamedTuple):
    """What values rest on if holdings fix them only up to a constant. It is empty for a meter's."""

    applies: bool
    powers: dict[str, Numbers]  # the nearest power law of each good
    by_agent: bool  # whether agents were followed one by one
    origin: list[float] | float  # the totals at which every agent is on the floor
    units: list[float]  # what a whole unit of each good is worth, or 0
    floors: dict[str, float]  # of the goods whose holdings show one above that which was stated

    @classmethod
    def of(cls, numbers: Numbers | None) -> "Convention":
        """From the numbers of the test of one law."""
        given = numbers or {}
        by_agent, origin = given.get("strata") == "agents", given.get("origin", 0.0)
        units = given.get("units") or [*map(float, given.get("whole", []))]
        powers, floors = given.get("powers", {}), given.get("floors", {})
        return cls(bool(given), powers, by_agent, origin, units, floors)

    @property
    def arbitrary(self) -> list[str]:
        """The goods whose utility is not seen to be a power, so their constant means nothing."""
        return [good for good, power in self.powers.items() if not power["fits"]]

    @property
    def why_arbitrary(self) -> str:
        unfit = [good for good in self.arbitrary if self.powers[good]["fits"] is False]
        few = [good for good in self.arbitrary if good not in unfit]
        reasons = []
        if unfit:
            reasons.append(f"no power law fits {' or '.join(unfit)}")
        if few:
            reasons.append(
                f"holdings of {' and '.join(few)} take too few values to fit a power law"
            )
        return ", and ".join(reasons)


def convention_of(summary: Summary) -> Convention:
    return Convention.of(summary.get("reweighting"))
