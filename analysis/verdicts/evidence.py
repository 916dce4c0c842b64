"""What a test is given."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.estimators.chi_square import level_at_look
from analysis.exact.agreement import Exact
from analysis.fit.fitted import FittedGrid
from analysis.readings import Readings


class KnownFault(NamedTuple):
    """Why readings cannot be relied on, and what to do."""

    cause: str
    advice: str

    def __str__(self) -> str:
        return f"{self.cause}; {self.advice}"


class StartReadings(NamedTuple):
    """The readings from each start, with a row for each point and the `code` of its status."""

    equal: pd.DataFrame
    unequal: pd.DataFrame
    advice: str  # for this economy, if they differ


class OtherMeter(NamedTuple):
    readings: pd.DataFrame  # a row for each point, with the `code` of its status too
    words: str  # as in "exponent 5 in place of 2"
    tilted: int = 0  # by this multiple of each value
    banded: bool = False  # whether it obeys price bands


class Scale(NamedTuple):
    """A scale of temperature that a reference sets. Runs can be compared only on one scale."""

    reference: str  # its traits, as in "keep = 0"
    digest: str  # of those traits and of the rule
    floor: float  # of an agent's money, from which the reference's mean holding counts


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
    insensitive_to_dynamics: bool = False  # whether any rules of trade would give these readings
    reversible: bool = False  # whether the economy is known to have detailed balance
    exempt: bool = False  # whether the meters ignored price bands that the agents have
    subject: str = "this economy"  # what a refutation is of
    how_to_test: str = 'and "sweep experiment" to test that'  # a prediction from S
    further_advice: str = ""  # a sentence that follows the next step, whatever the verdict
    scale: Scale | None = None  # of the temperatures, if it is not the theory's own
    fault: KnownFault | None = None
    look: Look | None = None


@dataclass(frozen=True)
class Evidence:
    """All that a test may look at."""

    every: Readings  # a row per point, sound or not
    surface: FittedGrid
    entropy: pd.DataFrame
    agents: int | None = None
    run: Run | None = None  # None for a table from elsewhere
    of_the_method: object = None  # what the method of reading brought for its own tests

    @property
    def insensitive_to_dynamics(self) -> bool:
        return self.run is not None and self.run.insensitive_to_dynamics

    @property
    def reversible(self) -> bool:
        return self.run is not None and self.run.reversible

    @property
    def scale(self) -> Floats:
        """What a departure is a share of: a value, or N over its total if that is larger."""
        return np.fmax(np.abs(self.every.values), (self.agents or 0) / self.every.totals)
