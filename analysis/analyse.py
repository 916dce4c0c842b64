"""The whole analysis of a table of readings: the fit, the tests and the summary."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.battery import CONCAVITY, METER_TESTS, Test
from analysis.curvature.responses import Responses
from analysis.exact.agreement import Exact, goodness_of_agreement
from analysis.fit.fitted import FittedGrid, shared_noise
from analysis.fit.misfit import misfit_map, no_misfit
from analysis.fit.system import papers_fit
from analysis.quoting import lacks_only_a_loop, money_exponent
from analysis.readings import Readings, temperature_and_prices, total_name
from analysis.result import Analysis
from analysis.summary import FORMAT_VERSION, PROMISED_KEYS, Summary, steps_covered
from analysis.verdicts.evidence import Evidence, Run
from analysis.verdicts.overall import Judged, finite_size, overall
from analysis.wording import verdict as wording
from analysis.wording.base import common_numbers, outcome_in_words


@dataclass(frozen=True)
class Measured:
    """What a method of reading gives to be analysed."""

    table: pd.DataFrame  # tidy, with a row for each point
    run: Run | None = None  # None for a table from elsewhere
    origin: Floats | float = 0.0  # the totals from which the fit counts
    evidence: object = None  # for the method's own tests, as `Evidence.of_the_method`
    tables: Mapping[str, Any] = field(default_factory=dict)  # further ones of the `Analysis`
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Provenance:
    """Where the readings came from. `Summary` has the same keys, and says what each is."""

    mixing: str | None = None
    fault: str | None = None
    steps: dict[str, float | None] | None = None
    stated_utilities: bool = False
    recorded: dict[str, Any] | None = None
    versions: list[dict[str, str]] = field(default_factory=list)
    steering: list[str] = field(default_factory=list)


def _entropy(
    table: pd.DataFrame, every: Readings, surface: FittedGrid, exact: Exact | None
) -> tuple[pd.DataFrame, float | None, float | None]:
    """Make the table of S, and find the paper's RSS and TSS."""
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
    names = map(total_name, range(every.totals.shape[1]))
    return [name for name in names if name in table]


def _by_free_energy(entropy: Floats, every: Readings, exact: Exact | None) -> float | None:
    if not (exact and exact.free_energy):
        return None
    with np.errstate(all="ignore"):
        return goodness_of_agreement(entropy, -exact.free_energy(every.values))


def _of_the_fit(table: pd.DataFrame, evidence: Evidence) -> dict[str, Any]:
    """The keys of the summary that describe the points and the fit."""
    every, fit, sound = evidence.every, evidence.surface.fit, len(evidence.surface.readings)
    fitted, exact = evidence.entropy["S"].to_numpy(), evidence.run.exact if evidence.run else None
    placed, has_errors = np.flatnonzero(np.isfinite(fitted)), evidence.surface.has_errors
    return {
        "agents": evidence.agents,
        "points": len(table),
        "unsound_points": len(table) - sound,
        "cut_off_points": sound - len(placed),
        "reference": table.loc[placed[0], _totals(table, every)].to_dict() if len(placed) else None,
        "goodness_of_agreement": goodness_of_agreement(fitted, exact.entropy) if exact else None,
        "goodness_of_agreement_free_energy": _by_free_energy(fitted, every, exact),
        "finite_size": finite_size(evidence),
        "edge_noise": float(np.sqrt(fit.noise_variance.mean())) if fit and has_errors else None,
        "edge_integration_error": float(np.sqrt(fit.edges.truncation.mean())) if fit else None,
    }


def _of_the_tests(tests: Sequence[Test], evidence: Evidence) -> dict[str, Any]:
    """Make the tests and reach the verdict, and then put them into the summary's words and keys."""
    made, judged = [], []
    for test in tests:
        result = test.judge(evidence)
        if result is not None:
            role = test.role_in(evidence, result) if test.role_in else test.role
            made.append(test)
            judged.append(Judged(test.name, test.role, role, result))
    found = overall(evidence, judged)

    described, numbers, entries = {}, {}, {}
    for test, one in zip(made, found.tests, strict=True):
        result = one.result
        words = wording.in_the_verdict(one, test.describe(result, evidence), evidence)
        blank = {"chi2": None, "dof": 0} if result.p_value is None else {}
        common = common_numbers(result.p_value, result.size, result.departure)
        described[test.name], numbers[test.key] = words, {**blank, **words.numbers, **common}
        entries[test.name] = {
            "key": test.key,
            "role": test.role.value,
            "outcome": one.outcome.value,
        }
    why, advice = wording.why_and_what_next(found, described, evidence)
    sentence, next_step = wording.sentences(found.verdict, why, advice)
    return {
        "verdict": found.verdict.value,
        "verdict_sentence": sentence,
        "next_step": next_step,
        "within": found.within,
        "wanting": found.underpowered,
        **dict.fromkeys(PROMISED_KEYS),
        **numbers,
        "concave": {one.name: one.holds for one in found.tests}.get(CONCAVITY.name),
        "tests": entries,
        "outcomes": {one.name: outcome_in_words(one.outcome, one.role) for one in found.tests},
        "verdicts": [
            {"test": one.name, "holds": one.holds, "sentence": described[one.name].sentence}
            for one in found.tests
        ],
        "notes": [words.note for words in described.values() if words.note],
    }


def analyse(
    measured: Measured,
    name: str,
    agents: int | None = None,
    tests: Sequence[Test] = METER_TESTS,
    provenance: Provenance | None = None,
) -> Analysis:
    """Fit S to the readings, make these tests in order, and sum it all up."""
    table, run, provenance = measured.table, measured.run, provenance or Provenance()
    every = Readings.of(table, measured.origin)
    surface = FittedGrid(every, name, shared_noise(every, measured.tables.get("resamples")))
    entropy, rss, tss = _entropy(table, every, surface, run.exact if run else None)
    evidence = Evidence(every, surface, entropy, agents, run, measured.evidence)

    keys = {
        "format_version": FORMAT_VERSION,
        "name": name,
        **_of_the_tests(tests, evidence),
        **_of_the_fit(table, evidence),
        "rss": rss,
        "tss": tss,
        "goodness_of_fit": rss / tss if rss is not None and tss else None,
        "exempt_meter": run is not None and run.exempt,
        "scale": run.scale._asdict() if run and run.scale else None,
        "steps_covered": steps_covered(provenance.steps),
        **vars(provenance),
    }
    summary = cast(Summary, keys)
    summary["lacks_only_a_loop"] = lacks_only_a_loop(summary, len(surface.grid.axes))
    summary["money_exponent"] = money_exponent(summary)
    summary["notes"] += measured.notes
    if evidence.insensitive_to_dynamics:
        summary["notes"].append(wording.INSENSITIVE_NOTE)
    if summary["exempt_meter"]:
        summary["verdict_sentence"] += f" {wording.EXEMPT_SENTENCE}"
    if run and run.scale:
        summary["verdict_sentence"] += f" {wording.of_scale(run.scale.reference)}"
    if run and run.further_advice:
        summary["next_step"] += f" {run.further_advice}"
    if summary["steps_covered"]:
        summary["verdict_sentence"] += f" {wording.of_steps(*summary['steps_covered'])}"

    fit = surface.fit
    misfit = misfit_map(surface.grid, fit, surface.has_errors, every.origin) if fit else no_misfit()
    return Analysis(table, entropy, misfit, summary, **measured.tables)
