"""How a result describes itself: on a terminal, in a notebook, and at the head of its report."""

import math
from typing import Any

import pandas as pd

from actors.economies.base import Mixing
from analysis.readings import OK, Readings, describe
from analysis.result import Analysis, entropy_is_withheld
from analysis.summary import Convention, Summary, caution_of, convention_of, numbers_of
from analysis.verdicts import KEYS, pure_money
from analysis.verdicts.base import BY_CONSTRUCTION, MOOT, key_of
from analysis.words import listed, percent, with_error

_NAMED = 5
_MIXED: dict[str, str] = {
    Mixing.THROUGHOUT: "Free trade mixed {} throughout, so the graph and the price bands do not "
    "shape its holdings, by construction",
    Mixing.AT_FIRST: "Free trade mixed {} before each reading, so the readings do not show whether "
    "its own rules alone lead to the same state",
    Mixing.WIDENED: "Free trade, and then spells in wider price bands, spread the wealth of {}, so "
    "the readings do not show whether its own bands alone lead to the same state",
}
_OUTCOMES = {True: "holds", False: "fails", None: "not judged"}  # where a summary has none
_FOLDED = {BY_CONSTRUCTION: "True by construction, and so no evidence", MOOT: "Not applicable"}
_NOT_ENOUGH = "A test that holds rules out one fault alone, and not the doubt in the first line."
_SIZES = "A test fails at p < 0.001. Size is the departure that it found, or could have found."


def figure(number: float | None, missing: str = "-") -> str:
    return missing if number is None or math.isnan(number) else f"{number:.2e}"


def p_value(test: dict[str, Any]) -> str:
    if (p := test.get("p_value")) is None:
        return "-"
    return f"{p:.2g}" if p >= 1e-15 else "<1e-15"


def _holds(result: Analysis, test: str) -> bool | None:
    return next((verdict.holds for verdict in result.verdicts if verdict.test == test), None)


def _outcomes(result: Analysis) -> dict[str, str]:
    known = result.summary.get("outcomes", {})
    return {name: known.get(name, _OUTCOMES[holds]) for name, holds, _ in result.verdicts}


def rows_of_tests(result: Analysis) -> list[dict[str, str]]:
    """Each test that could say anything, what it found, how large that is, and its p-value."""
    rows = []
    for name, outcome in _outcomes(result).items():
        if outcome in _FOLDED:
            continue
        judged = outcome.startswith(("holds", "fails", "inconclusive"))
        numbers = numbers_of(result.summary, KEYS.get(name, key_of(name))) if judged else {}
        size = numbers.get("size")
        size = "-" if size is None else f"{'under ' * bool(_holds(result, name))}{percent(size)}"
        rows.append(
            {"Test": name.capitalize(), "Result": outcome, "Size": size, "p": p_value(numbers)}
        )
    return rows


def under_the_tests(result: Analysis) -> list[str]:
    """The tests that have no row, and how to read those that have."""
    outcomes, parts = _outcomes(result), []
    for outcome, words in _FOLDED.items():
        if names := [name for name in outcomes if outcomes[name] == outcome]:
            parts.append(f"{words}: {listed(names)}.")
    lines = [" ".join(parts)] * bool(parts) + [_SIZES]
    if result.summary["verdict"] == "undecided" and "holds" in outcomes.values():
        lines.append(_NOT_ENOUGH)
    return lines


def marked(words: str, result: Analysis) -> str:
    """A figure that rests on S."""
    return f"{words} ({caution})" if (caution := caution_of(result.summary)) else words


def unsound_groups(rows: pd.DataFrame) -> list[tuple[str, list[str]]]:
    """For each kind of trouble: a status that stands for it, and the points that have it."""
    wording = rows["status"].str.replace(r"\d[\d.e+%]*", "", regex=True)  # less its figures
    groups = rows.groupby(wording, sort=False)
    return [(g["status"].iloc[0], list(map(describe, Readings.of(g).totals))) for _, g in groups]


def all_unsound(result: Analysis) -> pd.DataFrame:
    """Points left out of the fit, then those that only the second meter failed to read."""
    if (second := result.second_meter) is None:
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
    """Medians over a model's readings."""
    labels = {
        "warmup": "Warm-up",
        "equilibration": "Equilibration",
        "reading": "A reading",
        "autocorrelation": "Autocorrelation time",
    }
    known = {labels[phase]: count for phase, count in steps.items() if count is not None}
    return [(label, f"{n:,.{int(0 < n < 10)}f} steps") for label, n in known.items()]


def _powers(convention: Convention) -> list[tuple[str, str]]:
    def words(power: dict[str, Any]) -> str:
        if power["fits"] is None:
            return "none is fixed: holdings take too few values"
        if power["p_value"] == 0:  # the fit ran off without end, so there was nothing to test
            return f"none fits: off by {percent(power['size'])}"
        if not power["fits"]:
            return f"none fits: off by {percent(power['size'])}, p {p_value(power)}"
        return f"exponent {with_error(power['exponent'], power['exponent_err'])}"

    return [(f"Power law of {good}", words(x)) for good, x in convention.powers.items()]


def variance_ratios(summary: Summary) -> str:
    totals = (summary.get("fluctuations") or {}).get("totals") or {}
    return ", ".join(f"{k} {with_error(x['ratio'], x['ratio_err'])}" for k, x in totals.items())


