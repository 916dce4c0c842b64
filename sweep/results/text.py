"""How a result describes itself: on a terminal, in a notebook, and at the head of its report."""

import math
from typing import Any

import pandas as pd

from actors.economies.base import Mixing
from analysis.battery import FLUCTUATIONS, PURE_MONEY, REPLICAS
from analysis.outcomes import Outcome, Verdict
from analysis.readings import OK, Readings, describe
from analysis.result import Analysis
from analysis.summary import ReportedTest, caution_of
from analysis.words import listed, p_figure, percent, with_error
from sweep import plugins
from sweep.methods import is_reweighted

_NAMED = 5
_MIXED: dict[str, str] = {
    Mixing.THROUGHOUT: "Free trade mixed {} throughout, so the graph and the price bands do not "
    "shape its holdings, by construction",
    Mixing.AT_FIRST: "Free trade mixed {} before each reading, so the readings do not show whether "
    "its own rules alone lead to the same state",
    Mixing.WIDENED: "Free trade, and then spells in wider price bands, spread the wealth of {}, so "
    "the readings do not show whether its own bands alone lead to the same state",
}
_FOLDED = {
    Outcome.BY_CONSTRUCTION: "True by construction, and so no evidence",
    Outcome.DOES_NOT_APPLY: "Not applicable",
}
_JUDGED = (Outcome.HOLDS, Outcome.FAILS, Outcome.INCONCLUSIVE)
_NOT_ENOUGH = "A test that holds rules out one fault alone, and not the doubt in the first line."
_SIZES = "A test fails at p < 0.001. Size is the departure that it found, or could have found."


def figure(number: float | None, missing: str = "-") -> str:
    return missing if number is None or math.isnan(number) else f"{number:.2e}"


def _tests_with_rows(result: Analysis) -> list[ReportedTest]:
    return [test for test in result.tests.values() if test.outcome not in _FOLDED]


def _colour(test: ReportedTest) -> str:
    """The class that a page gives to a test's outcome."""
    if test.outcome is Outcome.FAILS:
        return "fails" if test.role.decisive else "differs"
    return "holds" if test.outcome is Outcome.HOLDS else "untested"


def rows_of_tests(result: Analysis) -> list[dict[str, str]]:
    """Each test that could say anything, what it found, how large that is, and its p-value."""
    rows = []
    for test in _tests_with_rows(result):
        words = result.summary["outcomes"][test.name]
        row = {"Test": test.name.capitalize(), "Result": words, "Size": "-", "p": "-"}
        if test.outcome in _JUDGED:
            row["p"] = p_figure(test.p_value)
            if test.size is not None:
                row["Size"] = f"under {percent(test.size)}" if test.holds else percent(test.size)
        rows.append(row)
    return rows


def under_the_tests(result: Analysis) -> list[str]:
    """The lines that name the tests with no row, and say how to read those that have one."""
    tests, folded = result.tests.values(), []
    for outcome, words in _FOLDED.items():
        names = [test.name for test in tests if test.outcome is outcome]
        if names:
            folded.append(f"{words}: {listed(names)}.")
    lines = [" ".join(folded), _SIZES] if folded else [_SIZES]
    if result.verdict is Verdict.UNDECIDED and any(x.outcome is Outcome.HOLDS for x in tests):
        lines.append(_NOT_ENOUGH)
    return lines


def marked(words: str, result: Analysis) -> str:
    """Add any caution to a figure that rests on S."""
    caution = caution_of(result.summary)
    return f"{words} ({caution})" if caution else words


def unsound_groups(rows: pd.DataFrame) -> list[tuple[str, list[str]]]:
    """Group points by their kind of trouble, each under one status that stands for it."""
    wording = rows["status"].str.replace(r"\d[\d.e+%]*", "", regex=True)  # less its figures
    groups = rows.groupby(wording, sort=False)
    return [(g["status"].iloc[0], list(map(describe, Readings.of(g).totals))) for _, g in groups]


def all_unsound(result: Analysis) -> pd.DataFrame:
    """The points that the fit leaves out, then those that only the second meter failed to read."""
    second = result.second_meter
    if second is None:
        return result.unsound
    second = second[(second["status"] != OK) & (result.readings["status"] == OK)]
    return pd.concat([result.unsound, second.assign(status="second meter, " + second["status"])])


def unsound_lines(rows: pd.DataFrame) -> list[str]:
    lines = []
    for status, points in unsound_groups(rows):
        lines += [f"  {status}", *(f"    at {point}" for point in points[:_NAMED])]
        if len(points) > _NAMED:
            lines.append(f"    and {len(points) - _NAMED} more; readings.csv has every status")
    return lines


def _steps(steps: dict[str, float | None]) -> list[tuple[str, str]]:
    """The median number of a model's steps in each phase of a reading, with labels."""
    labels = {
        "warmup": "Warm-up",
        "equilibration": "Equilibration",
        "reading": "A reading",
        "autocorrelation": "Autocorrelation time",
    }
    known = {labels[phase]: count for phase, count in steps.items() if count is not None}
    return [(label, f"{n:,.{int(0 < n < 10)}f} steps") for label, n in known.items()]


