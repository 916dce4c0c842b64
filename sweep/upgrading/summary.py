"""A summary that an earlier release saved, with what that release did not say."""

from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from actors.economies.base import insensitive_to_dynamics
from analysis.battery import METERS, PURE_MONEY
from analysis.fit.grid import varying
from analysis.outcomes import Outcome, Verdict
from analysis.quoting import lacks_only_a_loop
from analysis.readings import Readings
from analysis.summary import steps_covered
from analysis.verdicts.evidence import KnownFault
from analysis.wording.base import lacking, outcome_in_words, untested
from analysis.wording.verdict import EXEMPT_SENTENCE, INSENSITIVE_NOTE, of_steps, sentences
from analysis.words import sentence_of
from sweep.methods import is_reweighted
from sweep.spec.schema import configuration_of
from sweep.store.run import Store
from sweep.upgrading.keys import with_every_key

_CHECKED_FORMAT = 4  # the first in which support needs a tilted meter or time reversal
_FEWER_CHECKS = KnownFault(
    "these results are from a release that made fewer checks",
    "run the same command again, which keeps the readings",
)


def _undecided(fault: KnownFault) -> dict[str, Any]:
    sentence, next_step = sentences(Verdict.UNDECIDED, *fault)
    return {
        "verdict": Verdict.UNDECIDED.value,
        "verdict_sentence": sentence,
        "next_step": next_step,
    }


def _note_missing_check(summary: Any, store: Store | None, meter: str) -> None:
    """Support now needs this meter or time reversal, unless detailed balance makes it sure."""
    cause, advice = lacking("of time reversal" if is_reweighted(summary) else f"with {meter}")
    if not store:
        advice = "run or analyse it again from where it came"
    if summary["verdict"] != Verdict.SUPPORTED or (
        store and configuration_of(store.spec).reversible
    ):
        summary["notes"].append(sentence_of(f"{cause}; {advice}"))
        return
    summary |= _undecided(KnownFault(cause, advice))
    for stated in summary["verdicts"]:
        if stated["test"] == METERS.name and not is_reweighted(summary):
            stated |= {"holds": None, "sentence": untested(METERS.name, cause).sentence}
            summary["tests"][METERS.name]["outcome"] = Outcome.NOT_MADE.value
            summary["outcomes"][METERS.name] = outcome_in_words(Outcome.NOT_MADE, METERS.role)


def _add_what_the_spec_shows(summary: Any, saved: dict[str, Any], store: Store) -> None:
    configuration, method = configuration_of(store.spec), store.spec.meter
    if "fault" not in saved:
        fault = store.fault()
        summary |= {"mixing": store.manifest["mixing"], "fault": str(fault) if fault else None}
        if fault:
            summary |= _undecided(fault)
    banded = method.by_utilities and configuration.preferences.bands is not None
    summary["exempt_meter"] = banded and not method.obeys_bands(configuration)
    if summary["exempt_meter"]:
        summary["verdict_sentence"] += f" {EXEMPT_SENTENCE}"


def _is_insensitive(saved: dict[str, Any], store: Store | None) -> bool:
    """Whether any rules of trade would give its readings. Formats 3 and 4 say so as `blind`."""
    if "blind" in saved or not store:
        return bool(saved.get("blind"))
    return store.spec.meter.by_utilities and insensitive_to_dynamics(configuration_of(store.spec))


def _axes_in(folder: Path) -> int:
    """Count the totals that vary among the sound points."""
    try:
        every = Readings.of(pd.read_parquet(folder / "readings.parquet"))
    except (OSError, pa.ArrowException):
        return 0  # whatever needs the table will find that it is damaged
    return len(varying(every.totals[every.sound]))


def _add_what_may_be_quoted(summary: Any, saved: dict[str, Any], folder: Path) -> None:
    """A family's table opens as it was saved, so the exponent follows its own release's rule.

    Format 4 left out that of an undecided run, and no earlier format left out any.
    """
    # A run whose summary has no outcomes is too old to show that another meter agreed.
    shown = "outcomes" in saved or not saved["replica_agreement"]
    summary["lacks_only_a_loop"] = shown and lacks_only_a_loop(summary, _axes_in(folder))
    summary["money_exponent"] = {key: summary[PURE_MONEY.key][key] for key in ("eta", "eta_err")}
    in_doubt = summary["verdict"] == Verdict.UNDECIDED and not summary["lacks_only_a_loop"]
    if in_doubt and saved["format_version"] >= _CHECKED_FORMAT:
        summary["money_exponent"] = {"eta": None, "eta_err": None}


def up_to_date(saved: dict[str, Any], folder: Path, store: Store | None) -> Any:
    """Give a summary every key of today's. `store` is None if the folder holds only an analysis."""
    summary: Any = with_every_key(saved)
    if store and store.spec.meter.by_utilities:
        summary["stated_utilities"] = configuration_of(store.spec).own_rules
    if "verdict" not in saved:
        summary |= _undecided(_FEWER_CHECKS)
    elif saved["format_version"] < _CHECKED_FORMAT and saved["replica_agreement"]:
        _note_missing_check(summary, store, "a tilted meter")
    elif summary["stated_utilities"]:
        _note_missing_check(summary, store, "a strongly tilted meter")
    if _is_insensitive(saved, store) and INSENSITIVE_NOTE not in summary["notes"]:
        summary["notes"].append(INSENSITIVE_NOTE)
    if store:
        _add_what_the_spec_shows(summary, saved, store)
    if "steps_covered" not in saved:
        summary["steps_covered"] = steps_covered(summary["steps"])
        if summary["steps_covered"]:
            summary["verdict_sentence"] += f" {of_steps(*summary['steps_covered'])}"
    _add_what_may_be_quoted(summary, saved, folder)
    return summary
