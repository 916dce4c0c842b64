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

from analysis.errors import InputError
from analysis.estimators.chi_square import ChiSquare
from analysis.readings import ROUNDING, Readings
from analysis.result import Analysis
from analysis.verdicts.base import Finding, Test
from analysis.verdicts.exact_answer import TEST
from sweep.store.folder import SUMMARY, read_marker

_NOT_MADE = (
    "The exact answer was not tested, as the folder has no such test of these readings and "
    "reading a folder runs none of its code. `sweep run` makes it."
)


def _are_the_same(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    first, second = (np.c_[x.totals, x.values, x.sound] for x in map(Readings.of, (one, other)))
    return first.shape == second.shape and np.allclose(first, second, ROUNDING, 0, equal_nan=True)


class KeptExact:
    def __init__(self, folder: Path, readings: pd.DataFrame) -> None:
        self._summary: dict[str, Any] = {}
        self._entropy, self._current = pd.DataFrame(), False
        try:
            self._summary = read_marker(folder, SUMMARY) or {}
            self._entropy = pd.read_parquet(folder / "entropy.parquet")
            self._current = _are_the_same(pd.read_parquet(folder / "readings.parquet"), readings)
        except (OSError, KeyError, InputError, pa.ArrowException):
            pass  # the run is unfinished, or its results are damaged

    def _finding(self) -> Finding:
        """A failure, or a departure that was left unjudged, keeps the run from being supported."""
        verdicts = {one["test"]: one for one in self._summary.get("verdicts", ())}
        verdict, numbers = verdicts.get(TEST.name), self._summary.get(TEST.key) or {}
        departs = bool(verdict and not verdict["holds"] and numbers.get("p_value") is not None)
        advice = "run the same command again, which keeps the readings"
        if not (verdict and self._current):
            blank = ChiSquare()._asdict()
            return Finding(None, _NOT_MADE, blank, advice, False, note=_NOT_MADE, noisy=departs)
        return Finding(
            verdict["holds"],
            verdict["sentence"],
            numbers,
            "compare S with S_exact, as the economy may be stuck or the grid too coarse",
            outcome=self._summary.get("outcomes", {}).get(TEST.name, ""),
            noisy=departs and verdict["holds"] is None,
        )

    def among(self, tests: Sequence[Test]) -> list[Test]:
        """The tests, with that of the exact answer giving what the run found."""
        kept = TEST._replace(judge=lambda _: self._finding())
        return [kept if test is TEST else test for test in tests]

    def added_to(self, analysis: Analysis) -> Analysis:
        """The analysis with `S_exact`, and with the paper's measures of the distance from it."""
        if not (self._current and "S_exact" in self._entropy):
            return analysis
        entropy = analysis.entropy.assign(S_exact=self._entropy["S_exact"].to_numpy())
        summary = analysis.summary.copy()
        summary["goodness_of_agreement"] = self._summary.get("goodness_of_agreement")
        summary["goodness_of_agreement_free_energy"] = self._summary.get(
            "goodness_of_agreement_free_energy"
        )
        return replace(analysis, entropy=entropy, summary=summary)
