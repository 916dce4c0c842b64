"""All the tables of one economy, and their summary. It loads without the simulator."""

from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from analysis.arrays import Floats
from analysis.outcomes import Verdict
from analysis.readings import OK, goods_in, total_name
from analysis.summary import ReportedTest, Summary, tests_of

Lines = dict[tuple[str, str], tuple[Floats, Floats]]  # by group and good: holdings, and heights


class Statement(NamedTuple):
    """What a test found, in a sentence that can be quoted."""

    test: str
    holds: bool | None  # None if it says nothing either way
    sentence: str


class AgentCurves:
    """What plots draw from the agents' utilities. These were worked out beforehand, if at all."""

    def __init__(self, laws: Lines | None = None, utilities: Lines | None = None) -> None:
        self._laws, self._utilities = laws or {}, utilities or {}

    def laws(self, result: "Analysis", point: dict[str, float]) -> Lines:
        """The exact densities of holdings at a point."""
        return self._laws

    def utilities(self, result: "Analysis") -> Lines:
        """The utilities that are stated, with a row of heights for each curve."""
        return self._utilities


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    readings: pd.DataFrame
    entropy: pd.DataFrame
    misfit: pd.DataFrame
    summary: Summary
    second_meter: pd.DataFrame | None = None
    # Only some methods give these: the revealed utility, and the errors that the points share.
    utility: pd.DataFrame | None = field(default=None, kw_only=True)
    resamples: pd.DataFrame | None = field(default=None, kw_only=True)
    # These are None for readings that keep no holdings, such as a table from elsewhere.
    holdings: pd.DataFrame | None = field(default=None, kw_only=True)
    history: pd.DataFrame | None = field(default=None, kw_only=True)  # of unsound readings
    starts: pd.DataFrame | None = field(default=None, kw_only=True)  # of sound ones
    _curves: AgentCurves = field(default=AgentCurves(), kw_only=True)

    def _own_curves(self) -> AgentCurves:
        return self._curves

    @property
    def name(self) -> str:
        return self.summary["name"]

    @property
    def goodness_of_fit(self) -> float | None:
        """The paper's RSS/TSS; None if the grid has no loop."""
        return self.summary["goodness_of_fit"]

    @property
    def goodness_of_agreement(self) -> float | None:
        """The paper's measure of the distance from the exact entropy; None if there is none."""
        return self.summary["goodness_of_agreement"]

    @property
    def verdict(self) -> Verdict:
        return Verdict(self.summary["verdict"])

    @property
    def tests(self) -> dict[str, ReportedTest]:
        """The tests that had a place in this analysis, by name."""
        return tests_of(self.summary)

    @property
    def verdicts(self) -> list[Statement]:
        return [Statement(test.name, test.holds, test.sentence) for test in self.tests.values()]

    @property
    def unsound(self) -> pd.DataFrame:
        """The readings that were left out of the fit."""
        return self.readings[self.readings["status"] != OK]


def goods_of(result: Analysis) -> list[str]:
    return [total_name(k) for k in range(goods_in(result.readings) + 1)]
