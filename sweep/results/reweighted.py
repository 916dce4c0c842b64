"""The analysis of a run that was read by reweighting."""

import pandas as pd

from analysis.analyse import Analysis
from analysis.curvature.variances import point_of
from analysis.from_holdings import Watched, analyse_holdings
from analysis.holdings.observer import Observed
from analysis.verdicts.base import Run
from sweep.spec.model import Spec, design_of, points_of


def reweighted(spec: Spec, table: pd.DataFrame, run: Run) -> Analysis:
    """`table` has the status of each point. Its values are only rough, and are replaced."""
    design, observed = design_of(spec), [list[Observed]() for _ in range(len(table))]
    points = point_of(run.singles, points_of(spec))
    for point, data in zip(points, run.singles["observed"], strict=True):
        observed[point].append(Observed.from_bytes(data))
    counts, floors = [g.count for g in design.groups], design.floors + design.origin / design.agents
    economy = Watched(spec.name, counts, floors, design.origin, design.whole)
    return analyse_holdings(table, observed, economy, run)
