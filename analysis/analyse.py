"""The whole analysis of a table of readings."""

from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.curvature.responses import Responses
from analysis.exact.agreement import goodness_of_agreement
from analysis.fit.misfit import misfit_map, no_misfit
from analysis.fit.surface import Surface
from analysis.fit.system import papers_fit
from analysis.readings import OK, Readings, temperature_and_prices, total_name
from analysis.verdicts import TESTS, one_law
from analysis.verdicts.base import Evidence, Reweighting, Run, Verdict
from analysis.verdicts.finite_size import finite_size
from analysis.verdicts.overall import outcome, overall
from analysis.verdicts.reweighted import IN_PLACE_OF


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    readings: pd.DataFrame
    entropy: pd.DataFrame
    misfit: pd.DataFrame
    summary: dict[str, Any]
    second_meter: pd.DataFrame | None = None
    # Of reweighting alone: the revealed utility, and the errors that the points share.
    utility: pd.DataFrame | None = field(default=None, kw_only=True)
    resamples: pd.DataFrame | None = field(default=None, kw_only=True)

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


_surfaces: WeakKeyDictionary[Analysis, Surface] = WeakKeyDictionary()


def _surface(every: Readings, name: str, resamples: pd.DataFrame | None) -> Surface:
    if resamples is None:
        return Surface(every, name)
    noise = Readings.of(resamples).values.reshape(-1, *every.values[every.sound].shape)
    return Surface(every, name, noise.transpose(1, 2, 0))


def _readings(table: pd.DataFrame, reweighting: dict[str, Any] | None) -> Readings:
    return Readings.of(table, np.array((reweighting or {}).get("origin", 0.0)))


def origin_of(analysis: Analysis) -> Floats:
    """The totals at which every agent is on the floor."""
    every = _readings(analysis.readings.head(0), analysis.summary.get("reweighting"))
    return np.zeros(every.totals.shape[1]) + every.origin


def surface_of(analysis: Analysis) -> Surface:
    """The same one each time, which is how a contact knows that two economies share errors."""
    if analysis not in _surfaces:
        every = _readings(analysis.readings, analysis.summary.get("reweighting"))
        _surfaces[analysis] = _surface(every, analysis.name, analysis.resamples)
    return _surfaces[analysis]


def _by_free_energy(entropy: Floats, every: Readings, run: Run | None) -> float | None:
    if not (run and run.exact and run.exact.free_energy):
        return None
    with np.errstate(all="ignore"):
        return goodness_of_agreement(entropy, -run.exact.free_energy(every.values))


def analyse(
    table: pd.DataFrame,
    name: str,
    agents: int | None = None,
    run: Run | None = None,
    reweighting: Reweighting | None = None,
    utility: pd.DataFrame | None = None,
    resamples: pd.DataFrame | None = None,
) -> Analysis:
    """Fit and test a tidy table."""
    exact = run.exact.entropy if run and run.exact else None
    every = _readings(table, reweighting.numbers if reweighting else None)
    surface = _surface(every, name, resamples)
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
        entropy = entropy.assign(**Responses(surface).at_points(every.sound))
    placed = np.flatnonzero(np.isfinite(fitted[0]))
    if exact is not None:  # it meets S at the first point that has both
        both = np.flatnonzero(np.isfinite(fitted[0] + exact))
        offset = (exact - fitted[0])[both[0]] if len(both) else exact[np.isfinite(exact)][0]
        entropy["S_exact"] = exact - offset

    evidence = Evidence(every, surface, entropy, agents, run, reweighting)
    judges = {test: test.judge for test in TESTS} | (IN_PLACE_OF if reweighting else {})
    judged = {test: finding for test, judge in judges.items() if (finding := judge(evidence))}
    verdict, sentence, next_step, findings = overall(evidence, TESTS, judged)
    verdicts = {t.name: Verdict(t.name, f.holds, f.sentence) for t, f in findings.items()}
    if reweighting:
        verdicts = {one_law.TEST.name: verdicts[one_law.TEST.name]} | verdicts
    elif run and not run.read_twice:  # programs count on the replicas coming fourth then
        first = ["path independence", "concavity", "pure money", "replica agreement"]
        verdicts = {name: verdicts[name] for name in first} | verdicts
    summary: dict[str, Any] = {
        "name": name,
        "verdict": verdict,
        "verdict_sentence": sentence,
        "next_step": next_step,
        "agents": agents,
        "points": len(table),
        "unsound_points": len(table) - len(readings),
        "cut_off_points": len(readings) - len(placed),
        "reference": table.loc[placed[0], totals].to_dict() if len(placed) else None,
        "rss": rss,
        "tss": tss,
        "goodness_of_fit": rss / tss if rss is not None and tss else None,
        "goodness_of_agreement": None if exact is None else goodness_of_agreement(fitted[0], exact),
        "goodness_of_agreement_free_energy": _by_free_energy(fitted[0], every, run),
        **{test.key: findings[test].numbers if test in findings else None for test in TESTS},
        "finite_size": finite_size(evidence),
        "blind": evidence.blind,
        "concave": verdicts["concavity"].holds,
        "edge_noise": float(np.sqrt(fit.noise_variance.mean())) if fit and has_errors else None,
        "edge_integration_error": float(np.sqrt(fit.edges.truncation.mean())) if fit else None,
    }
    summary["verdicts"] = [verdict._asdict() for verdict in verdicts.values()]
    summary["outcomes"] = {
        t.name: outcome(f, TESTS[t], evidence.blind) for t, f in findings.items()
    }
    misfit = misfit_map(grid, fit, has_errors, every.origin) if fit else no_misfit()
    return Analysis(table, entropy, misfit, summary, utility=utility, resamples=resamples)
