"""A set of runs, and how it describes itself."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from actors.economies.base import Mixing
from analysis.battery import FLUCTUATIONS, PATH
from analysis.extensivity import Extensivity, extensivity
from analysis.outcomes import Verdict
from analysis.summary import caution_of
from analysis.words import counted, listed, p_figure, percent, with_error
from sweep.address import Address
from sweep.families import comparison
from sweep.families.boundary import Searched
from sweep.families.vary import Setting, briefly, labels_of, short_names
from sweep.results.result import Result
from sweep.results.text import (
    aligned,
    all_unsound,
    figure,
    mixing_notes,
    unsound_lines,
    variance_ratios,
    verdict_and_advice,
)
from sweep.spec.presets import PAPER
from sweep.store.places import Place
from sweep.templating import render


def _shares(result: Result) -> tuple[float, ...]:
    """The share of the agents that is in each group."""
    groups = result.spec.agents if result.spec else ()
    return tuple(group.count / sum(g.count for g in groups) for group in groups)


@dataclass(frozen=True, eq=False, repr=False)
class Variants:
    """The results of `[vary]`, of `[boundary]` or of `sweep paper`, in the order of `table`."""

    name: str
    folder: Path | Address | None
    settings: list[dict[str, Setting]]
    results: list[Result]
    _searched: Searched | None = field(default=None, kw_only=True)

    @property
    def boundary(self) -> pd.DataFrame | None:
        """What `[boundary]` found, from `low` to `high`: a row for each combination of `[vary]`."""
        return self._searched.table if self._searched else None

    @property
    def table(self) -> pd.DataFrame:
        """A row per variant: what was varied, and what the fit and the tests gave."""
        rows = []
        for settings, result in zip(self.settings, self.results, strict=True):
            summary = result.summary
            tests, ratio = result.tests, {"ratio": None, "ratio_err": None}
            if FLUCTUATIONS.name in tests:
                ratio = tests[FLUCTUATIONS.name].numbers
            path = tests[PATH.name].numbers
            rows.append(
                settings
                | {"folder": result.folder.name if result.folder else None}
                | {"verdict": summary["verdict"]}
                | {"goodness_of_fit": result.goodness_of_fit}
                | {"goodness_of_agreement": result.goodness_of_agreement}
                | {key: path[key] for key in ("chi2", "dof", "p_value", "size")}
                | {"concave": summary["concave"]}
                | summary["money_exponent"]
                | {"points": summary["points"], "unsound_points": summary["unsound_points"]}
                | {f"fluctuation_{key}": ratio[key] for key in ("ratio", "ratio_err")}
                | {"within": summary["within"], "caution": caution_of(summary)}
                | comparison.state_of(result)
                | comparison.departures_of(result)
            )
        numbers = ["goodness_of_fit", "goodness_of_agreement", "chi2", "p_value", "eta", "eta_err"]
        numbers += ["fluctuation_ratio", "fluctuation_ratio_err", "within", "size"]
        table = pd.DataFrame(rows).astype(dict.fromkeys(numbers, float) | {"concave": "boolean"})
        return comparison.on_one_scale(table, self.results)

    @cached_property
    def extensivity(self) -> Extensivity | None:
        """Where only the number of agents varies: whether S / N stays as it is, with a sentence."""
        counts = {result.summary["agents"] for result in self.results}
        keys = {key for settings in self.settings for key in settings}
        shares = {_shares(result) for result in self.results}
        sized = len(keys) == 1 or all(key.lower().endswith(".count") for key in keys)
        return (
            extensivity(self.results) if keys and sized and len(counts) > 1 == len(shares) else None
        )

    def __repr__(self) -> str:
        return _as_text(self)

    def _repr_html_(self) -> str:
        return render("overview", **overview(self), links=None, pictures="")


def at_its_place(family: Variants, place: Place) -> Variants:
    """The family with its folders as the user named them, which may not be those worked on."""
    results = [replace(one, folder=place.name_of(one.folder)) for one in family.results]
    return replace(family, folder=place.named, results=results)


def _by_free_energy(settings: object, result: Result) -> float | None:
    """The agreement of one of the paper's economies, if the paper takes it so."""
    paper = None if settings else PAPER.get(result.name)
    agreement = result.summary["goodness_of_agreement_free_energy"]
    return agreement if paper and paper.by_free_energy else None


def _names(family: Variants) -> list[list[str]]:
    """The first cells of each row of a table, after those of its titles."""
    keys = list(family.settings[0])
    if not keys:
        return [["economy"], *([result.name] for result in family.results)]
    cells = ([briefly(one[key]) for key in keys] for one in family.settings)
    return [list(short_names(keys).values()), *cells]


def _named(family: Variants, rows: list[dict[str, str]]) -> list[list[str]]:
    cells = [list(rows[0]), *(list(row.values()) for row in rows)]
    return [first + rest for first, rest in zip(_names(family), cells, strict=True)]


