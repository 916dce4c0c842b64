"""The whole analysis of a table of readings: the fit, the tests and the summary."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.curvature.responses import Responses
from analysis.exact.agreement import Exact, goodness_of_agreement
from analysis.fit.misfit import misfit_map, no_misfit
from analysis.fit.surface import Surface
from analysis.fit.system import papers_fit
from analysis.readings import Readings, temperature_and_prices, total_name
from analysis.result import Analysis, surface_from
from analysis.summary import (
    EXEMPT_SENTENCE,
    FORMAT_VERSION,
    Provenance,
    Summary,
    TestNumbers,
    with_its_steps,
)
from analysis.verdicts import EVERY_TEST, METER_TESTS
from analysis.verdicts.base import Evidence, Reweighting, Run, Test, Verdict
from analysis.verdicts.overall import finite_size, in_full, outcome, overall

_NO_DEPARTURE = {"departure": None, "departure_err": None}


@dataclass(frozen=True)
class Measured:
    """What a method of reading gives to be analysed."""

    table: pd.DataFrame  # tidy, with a row for each point
    run: Run | None = None  # None for a table from elsewhere
    origin: Floats | float = 0.0  # the totals from which the fit counts
    reweighting: Reweighting | None = None
    utility: pd.DataFrame | None = None
    resamples: pd.DataFrame | None = None
    notes: Sequence[str] = ()


def _entropy(
    table: pd.DataFrame, every: Readings, surface: Surface, exact: Exact | None
) -> tuple[pd.DataFrame, float | None, float | None]:
    """The table of S, and the paper's RSS and TSS."""
    fit, fitted, rss, tss = surface.fit, np.full((3, len(table)), np.nan), None, None
    if fit:
        trapezoid, rss, tss = papers_fit(fit.edges)
        errors = fit.errors() if surface.has_errors else np.full(len(surface.grid), np.nan)
        fitted[:, every.sound] = np.where(fit.joined, [fit.entropy, errors, trapezoid], np.nan)
        rss = rss if fit.loops else None
    elif len(surface.readings) == 1:
        fitted[:, every.sound] = 0

    entropy = table[_totals(table, every)].assign(
        S=fitted[0], S_err=fitted[1], S_trapezoid=fitted[2]
    )
    if "beta" in table:
        values = np.where(every.sound[:, None], every.values, np.nan)
        entropy = entropy.assign(**temperature_and_prices(values, every.covariance))
        entropy = entropy.assign(**Responses(surface).at_points(every.sound))
    if exact:  # it meets S at the first point that has both
        known = exact.entropy
        both = np.flatnonzero(np.isfinite(fitted[0] + known))
        offset = (known - fitted[0])[both[0]] if len(both) else known[np.isfinite(known)][0]
        entropy["S_exact"] = known - offset
    return entropy, rss, tss


def _totals(table: pd.DataFrame, every: Readings) -> list[str]:
    return [name for k in range(every.totals.shape[1]) if (name := total_name(k)) in table]


def _by_free_energy(entropy: Floats, every: Readings, exact: Exact | None) -> float | None:
    if not (exact and exact.free_energy):
        return None
    with np.errstate(all="ignore"):
        return goodness_of_agreement(entropy, -exact.free_energy(every.values))


def analyse(
    measured: Measured,
    name: str,
    agents: int | None = None,
    tests: Sequence[Test] = METER_TESTS,
    provenance: Provenance | None = None,
) -> Analysis:
    """Fit and test. The verdicts come in the order of `tests`."""
    table, run = measured.table, measured.run
    every, exact = Readings.of(table, measured.origin), run.exact if run else None
    surface = surface_from(every, name, measured.resamples)
    entropy, rss, tss = _entropy(table, every, surface, exact)
    evidence = Evidence(every, surface, entropy, agents, run, measured.reweighting)
    judged = {test: finding for test in tests if (finding := test.judge(evidence))}
    verdict, sentence, next_step, findings, within, wanting = overall(evidence, judged)
    exempt = bool(run and run.exempt)
    if exempt:
        sentence = f"{sentence} {EXEMPT_SENTENCE}"

    fit, fitted, sound = surface.fit, entropy["S"].to_numpy(), len(surface.readings)
    placed, has_errors = np.flatnonzero(np.isfinite(fitted)), surface.has_errors
    verdicts = {t.name: Verdict(t.name, f.holds, in_full(f)) for t, f in findings.items()}
    numbers: dict[str, Any] = dict.fromkeys(test.key for test in EVERY_TEST)
    numbers |= {test.key: _NO_DEPARTURE | finding.numbers for test, finding in findings.items()}
    said = [*(one.note for one in findings.values() if one.note), *measured.notes]
    summary: Summary = {
        "format_version": FORMAT_VERSION,
        "name": name,
        "verdict": verdict,
        "verdict_sentence": sentence,
        "next_step": next_step,
        "within": within,
        "agents": agents,
        "points": len(table),
        "unsound_points": len(table) - sound,
        "cut_off_points": sound - len(placed),
        "reference": table.loc[placed[0], _totals(table, every)].to_dict() if len(placed) else None,
        "rss": rss,
        "tss": tss,
        "goodness_of_fit": rss / tss if rss is not None and tss else None,
        "goodness_of_agreement": goodness_of_agreement(fitted, exact.entropy) if exact else None,
        "goodness_of_agreement_free_energy": _by_free_energy(fitted, every, exact),
        **cast(TestNumbers, numbers),
        "finite_size": finite_size(evidence),
        "blind": evidence.blind,
        "exempt_meter": exempt,
        "concave": verdicts["concavity"].holds,
        "edge_noise": float(np.sqrt(fit.noise_variance.mean())) if fit and has_errors else None,
        "edge_integration_error": float(np.sqrt(fit.edges.truncation.mean())) if fit else None,
        "verdicts": [one._asdict() for one in verdicts.values()],
        "outcomes": {t.name: outcome(t, f) for t, f in findings.items()},
        "notes": said,
        **(provenance or Provenance()),
    }
    if wanting:
        summary["wanting"] = wanting
    summary = with_its_steps(summary)
    misfit = misfit_map(surface.grid, fit, has_errors, every.origin) if fit else no_misfit()
    return Analysis(
        table, entropy, misfit, summary, utility=measured.utility, resamples=measured.resamples
    )
