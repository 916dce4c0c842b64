"""The keys that today's summary always has, for one that an earlier release saved."""

import copy
from typing import Any

from analysis.battery import METER_TESTS
from analysis.outcomes import Outcome
from analysis.reweighting.battery import ONE_LAW, REWEIGHTING_TESTS
from analysis.reweighting.convention import Convention
from analysis.summary import PROMISED_KEYS, Numbers
from analysis.wording.base import common_numbers
from analysis.wording.fluctuations import no_ratios

_ADDED_LATER: dict[str, Any] = {
    "next_step": "",
    "within": None,
    "wanting": {},
    "goodness_of_agreement_free_energy": None,
    "finite_size": None,
    "exempt_meter": False,
    "scale": None,
    "outcomes": {},
    "notes": [],
    "mixing": None,
    "fault": None,
    "steps": None,
    "steps_covered": None,
    "stated_utilities": False,
    "recorded": None,
    "versions": [],
    "steering": [],
    **dict.fromkeys(PROMISED_KEYS),
}
# From format 3, a summary has each outcome in words. Before that it has only whether a test holds.
_BY_WORDS = {
    "holds": Outcome.HOLDS,
    "fails": Outcome.FAILS,
    "fails, but refutes nothing": Outcome.FAILS,
    "inconclusive": Outcome.INCONCLUSIVE,
    "holds by construction": Outcome.BY_CONSTRUCTION,
    "not judged": Outcome.NOT_JUDGED,
    "not tested": Outcome.NOT_MADE,
    "none is known": Outcome.NOTHING_TO_COMPARE,
    "does not apply": Outcome.DOES_NOT_APPLY,
}
_BY_HOLDING = {True: "holds", False: "fails", None: "not judged"}


def _with_every_number(key: str, numbers: Numbers) -> Numbers:
    blank = common_numbers(None, None, None)
    if key == "pure_money":
        blank |= {"eta": None, "eta_err": None}
    elif key == "fluctuations":
        blank |= no_ratios()
    elif key == ONE_LAW.key:
        units = tuple(map(float, numbers.get("whole", ())))  # format 3 had no unit but 1
        blank |= Convention(units=units).numbers | {"gaps": []}
    return blank | numbers


def with_every_key(saved: dict[str, Any]) -> dict[str, Any]:
    """Fill in what a summary lacks. Nothing that it has is changed."""
    summary = copy.deepcopy(_ADDED_LATER | saved)
    battery = REWEIGHTING_TESTS if summary[ONE_LAW.key] else METER_TESTS
    known = {test.name: test for test in battery}
    summary["tests"] = {}
    for stated in summary["verdicts"]:
        test, holds = known[stated["test"]], stated["holds"]
        words = summary["outcomes"].setdefault(test.name, _BY_HOLDING[holds])
        outcome = _BY_WORDS[words]
        if outcome is Outcome.NOT_MADE and holds is not None:
            outcome = Outcome.DUPLICATE
        summary["tests"][test.name] = {
            "key": test.key,
            "role": test.role.value,
            "outcome": outcome.value,
        }
        summary[test.key] = _with_every_number(test.key, summary.get(test.key) or {})
    return summary