def _findings(result: Analysis) -> list[tuple[str, str]]:
    """Figures that only some results have."""
    summary, money = result.summary, result.summary["pure_money"]
    pure = _holds(result, pure_money.TEST.name)
    found = {
        "The same, by free energy": figure(summary.get("goodness_of_agreement_free_energy"), ""),
        "Exponent of money": pure and "eta" in money and with_error(money["eta"], money["eta_err"]),
        "Variance over prediction": variance_ratios(summary),
    }
    return [(label, marked(words, result)) for label, words in found.items() if words]


def convention(result: Analysis) -> list[str]:
    """What reweighted figures rest on."""
    if not (found := convention_of(result.summary)).powers:
        return []
    supported, notes = result.summary["verdict"] == "supported", []
    if not supported:
        notes.append(
            "Without support, reweighted values and S may be wrong by far more than their errors. "
            "Do not quote them. The distributions of holdings are not affected."
        )
    if goods := found.arbitrary:
        notes.append(
            f"Holdings fix the value of {listed(goods)} only up to a constant, which is arbitrary "
            f"as {found.why_arbitrary}. So all that rests on it is left blank. The columns "
            "_difference in readings.csv are free of it, as is contact between copies of this "
            "economy."
        )
    if supported and len(goods) < len(found.powers):
        notes.append(
            "Holdings fix each good's value only up to a constant. It is set by a convention: the "
            "agents' utility is taken to be as near as it can be to a power of what they hold. Say "
            "so if you quote S, a value, a temperature, a price, or contact with another economy. "
            "Differences of values, the curvature of S and contact between copies of this economy "
            "need no convention."
        )
    if supported and found.by_agent:
        notes.append(
            "The agents differ, so each was followed by itself. The result is that of this one set "
            "of agents, and its errors leave out any chance in how their traits were drawn."
        )
    return notes


def headline(result: Analysis) -> list[tuple[str, str]]:
    """Labelled figures that sum a result up."""
    summary = result.summary
    sound = summary["points"] - summary["unsound_points"]
    agreement = "none: no exact answer is known" if sound > 1 else "none: too few sound points"
    fit, found = "none: the grid has no loop", convention_of(summary)
    if entropy_is_withheld(result):
        fit = agreement = "none: S rests on an arbitrary constant"
    return [
        ("Sound points", f"{sound} of {summary['points']}"),
        ("Goodness of fit (RSS/TSS)", figure(result.goodness_of_fit, fit)),
        ("Goodness of agreement", figure(result.goodness_of_agreement, agreement)),
        *_findings(result),
        *((label, marked(words, result)) for label, words in _powers(found)),
        *(
            (f"Floor of {good}", f"{x:.4g}, as the holdings show")
            for good, x in found.floors.items()
        ),
        *_steps(summary.get("steps") or {}),
    ]


def mixing_notes(which: str, mixing: str | None) -> list[str]:
    if mixed := _MIXED.get(mixing or ""):
        return [f"{mixed.format(which)}; economy.free_mixing = false tests that."]
    return []


def cautions(result: Analysis) -> list[str]:
    """The note on unsound points comes last, as their list follows it."""
    summary, notes = result.summary, [*convention(result), *result.summary.get("notes", ())]
    if summary.get("blind"):
        notes.append(
            "The verdict is of the model with the utility that is stated for it. Power-law agents "
            "give the first meter the same readings whatever the model does, so only the tilted "
            "meter tests it."
        )
    if share := summary.get("finite_size"):
        notes.append(
            f"N = {summary['agents']} is too small for the theory, which is of many agents: the "
            f"slopes of this economy's own entropy may differ from the values by {percent(share)}."
        )
    notes += summary.get("steering", [])[-1:]
    notes += mixing_notes("this economy", summary.get("mixing"))
    if summary["format_version"] < 2 and summary["replica_agreement"]:
        notes.append(
            "This folder has format 1, which keeps no holdings and no test of fluctuations; add a "
            "replica to measure them."
        )
    if count := summary["cut_off_points"]:
        notes.append(
            f"S is not given at {count} of the sound points, which no edges join to the rest."
        )
    if result.entropy["S"].notna().any() and result.entropy["S_err"].isna().all():
        notes.append("The table has no error columns, so S has no error bars.")
    noise = summary["edge_noise"]
    if noise is not None and (summary["edge_integration_error"] or 0) > noise:
        notes.append(
            "The spacing of the sound points, not noise, limits S. S_err allows for that; to "
            "narrow it, add points where the values change fastest, as grid.refine does."
        )
    if count := summary["unsound_points"]:
        notes.append(f"The fit leaves out {count} of {summary['points']} points as unsound.")
    elif count := len(all_unsound(result)):
        notes.append(f"The second meter has no sound reading at {count} of the points.")
    return notes


def of_result(result: Analysis) -> str:
    lines, rows = [result.summary["verdict_sentence"]], rows_of_tests(result)
    if next_step := result.summary.get("next_step"):
        lines.append(f"Next: {next_step}")
    lines += [
        "",
        *aligned([list(rows[0]), *(list(row.values()) for row in rows)]),
        *under_the_tests(result),
    ]
    lines += ["", result.name]
    lines += [f"  {label:<27}{value}" for label, value in headline(result)]
    if notes := cautions(result):
        lines += ["", *notes, *unsound_lines(all_unsound(result))]
    return "\n".join(lines)


def aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def verdict_and_advice(result: Analysis) -> str:
    return f"{result.summary['verdict_sentence']} {result.summary.get('next_step', '')}".strip()


def overview(result: Analysis) -> dict[str, Any]:
    """What the template `summary` shows."""
    notes = {"headline": headline(result), "cautions": cautions(result)}
    tests = {"tests": rows_of_tests(result), "under": under_the_tests(result)}
    return {"result": result, "caution": caution_of(result.summary)} | notes | tests
