"""A set of runs, and how it describes itself."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from actors.economies.base import Mixing
from analysis.extensivity import extensivity
from analysis.predictions.caveats import lacks_only_a_loop
from analysis.summary import CHECKED_FORMAT, caution_of, numbers_of
from analysis.verdicts import one_law, time_reversal
from analysis.verdicts.base import Finding, counted, listed, percent
from sweep.results.result import Result
from sweep.results.text import (
    aligned,
    all_unsound,
    figure,
    mixing_notes,
    p_value,
    unsound_lines,
    variance_ratios,
    verdict_and_advice,
)
from sweep.spec.presets import PAPER
from sweep.spec.vary import Setting, written
from sweep.templating import render

_VERDICTS = ("supported", "refuted", "undecided")


def _shares(result: Result) -> tuple[float, ...]:
    """Of the agents, in each group."""
    groups = result.spec.agents if result.spec else ()
    return tuple(group.count / sum(g.count for g in groups) for group in groups)


@dataclass(frozen=True, eq=False, repr=False)
class Variants:
    """The results of `[vary]` or of `sweep paper`, in the order of `table`."""

    name: str
    folder: Path
    settings: list[dict[str, Setting]]
    results: list[Result]

    @property
    def table(self) -> pd.DataFrame:
        """A row per variant: what was varied, and what the fit and the tests gave."""
        rows = []
        for settings, result in zip(self.settings, self.results, strict=True):
            summary, money = result.summary, result.summary["pure_money"]
            ratio, path = summary.get("fluctuations") or {}, summary["path_independence"]
            anew = summary["format_version"] >= CHECKED_FORMAT  # an older table opens whole
            if anew and summary["verdict"] == "undecided" and not lacks_only_a_loop(result):
                money = {}  # it may be wrong by far more than its error
            rows.append(
                settings
                | {"folder": result.folder.name if result.folder else None}
                | {"verdict": summary["verdict"]}
                | {"goodness_of_fit": result.goodness_of_fit}
                | {"goodness_of_agreement": result.goodness_of_agreement}
                | {key: path[key] for key in ("chi2", "dof", "p_value", "size") if key in path}
                | {"concave": summary["concave"]}
                | {"eta": money.get("eta"), "eta_err": money.get("eta_err")}
                | {"points": summary["points"], "unsound_points": summary["unsound_points"]}
                | {f"fluctuation_{key}": ratio.get(key) for key in ("ratio", "ratio_err")}
                | {"within": summary.get("within"), "caution": caution_of(summary)}
            )
        numbers = ["goodness_of_fit", "goodness_of_agreement", "chi2", "p_value", "eta", "eta_err"]
        numbers += ["fluctuation_ratio", "fluctuation_ratio_err", "within"]
        return pd.DataFrame(rows).astype(dict.fromkeys(numbers, float) | {"concave": "boolean"})

    @cached_property
    def extensivity(self) -> Finding | None:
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
        return render("overview", **overview(self), links=None)


def setting(value: Setting) -> str:
    """In a few figures."""
    return written(value) if isinstance(value, str | bool) else f"{value:g}"


def _by_free_energy(settings: object, result: Result) -> float | None:
    """The agreement of one of the paper's economies, if the paper takes it so."""
    paper = None if settings else PAPER.get(result.name)
    agreement = result.summary.get("goodness_of_agreement_free_energy")
    return agreement if paper and paper.by_free_energy else None


def _rows(family: Variants) -> list[dict[str, str]]:
    """The overview of a set of runs, with the paper's figures beside those of its economies."""
    rows = []
    for settings, result in zip(family.settings, family.results, strict=True):
        summary, paper = result.summary, None if settings else PAPER.get(result.name)
        row = {key: setting(value) for key, value in settings.items()} or {"economy": result.name}
        row["verdict"] = summary["verdict"]
        within = summary.get("within")
        row["within"] = "-" if within is None else percent(within)
        row["fit"] = figure(result.goodness_of_fit)
        if paper:
            row["paper's fit"] = figure(paper.fit)
        row["agreement"] = figure(result.goodness_of_agreement)
        if agreement := _by_free_energy(settings, result):
            row["agreement"] = f"{figure(agreement)} *"
        if paper:
            row["paper's agreement"] = figure(paper.agreement)
        for label, key in (("path p", "path_independence"), ("meter p", "meter_independence")):
            row[label] = p_value(numbers_of(summary, key))
        if numbers := numbers_of(summary, one_law.TEST.key):
            row["one law p"] = p_value(numbers)
            row["reversal p"] = p_value(numbers_of(summary, time_reversal.TEST.key))
        row["concave"] = {True: "yes", False: "no", None: "-"}[summary["concave"]]
        row["variance ratio"] = variance_ratios(summary) or "-"
        rows.append(row | {"unsound": str(len(all_unsound(result)))})
    return rows


def _verdict(family: Variants) -> str:
    verdicts = [result.summary["verdict"] for result in family.results]
    counts = [f"{verdicts.count(word)} {word}" for word in _VERDICTS if word in verdicts]
    return f"The verdicts of {counted(len(verdicts), 'run')} on the theory: {listed(counts)}."


def _cautions(family: Variants) -> list[str]:
    notes = []
    if any(map(_by_free_energy, family.settings, family.results)):
        notes.append("* Against the free energy at the measured values, as the paper takes it.")
    for mixing in Mixing:
        if names := [one.name for one in family.results if one.summary.get("mixing") == mixing]:
            which = "each economy" if len(names) == len(family.results) else listed(names)
            notes += mixing_notes(which, mixing)
    return notes


def _as_text(family: Variants) -> str:
    rows = _rows(family)
    lines = [_verdict(family), "", family.name, ""]
    lines += aligned([list(rows[0]), *(list(row.values()) for row in rows)])
    if family.extensivity:
        lines += ["", family.extensivity.sentence]
    for result in family.results:
        if result.summary["verdict"] != "supported":
            lines += ["", result.name, f"  {verdict_and_advice(result)}"]
        if len(unsound := all_unsound(result)):
            lines += ["", f"Unsound points of {result.name}:", *unsound_lines(unsound)]
    if notes := _cautions(family):
        lines += ["", *notes]
    return "\n".join(lines)


def overview(family: Variants) -> dict[str, Any]:
    """What the template of that name shows."""
    return {
        "family": family,
        "rows": _rows(family),
        "verdict": _verdict(family),
        "cautions": _cautions(family),
        "verdict_of": verdict_and_advice,
        "extensivity": family.extensivity,
    }
