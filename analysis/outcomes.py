"""What a test returns, and how much that counts. None of it is worded for people."""

import math
from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Generic, NamedTuple, TypeVar

from analysis.estimators.chi_square import ChiSquare

Detail = TypeVar("Detail", covariant=True)

_SURE = 3.0  # standard errors, beyond which a departure is ruled out


class Verdict(StrEnum):
    """The one answer that all the tests give on the theory."""

    SUPPORTED = auto()
    REFUTED = auto()
    UNDECIDED = auto()


class Outcome(StrEnum):
    HOLDS = auto()
    FAILS = auto()
    INCONCLUSIVE = auto()  # it found nothing, but had too little power to give support
    BY_CONSTRUCTION = auto()  # it could not have failed
    NOT_JUDGED = auto()  # it was made, but cannot be trusted or is too vague
    NOT_MADE = auto()  # the readings lack what it needs
    NOTHING_TO_COMPARE = auto()  # there is no known answer to test against
    DUPLICATE = auto()  # it made the same comparison as another test, and is no second finding
    DOES_NOT_APPLY = auto()  # it has no meaning for this method, or on this grid


class Role(StrEnum):
    """How a test counts toward the verdict."""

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

    @property
    def checks_the_measurement(self) -> bool:
        return self in (Role.CHECK, Role.PRECONDITION)


class Departure(NamedTuple):
    """How far the readings are from what a test expects, whether it holds or fails."""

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
        """Make a departure that counts only above zero."""
        estimate, margin = float(estimate), float(_SURE * error)
        return cls(estimate, float(error), estimate + margin, estimate - margin)

    @classmethod
    def of_square(cls, square: float, error: float) -> "Departure":
        """Make a departure with no sign, from an unbiased estimate of its square and its error."""
        square = max(float(square), 0.0)
        size = math.sqrt(square)
        bound, least = (math.sqrt(max(square + k * error, 0.0)) for k in (_SURE, -_SURE))
        return cls(size, math.sqrt(square + error) - size, bound, least)

    @classmethod
    def of_test(cls, test: ChiSquare, unit: float) -> "Departure":
        """Make a departure from a chi-square, to whose mean one of the size `unit` would add 1."""
        excess = max((test.chi2 or 0.0) - test.dof, 0.0)
        return cls.of_square(unit**2 * excess, unit**2 * math.sqrt(2 * test.dof + 4 * excess))


@dataclass(frozen=True)
class TestResult(Generic[Detail]):
    """What one test found. Departures and their sizes are shares of the readings."""

    outcome: Outcome
    detail: Detail  # whatever else this test's sentence needs, or why it was not made
    p_value: float | None = None
    departure: Departure | None = None
    detectable: float | None = None  # if it found none: the size that it had the power to find
    extent: float | None = None  # the size that it found, or else the largest that is left open
    noisy: bool = False  # whether it is only noise that keeps it from being judged
    sole_evidence: bool = False  # if so, it gives no support where it holds by construction

    @property
    def size(self) -> float | None:
        """The departure that it found or, if there was none, that it could have found."""
        return self.extent if self.detectable is None else self.detectable
