"""The words for the test of fluctuations."""

from analysis.outcomes import Outcome
from analysis.readings import total_name
from analysis.summary import Numbers
from analysis.verdicts.evidence import Evidence
from analysis.verdicts.fluctuations import FluctuationObstacle, FluctuationResult, Gap
from analysis.wording.base import Description, untested
from analysis.words import listed, with_error

_OBSTACLES = {
    FluctuationObstacle.ONE_POINT: "there is only one sound point, or none",
    FluctuationObstacle.FEW_SNAPSHOTS: (
        "snapshots were too few, or agents watch most of the economy"
    ),
    FluctuationObstacle.NO_HOLDINGS: "these readings keep no holdings; add a replica to test it",
    FluctuationObstacle.NO_CURVATURE: "S curves downward between no two neighbouring points",
}
_GAPS = {
    Gap.NO_AXIS: "the sound points do not differ in it",
    Gap.NO_CURVATURE: "S does not curve downward along it",
    Gap.TOO_FEW: "the agents or the points are too few",
    Gap.TOO_SLOW: "agents' holdings move too slowly to show their own means, or move together too "
    "widely, so that its ratio may be far too low",
}


def no_ratios() -> Numbers:
    """The test's own numbers, where it has found no ratio."""
    return {"ratio": None, "ratio_err": None, "totals": {}, "ratios": {}}


def of_fluctuations(result: FluctuationResult, evidence: Evidence) -> Description:
    found = result.detail
    if isinstance(found, FluctuationObstacle):
        return untested("fluctuations", _OBSTACLES[found], **no_ratios())
    each = {total_name(good): pair for good, pair in found.each.items()}
    shown = listed([f"{with_error(*pair)} for {name}" for name, pair in each.items()])
    stated = f"their variance over what its curvature predicts is {shown}"
    if result.outcome is Outcome.HOLDS:
        sentence = f"Holdings fluctuate as S says: {stated} ({found.test})."
    elif result.outcome is Outcome.NOT_MADE:
        sentence = f"It is not known whether holdings fluctuate as S says: {stated}."
    else:
        sentence = (
            f"Holdings do not fluctuate as S says: {stated} ({found.test}). So S is not the "
            "logarithm of a count of states, which the theory does not need it to be."
        )
        if found.uneven:
            sentence += (
                f" Along {listed([total_name(good) for good in found.uneven])} the ratio differs "
                "from place to place, and its error includes that spread."
            )
    for good in sorted(found.gaps):
        sentence += f" {total_name(good)} was not tested, as {_GAPS[found.gaps[good]]}."

    numbers = no_ratios() | found.test._asdict()
    if found.mean:
        numbers["ratio"], numbers["ratio_err"] = found.mean
    for name, (ratio, error) in each.items():
        numbers["totals"][name] = {"ratio": ratio, "ratio_err": error}
        numbers["ratios"][name] = ratio
    return Description(sentence, numbers)
