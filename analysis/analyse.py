"""The whole analysis of a table of readings."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from analysis.agreement import meter_independence, pure_money, replicas_agree
from analysis.concavity import concavity
from analysis.exact import goodness_of_agreement
from analysis.fit import papers_fit
from analysis.loops import misfit_map, no_misfit, path_independence
from analysis.readings import OK, Floats, Readings, temperature_and_prices, total_name
from analysis.surface import Surface
from analysis.verdict import Verdict


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    readings: pd.DataFrame
    entropy: pd.DataFrame
    misfit: pd.DataFrame
    summary: dict[str, Any]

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
    def verdicts(self) -> list[Verdict]:
        return [Verdict(**verdict) for verdict in self.summary["verdicts"]]

    @property
    def unsound(self) -> pd.DataFrame:
        """The readings that were left out of the fit."""
        return self.readings[self.readings["status"] != OK]

    @cached_property
    def _surface(self) -> Surface:
        return Surface(Readings.of(self.readings), self.name)


def analyse(
    table: pd.DataFrame,
    name: str,
    agents: int | None = None,
    exact: Floats | None = None,
    replicas: pd.DataFrame | None = None,
    second_meter: pd.DataFrame | None = None,
) -> Analysis:
    """Fit and test a tidy table. `exact` and `second_meter` have a row for each of its rows."""
    every = Readings.of(table)
    surface = Surface(every, name)
    readings, grid, fit = surface.readings, surface.grid, surface.fit
    has_errors = surface.has_errors

    fitted = np.full((3, len(table)), np.nan)
    rss = tss = None
    if fit:
        trapezoid, rss, tss = papers_fit(fit.edges)
        errors = fit.errors() if has_errors else np.full(len(grid), np.nan)
        fitted[:, every.sound] = np.where(fit.joined, [fit.entropy, errors, trapezoid], np.nan)
        rss = rss if fit.loops else None
    elif len(readings) == 1:
        fitted[:, every.sound] = 0
    totals = [total for k in range(every.totals.shape[1]) if (total := total_name(k)) in table]
    entropy = table[totals].assign(S=fitted[0], S_err=fitted[1], S_trapezoid=fitted[2])
    if "beta" in table:
        values = np.where(every.sound[:, None], every.values, np.nan)
        entropy = entropy.assign(**temperature_and_prices(values, every.covariance))
    placed = np.flatnonzero(np.isfinite(fitted[0]))
    if exact is not None and len(placed):
        entropy["S_exact"] = exact - exact[placed[np.isfinite(exact[placed]).argmax()]]

    path, path_test = path_independence(fit, has_errors)
    concave = concavity(grid, readings)
    money, money_test = pure_money(readings, agents)
    verdicts = [path, concave, money]
    summary: dict[str, Any] = {
        "name": name,
        "agents": agents,
        "points": len(table),
        "unsound_points": len(table) - len(readings),
        "cut_off_points": len(readings) - len(placed),
        "reference": table.loc[placed[0], totals].to_dict() if len(placed) else None,
        "rss": rss,
        "tss": tss,
        "goodness_of_fit": rss / tss if rss is not None and tss else None,
        "goodness_of_agreement": None if exact is None else goodness_of_agreement(fitted[0], exact),
        "path_independence": path_test._asdict(),
        "concave": concave.holds,
        "pure_money": money_test,
        "meter_independence": None,
        "replica_agreement": None,
        "edge_noise": float(np.sqrt(fit.noise_variance.mean())) if fit and has_errors else None,
        "edge_integration_error": float(np.sqrt(fit.edges.truncation.mean())) if fit else None,
    }
    if second_meter is not None:
        verdict, test = meter_independence(every, Readings.of(second_meter))
        verdicts.append(verdict)
        summary["meter_independence"] = test._asdict()
    if replicas is not None:
        verdict, test = replicas_agree(Readings.of(replicas))
        verdicts.append(verdict)
        summary["replica_agreement"] = test._asdict()
    summary["verdicts"] = [verdict._asdict() for verdict in verdicts]
    misfit = misfit_map(grid, fit, has_errors) if fit else no_misfit()
    return Analysis(table, entropy, misfit, summary)