def _rows(family: Variants) -> list[list[str]]:
    """The overview of a set of runs, with the paper's figures beside those of its economies."""
    rows = []
    for settings, result in zip(family.settings, family.results, strict=True):
        summary, paper = result.summary, None if settings else PAPER.get(result.name)
        within = summary["within"]
        row = {"verdict": summary["verdict"], "within": "-" if within is None else percent(within)}
        if summary["exempt_meter"]:
            row["verdict"] += ", exempt meter"
        row["fit"] = figure(result.goodness_of_fit)
        if paper:
            row["paper's fit"] = figure(paper.fit)
        row["agreement"] = figure(result.goodness_of_agreement)
        agreement = _by_free_energy(settings, result)
        if agreement:
            row["agreement"] = f"{figure(agreement)} *"
        if paper:
            row["paper's agreement"] = figure(paper.agreement)
        row["concave"] = {True: "yes", False: "no", None: "-"}[summary["concave"]]
        row["variance ratio"] = variance_ratios(result) or "-"
        rows.append(row | {"unsound": str(len(all_unsound(result)))})
    return _named(family, rows)


def _tests(family: Variants, deciding: bool) -> list[list[str]]:
    """The table of each test's departure in each run. It is empty if no test was made."""
    table = pd.DataFrame([comparison.departures_of(result) for result in family.results])
    tests = comparison.tests_in(table, deciding)
    if not tests:
        return []

    def cell(departure: float, error: float, p: float) -> str:
        size = "" if pd.isna(departure) else with_error(departure, error)
        stated = "" if pd.isna(p) else f"(p {p_figure(p)})"
        return f"{size} {stated}".strip() or "-"

    rows = (row for _, row in table.iterrows())
    return _named(
        family, [{t.name: cell(*comparison.numbers_in(x, t)) for t in tests} for x in rows]
    )


def _of_each_search(family: Variants) -> list[str]:
    """The words that open a line about each search."""
    if not family._searched:
        return []
    keys = [key for key in family.settings[0] if key != family._searched.section.key]
    labels = labels_of([{key: row[key] for key in keys} for row in family._searched.rows])
    return [f"With {label}: " if label else "" for label in labels]


def _opening(family: Variants) -> list[str]:
    rows = family._searched.rows if family._searched else []
    found = [
        lead + row["sentence"] for lead, row in zip(_of_each_search(family), rows, strict=True)
    ]
    return [*found, _verdict(family)]


def _unsupported(family: Variants) -> list[tuple[str, str]]:
    """The verdict of each run that is not supported. A search has many by design, so lists none."""
    labelled = zip(labels_of(family.settings), family.results, strict=True)
    return [
        (label or result.name, verdict_and_advice(result))
        for label, result in labelled
        if result.verdict is not Verdict.SUPPORTED and not family._searched
    ]


def _verdict(family: Variants) -> str:
    verdicts = [result.verdict for result in family.results]
    counts = [f"{verdicts.count(word)} {word}" for word in Verdict if word in verdicts]
    return f"The verdicts of {counted(len(verdicts), 'run')} on the theory: {listed(counts)}."


def _cautions(family: Variants) -> list[str]:
    notes = comparison.scale_notes(family.table)
    if any(map(_by_free_energy, family.settings, family.results)):
        notes.append("* Against the free energy at the measured values, as the paper takes it.")
    if any(result.summary["exempt_meter"] for result in family.results):
        notes.append("An exempt meter ignores the agents' price bands.")
    for mixing in Mixing:
        names = [one.name for one in family.results if one.summary["mixing"] == mixing]
        if names:
            which = "each economy" if len(names) == len(family.results) else listed(names)
            notes += mixing_notes(which, mixing)
    return notes


def _as_text(family: Variants) -> str:
    lines = [*_opening(family), "", family.name, "", *aligned(_rows(family))]
    tests = _tests(family, deciding=True)
    if tests:
        lines += ["", "The departure that each deciding test found:", *aligned(tests)]
    if family.extensivity:
        lines += ["", family.extensivity.sentence]
    for label, words in _unsupported(family):
        lines += ["", label, f"  {words}"]
    for result in family.results:
        unsound = all_unsound(result)
        if len(unsound):
            lines += ["", f"Unsound points of {result.name}:", *unsound_lines(unsound)]
    notes = _cautions(family)
    if notes:
        lines += ["", *notes]
    return "\n".join(lines)


def overview(family: Variants) -> dict[str, Any]:
    """What the template of that name shows."""
    courses = (
        zip(_of_each_search(family), family._searched.lines, strict=True)
        if family._searched
        else ()
    )
    return {
        "family": family,
        "rows": _rows(family),
        "tests": _tests(family, deciding=False),
        "opening": _opening(family),
        "decisions": [lead + line for lead, lines in courses for line in lines],
        "cautions": _cautions(family),
        "unsupported": _unsupported(family),
        "extensivity": family.extensivity,
    }
