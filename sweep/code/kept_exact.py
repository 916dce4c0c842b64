"""The exact answer for a custom utility, as its run found it.

Finding it again would run the folder's code. So it is taken from the folder's results, provided
that those are of the same readings.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from analysis.battery import EXACT_ANSWER, Test
from analysis.errors import InputError
from analysis.outcomes import Outcome, TestResult
from analysis.readings import ROUNDING, Readings
from analysis.result import Analysis
from analysis.summary import ReportedTest, tests_of
from analysis.verdicts.evidence import Evidence
from analysis.wording.base import Description
from sweep.store.folder import SUMMARY, open_marker

_NOT_MADE = (
    "The exact answer was not tested, as the folder has no such test of these readings and "
    "reading a folder runs none of its code. `sweep run` makes it."
)


def _are_the_same(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    first, second = (np.c_[x.totals, x.values, x.sound] for x in map(Readings.of, (one, other)))
    return first.shape == second.shape and np.allclose(first, second, ROUNDING, 0, equal_nan=True)


def _described(result: TestResult[ReportedTest | None], evidence: Evidence) -> Description:
    kept = result.detail
    if kept is None:
        advice = "run the same command again, which keeps the readings"
        return Description(_NOT_MADE, advice=advice, note=_NOT_MADE)
    advice = "compare S with S_exact, as the economy may be stuck or the grid too coarse"
    return Description(kept.sentence, kept.numbers, advice)


class KeptExact:
    def __init__(self, folder: Path, readings: pd.DataFrame) -> None:
        self._summary: dict[str, Any] = {}
        self._test: ReportedTest | None = None
        self._entropy, self._current = pd.DataFrame(), False
        try:
            self._summary = open_marker(folder, SUMMARY) or {}
            self._test = tests_of(self._summary).get(EXACT_ANSWER.name)
            self._entropy = pd.read_parquet(folder / "entropy.parquet")
            self._current = _are_the_same(pd.read_parquet(folder / "readings.parquet"), readings)
        except (OSError, KeyError, InputError, pa.ArrowException):
            pass  # the run is unfinished, or its results are damaged

    def _judge(self, evidence: Evidence) -> TestResult[ReportedTest | None]:
        """A failure, or a departure that was left unjudged, keeps the run from being supported."""
        kept = self._test
        departs = kept is not None and not kept.holds and kept.p_value is not None
        if kept is None or not self._current:
            return TestResult(Outcome.NOT_MADE, None, noisy=departs)
        return TestResult(
            kept.outcome,
            kept,
            kept.p_value,
            kept.departure,
            detectable=kept.size if kept.holds else None,
            extent=None if kept.holds else kept.size,
            noisy=departs and kept.outcome is not Outcome.FAILS,
        )

    def among(self, tests: Sequence[Test]) -> list[Test]:
        """The tests, with that of the exact answer giving what the run found."""
        kept = EXACT_ANSWER._replace(judge=self._judge, describe=_described)
        return [kept if test is EXACT_ANSWER else test for test in tests]

    def added_to(self, analysis: Analysis) -> Analysis:
        """The analysis with `S_exact`, and with the paper's measures of the distance from it."""
        if not (self._current and "S_exact" in self._entropy):
            return analysis
        entropy = analysis.entropy.assign(S_exact=self._entropy["S_exact"].to_numpy())
        summary, kept = analysis.summary.copy(), self._summary
        summary["goodness_of_agreement"] = kept["goodness_of_agreement"]
        summary["goodness_of_agreement_free_energy"] = kept["goodness_of_agreement_free_energy"]
        return replace(analysis, entropy=entropy, summary=summary)
