"""Reading from holdings alone, by comparing their distributions at neighbouring totals."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from actors.economies.base import Configuration
from actors.equilibration.starts import Start
from actors.meters.sampler import NewSampler
from actors.reading import FIRST_CHECK, Series
from actors.reweighting import trajectory
from actors.reweighting.sampler import COLUMN, ReweightingSampler
from analysis.analyse import Measured
from analysis.battery import Test
from analysis.curvature.variances import point_of
from analysis.readings import Readings, good_named
from analysis.reweighting.battery import REWEIGHTING_TESTS, TIME_REVERSAL
from analysis.reweighting.estimate import reweighted
from analysis.reweighting.evidence import HoldingsEvidence
from analysis.reweighting.sampling.collector import Samples
from analysis.reweighting.sampling.reversal import Asymmetry
from analysis.verdicts.evidence import Run
from analysis.wording.base import why_unread
from analysis.words import percent
from sweep import limits
from sweep.methods.base import Check, Method, Taken

TRAJECTORY = FIRST_CHECK + 3  # the number of the series that serves the test of time reversal
_MISSED = 1.5  # times the precision; an error is itself known to about an eighth


def _asymmetry(taken: Taken) -> Asymmetry | tuple[str, str]:
    if taken.singles.empty:
        return why_unread(taken.table, "of time reversal")
    return Asymmetry.joined([*map(Asymmetry.from_bytes, taken.singles[trajectory.COLUMN])])


class Reweighting(Method):
    method: Literal["reweighting"] = "reweighting"

    described = (
        "The values were found by histogram reweighting, from the log ratio of the distributions "
        "of holdings at neighbouring totals, with errors by a block jackknife."
    )
    columns = (COLUMN, trajectory.COLUMN)
    reads_one_state = False
    budget_for_models = 3e8  # a model must be watched for longer than a meter needs

    def identity(self, economy: Configuration) -> dict[str, Any]:
        """The two constants are part of the name of its random streams."""
        return super().identity(economy) | {"agents": 64, "price_limits": False}

    def check(self, economy: Configuration, points: int) -> None:
        most = limits.REWEIGHTED_POINTS
        if points > most:
            raise ValueError(f"grid: it has {points:,} points; reweighting takes {most:,}")

    def sampler(self, economy: Configuration) -> NewSampler:
        return ReweightingSampler

    def checks(self, economy: Configuration) -> list[Check]:
        series, test = Series(TRAJECTORY, Start.EQUAL, self.exponent), TIME_REVERSAL.name
        return [Check(series, test, trajectory.TrajectorySampler, expensive=True, compared=False)]

    @property
    def tests(self) -> Sequence[Test]:
        return REWEIGHTING_TESTS

    def estimate(
        self,
        table: pd.DataFrame,
        run: Run,
        others: Sequence[Taken],
        economy: Configuration,
        precision: float,
    ) -> Measured:
        """The values in `table` are only rough, and are replaced."""
        population, samples = economy.population, [list[Samples]() for _ in range(len(table))]
        singles = run.singles.sort_values(["round", "replica"])  # each group has some of each round
        points = point_of(singles, Readings.of(table).totals)
        for point, data in zip(points, singles[COLUMN], strict=True):
            samples[point].append(Samples.from_bytes(data))
        run = replace(run, further_advice=economy.wording.other_method)
        measured = reweighted(table, samples, population, run, _asymmetry(*others))
        read = Readings.of(measured.table, population.origin)
        scale = np.maximum(np.abs(read.values), population.agents / read.totals)
        errors = np.sqrt(np.einsum("pkk->pk", read.covariance)) / scale
        assert isinstance(measured.evidence, HoldingsEvidence)
        arbitrary = measured.evidence.convention.arbitrary
        worst = np.nanmax(np.delete(errors, [*map(good_named, arbitrary)], axis=1), initial=0)
        note = (
            f"The widest error of a value is {percent(worst)}, though the precision asked for is "
            f"{percent(precision)}, as each rests on all the points; ask for a tighter one."
        )
        return replace(measured, notes=[note] if worst > _MISSED * precision else [])
