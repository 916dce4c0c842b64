"""What a test is given, and what it gives back: a sentence that can be quoted, and numbers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.estimators.chi_square import ChiSquare, level_at_look
from analysis.exact.agreement import Exact
from analysis.fit.surface import Surface
from analysis.readings import Readings
from analysis.reweighting.sampling.reversal import Asymmetry
from analysis.reweighting.tilt import Straightness
from analysis.status import Status, StatusCode

BY_CONSTRUCTION, MOOT = "holds by construction", "does not apply"
_SURE = 3.0  # standard errors, beyond which a departure is ruled out


class Verdict(NamedTuple):
    test: str
    holds: bool | None  # None: not enough data
    sentence: str


class KnownFault(NamedTuple):
    """Why readings cannot be relied on, and what to do."""

    cause: str
    advice: str

    def __str__(self) -> str:
        return f"{self.cause}; {self.advice}"


class StartReadings(NamedTuple):
    """A row for each point, from each start. Beside `status`, the tables have its `code`."""

    equal: pd.DataFrame
    unequal: pd.DataFrame
    advice: str  # for this economy, if they differ


class OtherMeter(NamedTuple):
    readings: pd.DataFrame  # a row for each point, with the `code` of its status too
    words: str  # as in "exponent 5 in place of 2"
    tilted: int = 0  # by this multiple of each value
    banded: bool = False  # whether it obeys price bands


def why_unread(readings: pd.DataFrame, what: str) -> tuple[str, str]:
    """Why a check with these pooled readings could not be made, and what to do."""
    tried = readings[~readings["code"].isin([StatusCode.OK, StatusCode.PENDING])]
    if len(tried):
        status = Status.read(tried["status"].iloc[0])
        return f"the check {what} has no sound reading ({status.cause})", status.advice
    if (readings["code"] == StatusCode.OK).any():
        return f"the check {what} met only unsound points", "see their statuses"
    return lacking(what)


def lacking(what: str) -> tuple[str, str]:
    return (
        f"this run lacks the check {what}",
        "run the same command again, which keeps the readings",
    )


class Look(NamedTuple):
    """One analysis of a run that goes on until its verdict is decided to within a tolerance."""

    number: int  # from 1
    tolerance: float

    @property
    def level(self) -> float:
        return level_at_look(self.number)


@dataclass(frozen=True)
class Run:
    """What a run has beside its pooled readings. Tables other than `singles` have a row a point."""

    singles: pd.DataFrame  # the sound readings that were pooled
    starts: StartReadings | None = None
    other_meters: Sequence[OtherMeter] = ()
    exact: Exact | None = None
    blind: bool = False  # whether the readings would be the same under any rules of trade
    reversible: bool = False  # whether the economy is known to have detailed balance
    exempt: bool = False  # whether the meters ignored price bands that the agents have
    subject: str = "this economy"  # what a refutation is of
    joinable: bool = True  # whether the economy can meet outsiders by stated utilities
    fault: KnownFault | None = None
    look: Look | None = None


class Reweighting(NamedTuple):
    """What values that came from holdings alone rest on."""

    straightness: Straightness | None
    numbers: dict[str, Any]  # for the summary
    lack: tuple[str, str]  # why there is no `straightness`, and what to do
    hint: str = ""  # what else to try if the line is bent
    film: Asymmetry | tuple[str, str] | None = None  # or why there is none, if not for `lack`


@dataclass(frozen=True)
class Evidence:
    """All that a test may look at."""

    every: Readings  # a row per point, sound or not
    surface: Surface
    entropy: pd.DataFrame
    agents: int | None = None
    run: Run | None = None  # None for a table from elsewhere
    reweighting: Reweighting | None = None

    @property
    def singles(self) -> pd.DataFrame | None:
        return self.run.singles if self.run else None

    @property
    def blind(self) -> bool:
        return bool(self.run and self.run.blind)

    @property
    def scale(self) -> Floats:
        """What a departure is a share of: a value, or N over its total if that is larger."""
        return np.fmax(np.abs(self.every.values), (self.agents or 0) / self.every.totals)


class Departure(NamedTuple):
    """From what a test expects, whether it holds or fails."""

    estimate: float
    error: float
    bound: float  # the largest size that is left possible
    least: float  # and the smallest

    @classmethod
    def of(cls, estimate: float, error: float) -> "Departure":
        size, margin = float(abs(estimate)), float(_SURE * error)
        return cls(float(estimate), float(error), size + margin, max(size - margin, 0.0))

    @classmethod
    def of_rise(cls, estimate: float, error: float) -> "Departure":
        """One that counts only above zero."""
        estimate, margin = float(estimate), float(_SURE * error)
        return cls(estimate, float(error), estimate + margin, estimate - margin)

    @classmethod
    def of_square(cls, square: float, error: float) -> "Departure":
        """One with no sign, from an unbiased estimate of its square and that estimate's error."""
        square = max(float(square), 0.0)
        size = math.sqrt(square)
        bound, least = (math.sqrt(max(square + k * error, 0.0)) for k in (_SURE, -_SURE))
        return cls(size, math.sqrt(square + error) - size, bound, least)

    @classmethod
    def of_test(cls, test: ChiSquare, unit: float) -> "Departure":
        """`unit` is the departure that would add 1 to the mean of the chi-square."""
        excess = max((test.chi2 or 0.0) - test.dof, 0.0)
        return cls.of_square(unit**2 * excess, unit**2 * math.sqrt(2 * test.dof + 4 * excess))

    @property
    def numbers(self) -> dict[str, Any]:
        numbers = {"departure": self.estimate, "departure_err": self.error}
        known = math.isfinite(self.bound)
        return numbers | {"departure_range": [self.least, self.bound]} if known else {}