def variance_ratios(result: Analysis) -> str:
    """Each good's ratio from the test of fluctuations, if it found any."""
    test = result.tests.get(FLUCTUATIONS.name)
    totals = test.numbers["totals"] if test else {}
    return ", ".join(f"{k} {with_error(x['ratio'], x['ratio_err'])}" for k, x in totals.items())


def _findings(result: Analysis) -> list[tuple[str, str]]:
    """The labelled figures that only some results have."""
    money, exponent = result.tests.get(PURE_MONEY.name), ""
    if money and money.holds and money.numbers["eta"] is not None:
        exponent = with_error(money.numbers["eta"], money.numbers["eta_err"])
    found = {
        "The same, by free energy": figure(result.summary["goodness_of_agreement_free_energy"], ""),
        "Exponent of money": exponent,
        "Variance over prediction": variance_ratios(result),
    }
    return [(label, marked(words, result)) for label, words in found.items() if words]


def convention(result: Analysis) -> list[str]:
    """The notes on what reweighted figures rest on. A meter's figures have none."""
    return plugins.reweighted_notes.cautions(result) if is_reweighted(result.summary) else []


def headline(result: Analysis) -> list[tuple[str, str]]:
    """The labelled figures that sum a result up."""
    summary = result.summary
    sound = summary["points"] - summary["unsound_points"]
    agreement = "none: no exact answer is known" if sound > 1 else "none: too few sound points"
    fit, findings = "none: the grid has no loop", _findings(result)
    if is_reweighted(summary):
        notes = plugins.reweighted_notes
        findings += [(label, marked(words, result)) for label, words in notes.powers(result)]
        findings += notes.floors(result)
        if notes.why_no_entropy(result):
            fit = agreement = f"none: {notes.why_no_entropy(result)}"
    return [
        ("Sound points", f"{sound} of {summary['points']}"),
        ("Goodness of fit (RSS/TSS)", figure(result.goodness_of_fit, fit)),
        ("Goodness of agreement", figure(result.goodness_of_agreement, agreement)),
        *findings,
        *_steps(summary["steps"] or {}),
    ]


def mixing_notes(which: str, mixing: str | None) -> list[str]:
    if mixing not in _MIXED:
        return []
    return [f"{_MIXED[mixing].format(which)}; economy.free_mixing = false tests that."]


def _lacks_holdings(result: Analysis) -> bool:
    """Whether it was measured here and has sound readings, but none of them kept its holdings."""
    measured = REPLICAS.name in result.tests and len(result.unsound) < len(result.readings)
    return measured and result.holdings is None


def cautions(result: Analysis) -> list[str]:
    """The notes under a result. That on unsound points comes last, as their list follows it."""
    summary = result.summary
    notes = [*convention(result), *summary["notes"]]
    if summary["finite_size"]:
        notes.append(
            f"N = {summary['agents']} is too small for the theory, which is of many agents: the "
            "slopes of this economy's own entropy may differ from the values by "
            f"{percent(summary['finite_size'])}."
        )
    notes += summary["steering"][-1:]
    notes += mixing_notes("this economy", summary["mixing"])
    if _lacks_holdings(result):
        notes.append(
            "This folder keeps no holdings and no test of fluctuations; add a replica to measure "
            "them."
        )
    if summary["cut_off_points"]:
        notes.append(
            f"S is not given at {summary['cut_off_points']} of the sound points, which no edges "
            "join to the rest."
        )
    if result.entropy["S"].notna().any() and result.entropy["S_err"].isna().all():
        notes.append("The table has no error columns, so S has no error bars.")
    noise = summary["edge_noise"]
    if noise is not None and (summary["edge_integration_error"] or 0) > noise:
        notes.append(
            "The spacing of the sound points, not noise, limits S. S_err allows for that; to "
            "narrow it, add points where the values change fastest, as grid.refine does."
        )
    left_out, unread = summary["unsound_points"], len(all_unsound(result))
    if left_out:
        notes.append(f"The fit leaves out {left_out} of {summary['points']} points as unsound.")
    elif unread:
        notes.append(f"The second meter has no sound reading at {unread} of the points.")
    return notes


def of_result(result: Analysis) -> str:
    lines, rows = [result.summary["verdict_sentence"]], rows_of_tests(result)
    if result.summary["next_step"]:
        lines.append(f"Next: {result.summary['next_step']}")
    lines += [
        "",
        *aligned([list(rows[0]), *(list(row.values()) for row in rows)]),
        *under_the_tests(result),
    ]
    lines += ["", result.name]
    lines += [f"  {label:<27}{value}" for label, value in headline(result)]
    notes = cautions(result)
    if notes:
        lines += ["", *notes, *unsound_lines(all_unsound(result))]
    return "\n".join(lines)


def aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def verdict_and_advice(result: Analysis) -> str:
    return f"{result.summary['verdict_sentence']} {result.summary['next_step']}".strip()


def overview(result: Analysis) -> dict[str, Any]:
    """What the template `summary` shows."""
    return {
        "result": result,
        "caution": caution_of(result.summary),
        "headline": headline(result),
        "cautions": cautions(result),
        "tests": rows_of_tests(result),
        "colours": [_colour(test) for test in _tests_with_rows(result)],
        "under": under_the_tests(result),
    }
