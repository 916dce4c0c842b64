"""The analysis of a run that was read by reweighting."""

import numpy as np
import pandas as pd

from analysis.analyse import Analysis
from analysis.curvature.variances import point_of
from analysis.from_holdings import Watched, analyse_holdings
from analysis.holdings.observer import Observed
from analysis.readings import Readings
from analysis.verdicts.base import Run, percent
from sweep.spec.model import Spec, design_of, points_of

_MISSED = 1.5  # times the precision; an error is itself known to about an eighth


def reweighted(spec: Spec, table: pd.DataFrame, run: Run) -> Analysis:
    """`table` has the status of each point. Its values are only rough, and are replaced."""
    design, observed = design_of(spec), [list[Observed]() for _ in range(len(table))]
    singles = run.singles.sort_values(["round", "replica"])  # so each group has some of each round
    for point, data in zip(point_of(singles, points_of(spec)), singles["observed"], strict=True):
        observed[point].append(Observed.from_bytes(data))
    counts, floors = [g.count for g in design.groups], design.floors + design.origin / design.agents
    economy = Watched(spec.name, counts, floors, design.origin, design.whole)
    analysis = analyse_holdings(table, observed, economy, run)
    read = Readings.of(analysis.readings, design.origin)
    scale = np.maximum(np.abs(read.values), design.agents / read.totals)
    worst = np.nanmax(np.sqrt(np.einsum("pkk->pk", read.covariance)) / scale, initial=0)
    if worst > _MISSED * spec.run.precision:
        analysis.summary["notes"] = [
            f"The widest error of a value is {percent(worst)}, though the precision asked for is "
            f"{percent(spec.run.precision)}, as each rests on all the points; ask "
            "for a tighter one."
        ]
    return analysis