class Role(Enum):
    THEORY = auto()  # its failure refutes the theory, and support needs it to hold
    PRECONDITION = auto()  # of measuring at all: support needs it, and its failure explains others
    ASSUMPTION = auto()  # as a premise, but its failure is the first thing to say
    PREMISE = auto()  # of the way of reading: support needs it, and its failure refutes nothing
    CHECK = auto()  # of the measurement: its failure leaves nothing to be trusted
    FINDING = auto()  # it decides nothing

    @property
    def decisive(self) -> bool:
        """Whether a failure tells against the surface."""
        return self is not Role.FINDING


class Finding(NamedTuple):
    """What a test found. `numbers` go into the summary.

    Their `size` is a share of the readings: how large the departure is or, if the test holds, how
    large a one it would have found, with the probability `chi_square.POWER`.
    """

    holds: bool | None
    sentence: str
    numbers: dict[str, Any]
    advice: str = ""  # what to do if it does not hold, as in "add points at G1 = 900"
    tested: bool = True
    applies: bool = True  # whether such evidence could ever have been tested
    telling: bool = True  # whether its holding is ground enough for support
    outcome: str = ""  # in a few words, where "holds", "fails" or "not tested" would mislead
    reason: str = ""  # for the verdict, if this finding leaves it undecided
    grounds: str = ""  # for a verdict that is supported on its strength, with {} for the bound
    proviso: tuple[str, str] | None = None  # what must then be added, and what to do
    within: float = 0.0  # the largest departure that it leaves possible, if that is over its size
    role: Role | None = None  # where the test has not its usual one
    note: str = ""  # that the output must give
    noisy: bool = False  # whether it is only noise that keeps it from being judged


def by_construction(finding: Finding) -> Finding:
    """Of a test that power-law agents pass whatever a model does."""
    why = "Power-law agents read so whatever the model does, so that is no evidence."
    if not finding.holds:
        return finding
    return finding._replace(sentence=f"{finding.sentence} {why}", outcome=BY_CONSTRUCTION)


def key_of(test: str) -> str:
    """In the summary, unless the test has another."""
    return test.replace(" ", "_")


class Test(NamedTuple):
    name: str
    role: Role
    judge: Callable[[Evidence], Finding | None]  # None: it has no place in this analysis
    summary_key: str = ""  # if it is not the name
    one_sided: bool = False  # whether its departure can be seen to be below zero
    informative: bool = True  # False where the way of reading leaves it nothing to find

    @property
    def key(self) -> str:
        return self.summary_key or key_of(self.name)

    @property
    def plural(self) -> bool:
        return self.name.endswith("s")

    def untested(self, reason: str, advice: str = "", **numbers: Any) -> Finding:
        was = "were" if self.plural else "was"
        sentence = f"{self.name.capitalize()} {was} not tested: not enough data, as {reason}."
        return Finding(None, sentence, ChiSquare()._asdict() | numbers, advice, tested=False)

    def moot(self, sentence: str, outcome: str = MOOT, **numbers: Any) -> Finding:
        """Where it could say nothing, and so decides nothing."""
        numbers = ChiSquare()._asdict() | numbers
        return Finding(None, sentence, numbers, tested=False, applies=False, outcome=outcome)

    def inapplicable(self, reason: str) -> Finding:
        return self.untested(reason)._replace(applies=False)
