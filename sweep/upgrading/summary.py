"""A summary that an earlier release saved, with what that release did not say."""

from typing import Any, cast

from analysis.summary import EXEMPT_SENTENCE, Summary, convention_of, with_its_steps
from analysis.verdicts import meters
from analysis.verdicts.base import KnownFault, Verdict, lacking
from analysis.verdicts.overall import outcome, sentences
from analysis.words import sentence_of
from sweep.spec.schema import configuration_of
from sweep.store.run import Store

_CHECKED_FORMAT = 4  # the first in which support needs a tilted meter or time reversal
_FEWER_CHECKS = KnownFault(
    "these results are from a release that made fewer checks",
    "run the same command again, which keeps the readings",
)


def _undecided(fault: KnownFault) -> dict[str, Any]:
    sentence, next_step = sentences("undecided", *fault)
    return {"verdict": "undecided", "verdict_sentence": sentence, "next_step": next_step}


def _without_its_check(summary: Any, store: Store | None, meter: str) -> dict[str, Any]:
    """Support now needs this meter or time reversal, unless detailed balance makes it sure."""
    reweighted = convention_of(summary).applies
    cause, advice = lacking("of time reversal" if reweighted else f"with {meter}")
    if not store:
        advice = "run or analyse it again from where it came"
    if summary["verdict"] != "supported" or (store and configuration_of(store.spec).reversible):
        return {"notes": [*summary.get("notes", ()), sentence_of(f"{cause}; {advice}")]}
    changes = _undecided(KnownFault(cause, advice))
    if not reweighted:
        untested, name = meters.TEST.untested(cause), meters.TEST.name
        own = Verdict(name, None, untested.sentence)._asdict()
        changes["verdicts"] = [own if one["test"] == name else one for one in summary["verdicts"]]
        changes["outcomes"] = summary.get("outcomes", {}) | {name: outcome(meters.TEST, untested)}
    return changes


def up_to_date(summary: dict[str, Any], store: Store | None) -> Any:
    """`store` is None if the folder holds the analysis of a table."""
    configuration = configuration_of(store.spec) if store else None
    by_meter = bool(store and store.spec.meter.by_utilities)
    stated_utilities = bool(by_meter and configuration and configuration.own_rules)
    if "verdict" not in summary:
        summary = _undecided(_FEWER_CHECKS) | summary
    elif summary["format_version"] < _CHECKED_FORMAT and summary["replica_agreement"]:
        summary |= _without_its_check(summary, store, "a tilted meter")
    elif stated_utilities:
        summary |= _without_its_check(summary, store, "a strongly tilted meter")
    if store and configuration:
        fault = store.fault()
        if "fault" not in summary:
            summary |= {"mixing": store.manifest["mixing"], "fault": str(fault) if fault else None}
            if fault:
                summary |= _undecided(fault)
        banded = by_meter and configuration.preferences.bands is not None
        exempt = banded and not store.spec.meter.obeys_bands(configuration)
        summary |= {"stated_utilities": stated_utilities, "exempt_meter": exempt}
        if exempt:
            summary["verdict_sentence"] += f" {EXEMPT_SENTENCE}"
    return with_its_steps(cast(Summary, summary))
